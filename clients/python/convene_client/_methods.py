import math
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, cast
from uuid import uuid4

from . import _files, _waiting
from ._api import Api, path_of
from ._files import File
from ._json import decode, encode, without_none
from ._retries import deadline_after
from .errors import BacktestWaitTimeoutError, ConveneError, WaitTimeoutError
from .records import (
    Backtest,
    BacktestRow,
    DecidedRun,
    Event,
    FileRef,
    JsonObject,
    Mode,
    Review,
    Run,
    StartedRun,
)

REVIEWS_PER_PAGE = 200
ROWS_PER_PAGE = 1000
# The server compiles every row before it answers.
BACKTEST_START_TIMEOUT_SECONDS = 600.0
# The server prefers a scenario's own idempotency key to one with this prefix.
GENERATED_KEY_PREFIX = "convene-generated-"


class Methods:
    """The methods of both clients. Times are in seconds, and `timeout=None` has no limit."""

    def __init__(self, api: Api) -> None:
        self._api = api

    async def decide(
        self,
        scenario_ref: str,
        inputs: Mapping[str, Any] | None = None,
        *,
        mode: Mode | None = None,
        template_id: str | None = None,
        tags: Sequence[str] | None = None,
        run_label: str | None = None,
        idempotency_key: str | None = None,
        timeout: float | None = None,
    ) -> DecidedRun:
        """Starts a run as `start_run` does, then waits as `wait_for_decision` does."""
        deadline = deadline_after(timeout)
        request = {"mode": mode, "templateId": template_id, "tags": tags, "runLabel": run_label}
        with _idempotency(idempotency_key) as key:
            run_id = (await self._start(scenario_ref, inputs, request, key, deadline)).run_id
            retries = self._api.retries(deadline, WaitTimeoutError(run_id))
            retries.mark_reachable()
            return await _waiting.wait_for_decision(self._api, run_id, retries)

    async def start_run(
        self,
        scenario_ref: str,
        inputs: Mapping[str, Any] | None = None,
        *,
        mode: Mode | None = None,
        template_id: str | None = None,
        tags: Sequence[str] | None = None,
        run_label: str | None = None,
        idempotency_key: str | None = None,
    ) -> StartedRun:
        """Starts one run for each `idempotency_key`. Default: the scenario's, else a new one.

        An input that is a `Path`, bytes or an open binary file is uploaded first.
        """
        request = {"mode": mode, "templateId": template_id, "tags": tags, "runLabel": run_label}
        with _idempotency(idempotency_key) as key:
            return await self._start(scenario_ref, inputs, request, key, math.inf)

    async def _start(
        self,
        scenario_ref: str,
        inputs: Mapping[str, Any] | None,
        request: JsonObject,
        key: str,
        deadline: float,
    ) -> StartedRun:
        if inputs is not None:
            inputs = await _files.upload_inputs(self._api, inputs, deadline)
        body = without_none({"scenarioRef": scenario_ref, "inputs": inputs, **request})
        headers, retries = {"idempotency-key": key}, self._api.retries(deadline)
        run = await self._api.request("POST", "/runs", body=body, headers=headers, retries=retries)
        return decode(StartedRun, run)

    async def wait_for_decision(self, run_id: str, *, timeout: float | None = None) -> DecidedRun:
        """Returns the completed run, or raises `RunFailedError` or `WaitTimeoutError`."""
        retries = self._api.retries(deadline_after(timeout), WaitTimeoutError(run_id))
        return await _waiting.wait_for_decision(self._api, run_id, retries)

    async def get_run(self, run_id: str) -> Run:
        """Returns the run as it is now."""
        return decode(Run, await self._api.get(path_of("runs", run_id)))

    async def cancel_run(self, run_id: str, reason: str | None = None) -> Run:
        """A run that has ended keeps its status."""
        path, body = f"{path_of('runs', run_id)}/cancel", without_none({"reason": reason})
        run = await self._api.request("POST", path, body=body, retries=self._api.retries())
        return decode(Run, run)

    def events(
        self, run_id: str, *, after_seq: int = 0, timeout: float | None = None
    ) -> AsyncGenerator[Event, None]:
        """Yields the run's events, once each and in order, until it ends. Reconnects if needed."""
        retries = self._api.retries(deadline_after(timeout), WaitTimeoutError(run_id))
        return _waiting.follow_events(self._api, run_id, after_seq, retries)

    async def upload_file(self, file: File, name: str | None = None) -> FileRef:
        """Stores an image or a PDF. The result is the value for a panel's `type: file` input."""
        return await _files.upload_file(self._api, file, name, self._api.retries())

    async def list_reviews(self, *, mine: bool = False) -> list[Review]:
        """Every open review, the longest wait first. `mine` omits those limited to other keys."""
        approvals = await self._read_pages("/approvals", {"mine": mine}, REVIEWS_PER_PAGE)
        # By id, because a review can move to the next page between two requests.
        by_run = {each["runId"]: each["review"] for each in approvals if "review" in each}
        return [decode(Review, review) for review in by_run.values()]

    async def get_review(self, run_id: str) -> Review:
        """Returns the case, the panel's result, and any answer."""
        return decode(Review, await self._api.get(f"{path_of('runs', run_id)}/review"))

    async def answer_review(
        self,
        run_id: str,
        outcome: str,
        *,
        fields: Mapping[str, Any] | None = None,
        reason: str | None = None,
    ) -> Review:
        """Confirms the panel's outcome or chooses another. It is sent once, and not retried."""
        path = f"{path_of('runs', run_id)}/review"
        body = without_none({"outcome": outcome, "fields": fields, "reason": reason})
        return decode(Review, await self._api.request("POST", path, body=body))

    async def start_backtest(
        self,
        scenario_ref: str,
        cases: File | Iterable[Mapping[str, Any]],
        *,
        template: str | Sequence[str] | None = None,
        concurrency: int | None = None,
        budget_usd: float | None = None,
        reuse: str | None = None,
        file_name: str | None = None,
        column: str | Sequence[str] | None = None,
        use_default: str | Sequence[str] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        dates: Literal["dmy", "mdy"] | None = None,
        percent: Literal["fraction", "points"] | None = None,
        doubtful: Literal["refuse", "keep"] | None = None,
    ) -> Backtest:
        """`cases` is a CSV, XLSX, JSON or JSON Lines file, or rows of inputs and `expected`.

        The request is sent once, because a repeat would start a second backtest.
        """
        if isinstance(cases, str) or _files.is_file(cases):
            body, own_name = await _files.read_file(self._api, cast(File, cases))
        else:
            rows = cast(Iterable[Mapping[str, Any]], cases)
            body = encode([await _files.upload_inputs(self._api, row, math.inf) for row in rows])
            own_name = "rows.json"
        query = {
            "scenarioRef": scenario_ref,
            "template": template,
            "concurrency": concurrency,
            "budgetUsd": budget_usd,
            "reuse": reuse,
            "fileName": file_name or own_name,
            "column": column,
            "useDefault": use_default,
            "sheet": sheet,
            "encoding": encoding,
            "decimal": decimal,
            "dates": dates,
            "percent": percent,
            "doubtful": doubtful,
        }
        started = await self._api.request(
            "POST", "/batches", query=query, body=body, min_timeout=BACKTEST_START_TIMEOUT_SECONDS
        )
        return decode(Backtest, started)

    async def get_backtest(self, backtest_id: str) -> Backtest:
        """Returns the backtest's progress, and its summary so far."""
        return decode(Backtest, await self._api.get(path_of("batches", backtest_id)))

    async def wait_for_backtest(
        self,
        backtest_id: str,
        *,
        timeout: float | None = None,
        on_progress: Callable[[Backtest], object] | None = None,
    ) -> Backtest:
        """Returns the ended backtest, even if rows failed. May raise `BacktestWaitTimeoutError`."""
        retries = self._api.retries(deadline_after(timeout), BacktestWaitTimeoutError(backtest_id))
        return await _waiting.wait_for_backtest(self._api, backtest_id, retries, on_progress)

    async def list_backtest_rows(
        self,
        backtest_id: str,
        *,
        filter: Literal["disagreements", "flips", "failures", "reviews"] | None = None,
    ) -> list[BacktestRow]:
        """Every row with its results so far, in the file's order."""
        path = f"{path_of('batches', backtest_id)}/rows"
        rows = await self._read_pages(path, {"filter": filter}, ROWS_PER_PAGE)
        # By number, because a running backtest can move a filtered row to the next page.
        return [decode(BacktestRow, row) for row in {row["row"]: row for row in rows}.values()]

    async def cancel_backtest(self, backtest_id: str) -> Backtest:
        """The backtest is `running` until its runs in flight have ended."""
        path = f"{path_of('batches', backtest_id)}/cancel"
        return decode(Backtest, await self._api.request("POST", path, retries=self._api.retries()))

    async def request(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        body: object = None,
        headers: Mapping[str, str] | None = None,
    ) -> Any:
        """Calls any route whose response is JSON or empty, once. `body` is JSON, or bytes."""
        return await self._api.request(method, path, query=query, body=body, headers=headers)

    async def _read_pages(self, path: str, query: JsonObject, limit: int) -> list[JsonObject]:
        items: list[JsonObject] = []
        offset, total = 0, 1
        while offset < total:
            page = await self._api.get(path, {**query, "limit": limit, "offset": offset})
            items += page["data"]
            offset, total = offset + limit, page["total"]
        return items


@contextmanager
def _idempotency(given: str | None) -> Iterator[str]:
    """Provides the key, and puts it on any error so that the caller can repeat the call."""
    key = f"{GENERATED_KEY_PREFIX}{uuid4()}" if given is None else str(given)
    if not (0 < len(key) <= 255 and key.isascii() and key.isprintable() and key == key.strip()):
        rule = "1 to 255 printable ASCII characters, with no space at either end"
        raise ValueError(f"idempotency_key is {key!r}, but must be {rule}.")
    try:
        yield key
    except ConveneError as error:
        error.idempotency_key = key
        raise
