"""Forks a process for each run, and relays its output and its exit to the worker.

The server is single-threaded, because only the thread that calls fork exists in the child.
"""

from __future__ import annotations

import codecs
import contextlib
import json
import os
import resource
import selectors
import signal
import socket
import sys
from dataclasses import dataclass, field
from typing import NoReturn

HOST_FD_VARIABLE = "CONVENE_HOST_FD"
_CHUNK_BYTES = 64 * 1024
_RLIMIT_LOCKS = 10  # Linux's number for it. The `resource` module has no name for it.
_STREAMS = {1: "stdout", 2: "stderr"}


@dataclass
class _Output:
    run_id: str
    stream: str
    fd: int
    decoder: codecs.IncrementalDecoder = field(
        default_factory=lambda: codecs.getincrementaldecoder("utf-8")("replace")
    )


@dataclass
class _Fork:
    run_id: str
    outputs: list[_Output]
    liveness_socket: socket.socket


class ForkServer:
    """Serves the host channel: receives `fork` and `stop`, sends `forked`, `output` and `exit`."""

    def __init__(self, channel: socket.socket) -> None:
        channel.setblocking(True)
        self._channel = channel
        self._buffer = b""
        self._forks: dict[int, _Fork] = {}
        # Unlike epoll, poll has no kernel state that forks would share.
        self._selector = selectors.PollSelector()
        self._wakeup_read_fd, self._wakeup_write_fd = os.pipe()

    def serve(self) -> dict[str, str]:
        """Serve until the worker disconnects. Returns only in a fork, with its run's variables."""
        os.set_blocking(self._wakeup_write_fd, False)
        signal.set_wakeup_fd(self._wakeup_write_fd, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        self._selector.register(self._wakeup_read_fd, selectors.EVENT_READ)
        self._selector.register(self._channel, selectors.EVENT_READ)
        self._send(type="ready")
        while True:
            ready = [key for key, _ in self._selector.select()]
            # Relay output first: reaping closes pipes, and forking reuses their descriptor numbers.
            for key in ready:
                if key.data and self._relay(key.data) == b"":
                    self._selector.unregister(key.fd)
            if any(key.fd == self._wakeup_read_fd for key in ready):
                self._reap()
            if any(key.fileobj is self._channel for key in ready):
                environment = self._handle_requests()
                if environment is not None:
                    return environment

    def _handle_requests(self) -> dict[str, str] | None:
        try:
            received = self._channel.recv(_CHUNK_BYTES)
        except ConnectionError:
            received = b""
        if not received:
            self._shut_down()
        *lines, self._buffer = (self._buffer + received).split(b"\n")
        for request in map(json.loads, lines):
            if request["type"] == "stop":
                for pid, fork in self._forks.items():
                    if fork.run_id == request["id"]:
                        _signal_group(pid, signal.SIGTERM)
            elif self._fork(request["id"]):
                if "mark" in request:
                    _set_mark(int(request["mark"]))
                return dict(request["env"])
        return None

    def _fork(self, run_id: str) -> bool:
        """Return True in the new process."""
        pipes = {target: os.pipe() for target in _STREAMS}
        liveness_socket, child_socket = socket.socketpair()
        outputs = [_Output(run_id, _STREAMS[target], fd) for target, (fd, _) in pipes.items()]
        sys.stdout.flush()
        sys.stderr.flush()
        pid = os.fork()
        self._forks[pid] = _Fork(run_id, outputs, liveness_socket)
        for target, (_, write_end) in pipes.items():
            if pid == 0:
                os.dup2(write_end, target)
            os.close(write_end)
        if pid == 0:
            self._init_child(child_socket)
            return True

        child_socket.close()
        for output in outputs:
            os.set_blocking(output.fd, False)
            self._selector.register(output.fd, selectors.EVENT_READ, output)
        with contextlib.suppress(ProcessLookupError):
            os.setpgid(pid, pid)
        self._send(type="forked", id=run_id, pid=pid)
        with contextlib.suppress(ConnectionError):
            liveness_socket.send(b"\n")
        return False

    def _init_child(self, liveness_socket: socket.socket) -> None:
        """Close the descriptors and reset the signal handlers of the server and of other runs."""
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.close(self._wakeup_read_fd)
        os.close(self._wakeup_write_fd)
        for fork in self._forks.values():
            fork.liveness_socket.close()
            for output in fork.outputs:
                os.close(output.fd)
        # Wait until the worker has this fork's pid. Otherwise, if the server died, nothing could
        # kill the fork.
        if not liveness_socket.recv(1):
            os._exit(1)
        # The kit watches the host descriptor, and exits when the server's end closes.
        os.dup2(liveness_socket.fileno(), self._channel.detach())
        liveness_socket.close()

    def _relay(self, output: _Output, limit: int = _CHUNK_BYTES) -> bytes | None:
        """Forward and return pending output: empty at end of file, None if nothing is ready."""
        try:
            data = os.read(output.fd, limit)
        except BlockingIOError:
            return None
        text = output.decoder.decode(data, final=not data)
        if text:
            self._send(type="output", id=output.run_id, stream=output.stream, text=text)
        return data

    def _reap(self) -> None:
        os.read(self._wakeup_read_fd, _CHUNK_BYTES)
        for pid in list(self._forks):
            exited_pid, status = os.waitpid(pid, os.WNOHANG)
            if not exited_pid:
                continue
            _signal_group(pid, signal.SIGKILL)
            fork = self._forks.pop(pid)
            fork.liveness_socket.close()
            for output in fork.outputs:
                self._relay(output, limit=16 * _CHUNK_BYTES)  # The most that a pipe can hold.
                with contextlib.suppress(KeyError):
                    self._selector.unregister(output.fd)
                os.close(output.fd)
            self._send(type="exit", id=fork.run_id, **_error_of(status))

    def _send(self, **message: object) -> None:
        try:
            self._channel.sendall(json.dumps(message).encode() + b"\n")
        except ConnectionError:
            self._shut_down()

    def _shut_down(self) -> NoReturn:
        for pid in self._forks:
            _signal_group(pid, signal.SIGKILL)
        os._exit(0)


def _set_mark(mark: int) -> None:
    """Every descendant inherits this limit, by which the worker finds it when the run ends."""
    _, hard_limit = resource.getrlimit(_RLIMIT_LOCKS)
    resource.setrlimit(_RLIMIT_LOCKS, (mark, hard_limit))


def _signal_group(pid: int, number: signal.Signals) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, number)


def _error_of(status: int) -> dict[str, str]:
    code = os.waitstatus_to_exitcode(status)
    if code >= 0:
        return {"error": f"exited with code {code}"} if code else {}
    names = {known.value: known.name for known in signal.Signals}
    return {"error": f"was killed by {names.get(-code, f'signal {-code}')}"}
