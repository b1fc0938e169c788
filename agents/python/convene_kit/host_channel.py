"""The socket to the host, which carries JSON lines both ways."""

import json
import os
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, NoReturn, Self

#: In a resident agent, the id of the run that the current task or thread belongs to.
current_run: ContextVar[str | None] = ContextVar("current_run", default=None)


class HostChannel:
    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)
        self._socket.set_inheritable(False)
        self._write_lock = threading.Lock()

    @classmethod
    def from_environment(cls) -> Self | None:
        descriptor = os.environ.get("CONVENE_HOST_FD")
        return cls(int(descriptor)) if descriptor else None

    def send(self, **message: str) -> None:
        # Ignore write errors: if the host has disconnected, the listener thread ends the process.
        with self._write_lock, suppress(OSError):
            self._socket.sendall(json.dumps(message).encode() + b"\n")

    def listen(self, on_message: Callable[[dict[str, Any]], object]) -> None:
        """Calls `on_message` on a background thread, and exits when the host disconnects."""

        def read() -> None:
            with suppress(OSError):
                for line in self._socket.makefile("rb"):
                    if line.endswith(b"\n"):
                        on_message(json.loads(line))
            exit_now(0)

        threading.Thread(target=read, name="host-channel", daemon=True).start()


def exit_now(status: int) -> NoReturn:
    """Exits without joining threads, which may be blocked in a model call."""
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
