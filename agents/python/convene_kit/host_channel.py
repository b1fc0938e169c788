"""The socket to the host, which carries JSON lines both ways."""

import io
import json
import os
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, NoReturn, Self, TextIO

#: The run that the current task or thread works for, in a resident agent.
current_run: ContextVar[str | None] = ContextVar("current_run", default=None)


class HostChannel:
    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)
        self._socket.set_inheritable(False)
        self._writing = threading.Lock()

    @classmethod
    def inherited(cls) -> Self | None:
        descriptor = os.environ.get("CONVENE_HOST_FD")
        return cls(int(descriptor)) if descriptor else None

    def send(self, **message: str) -> None:
        # If the host is gone, the listener is about to end the process.
        with self._writing, suppress(OSError):
            self._socket.sendall(json.dumps(message).encode() + b"\n")

    def listen(self, receive: Callable[[dict[str, Any]], object]) -> None:
        """Hands over messages from a thread of its own, and exits when the host is gone."""

        def read() -> None:
            with suppress(OSError):
                for line in self._socket.makefile("rb"):
                    if line.endswith(b"\n"):
                        receive(json.loads(line))
            exit_now(0)

        threading.Thread(target=read, name="host-channel", daemon=True).start()

    def capture_output(self) -> None:
        """From now on, what a run prints goes to that run's log."""
        sys.stdout = _RunOutput(self, "stdout", sys.stdout)
        sys.stderr = _RunOutput(self, "stderr", sys.stderr)


class _RunOutput(io.TextIOBase):
    def __init__(self, channel: HostChannel, name: str, shared: TextIO) -> None:
        self._channel = channel
        self._name = name
        self._shared = shared

    def write(self, text: str) -> int:
        if run := current_run.get():
            self._channel.send(type="output", id=run, stream=self._name, text=text)
            return len(text)
        return self._shared.write(text)

    def flush(self) -> None:
        self._shared.flush()

    def fileno(self) -> int:
        return self._shared.fileno()


def exit_now(status: int) -> NoReturn:
    """Exits without waiting for threads, which may be deep in a model call that nobody needs."""
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
