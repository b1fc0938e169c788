"""Sends what a resident agent writes to stdout and stderr to the log of the run that wrote it."""

import codecs
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from .host_channel import HostChannel, current_run

# The host limits the length of a message.
_CHUNK_BYTES = 64 * 1024

# Threads do not inherit context variables.
_run_of_thread: WeakKeyDictionary[threading.Thread, str | None] = WeakKeyDictionary()


def capture_output(channel: HostChannel) -> None:
    """Changes the streams in place, because log handlers made at import already hold them."""
    for name in ("stdout", "stderr"):
        buffers = set()
        for stream in (getattr(sys, name), getattr(sys, f"__{name}__")):
            # The agent may have replaced the stream with another kind, or detached it.
            with suppress(AttributeError, ValueError):
                stream.reconfigure(write_through=True)
                buffers.add(stream.buffer)
        for buffer in buffers:
            buffer.write = _run_writer(channel, name, buffer.write)
    _track_threads()


def _writing_run() -> str | None:
    return current_run.get() or _run_of_thread.get(threading.current_thread())


def _run_writer(
    channel: HostChannel, stream: str, write_to_process: Callable[[bytes], int]
) -> Callable[[bytes], int]:
    pid = os.getpid()
    # By run: the first bytes of a character whose last bytes have not been written yet.
    incomplete: dict[str, bytes] = {}

    def write(data: bytes) -> int:
        run_id = _writing_run()
        # A child of `multiprocessing` must not write to its parent's channel.
        if run_id is None or os.getpid() != pid:
            return write_to_process(data)
        content = memoryview(data).tobytes()
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = incomplete.pop(run_id, b"") + content[start : start + _CHUNK_BYTES]
            text, length = codecs.utf_8_decode(chunk, "replace", False)
            if length < len(chunk):
                incomplete[run_id] = chunk[length:]
            channel.send(type="output", id=run_id, stream=stream, text=text)
        return len(content)

    return write


def _track_threads() -> None:
    """A thread writes for the run that started it, and a pool's for the run that gave it work."""
    start, submit = threading.Thread.start, ThreadPoolExecutor.submit

    def start_for_run(thread: threading.Thread) -> None:
        _run_of_thread[thread] = _writing_run()
        start(thread)

    def submit_for_run(
        pool: ThreadPoolExecutor, function: Callable[..., Any], /, *args: Any, **kwargs: Any
    ) -> Future[Any]:
        run_id = _writing_run()

        def work() -> Any:
            _run_of_thread[threading.current_thread()] = run_id
            return function(*args, **kwargs)

        return submit(pool, work)

    threading.Thread.start = start_for_run  # type: ignore[method-assign, assignment]
    ThreadPoolExecutor.submit = submit_for_run  # type: ignore[method-assign, assignment]
