"""Follows a run or a backtest until it ends, across outages."""

import math
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any

from ._api import Api, path_of
from ._json import decode, parse
from ._retries import Retries
from .errors import ApiError, RunFailedError
from .records import Backtest, DecidedRun, Event, Run

BACKTEST_POLL_SECONDS = 0.5
RUN_POLL_SECONDS = 1.0
MIN_READ_TIMEOUT_SECONDS = 2.0


async def wait_for_decision(api: Api, run_id: str, retries: Retries) -> DecidedRun:
    """Reads the record after each broken stream, so it also works where streams are refused."""
    path = path_of("runs", run_id)
    while not (run := decode(Run, await _read(api, path, retries))).has_ended:
        try:
            async with aclosing(_connect(api, path, run.last_event_seq, retries)) as events:
                async for _ in events:
                    pass
        except ApiError as error:
            if not error.is_transient:
                raise
            await retries.pause(RUN_POLL_SECONDS)
    if run.status != "completed" or run.decision is None:
        raise RunFailedError(run)
    return decode(DecidedRun, run.raw)


async def follow_events(
    api: Api, run_id: str, after_seq: int, retries: Retries
) -> AsyncGenerator[Event, None]:
    path = path_of("runs", run_id)
    run = decode(Run, await _read(api, path, retries))
    if run.has_ended and after_seq >= run.last_event_seq:
        return
    # Never ahead of the run, or the stream could omit its terminal event.
    received_seq = min(after_seq, run.last_event_seq)
    while True:
        try:
            async with aclosing(_connect(api, path, received_seq, retries)) as events:
                async for event in events:
                    if event.seq > max(after_seq, received_seq):
                        yield event
                    received_seq = max(received_seq, event.seq)
            return
        except ApiError as error:
            retries.check_deadline()
            await retries.back_off(error)


async def wait_for_backtest(
    api: Api, backtest_id: str, retries: Retries, on_progress: Callable[[Backtest], object] | None
) -> Backtest:
    while True:
        backtest = decode(Backtest, await _read(api, path_of("batches", backtest_id), retries))
        if on_progress:
            on_progress(backtest)
        if backtest.status != "running":
            return backtest
        await retries.pause(BACKTEST_POLL_SECONDS)


async def _read(api: Api, path: str, retries: Retries) -> Any:
    found = await api.request("GET", path, retries=retries, min_timeout=MIN_READ_TIMEOUT_SECONDS)
    retries.mark_reachable()
    return found


async def _connect(
    api: Api, run_path: str, after_seq: int, retries: Retries
) -> AsyncGenerator[Event, None]:
    """Yields the events of one connection. Raises unless it gets to the terminal event."""
    retries.check_deadline()
    # A blocking read cannot be interrupted, so the deadline is checked at each heartbeat.
    heartbeat_ms, idle_timeout = (5000, 15.0) if retries.seconds_left == math.inf else (1000, 5.0)
    idle_timeout = min(idle_timeout, retries.seconds_left + 0.01)
    query = {"afterSeq": after_seq, "includeSnapshot": False, "heartbeatMs": heartbeat_ms}
    parser = _EventParser()
    stream = api.stream("GET", f"{run_path}/stream", "text/event-stream", idle_timeout, query)
    async with aclosing(stream):
        async for chunk in stream:
            retries.mark_reachable()
            for event in parser.feed(chunk):
                yield event
                if event.is_terminal:
                    return
            retries.check_deadline()
    raise api.unreachable("the stream of events was closed")


class _EventParser:
    """Reads server-sent events as bytes. httpx's `iter_lines` would split JSON text at U+2028."""

    def __init__(self) -> None:
        self._partial_line = b""
        self._name = b""
        self._data: list[bytes] = []

    def feed(self, chunk: bytes) -> list[Event]:
        *lines, self._partial_line = (self._partial_line + chunk).split(b"\n")
        events = []
        for line in lines:
            field, colon, value = line.removesuffix(b"\r").partition(b":")
            if field == b"event":
                self._name = value.strip()
            elif field == b"data":
                self._data.append(value)
            elif not field and not colon:
                if self._name == b"canonical_event":
                    events.append(decode(Event, parse(b"\n".join(self._data))))
                self._name, self._data = b"", []
        return events
