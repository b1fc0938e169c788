"""Run by clients.test.ts, which sets the variables and writes the panels."""

import asyncio
import inspect
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from uuid import uuid4

import pytest

from convene_client import (
    ApiError,
    AsyncConveneClient,
    BacktestWaitTimeoutError,
    ConveneClient,
    RunFailedError,
    WaitTimeoutError,
)

PANEL = os.environ["PANEL"]
REVIEWED_PANEL = os.environ["REVIEWED_PANEL"]
KEYED_SCENARIO = os.environ["KEYED_SCENARIO"]
PNG = b"\x89PNG\r\n\x1a\n" + os.urandom(32)


class Awaiting:
    """Lets the same tests call the async client."""

    def __init__(self, runner: asyncio.Runner) -> None:
        self._runner = runner
        self._client = AsyncConveneClient()

    def __getattr__(self, name: str) -> Any:
        def call(*args: Any, **options: Any) -> Any:
            result = getattr(self._client, name)(*args, **options)
            return self._iterate(result) if inspect.isasyncgen(result) else self._runner.run(result)

        return call

    def _iterate(self, events: Any) -> Iterator[Any]:
        async def read() -> Any:
            return await anext(events, None)

        while event := self._runner.run(read()):
            yield event


@pytest.fixture(params=["sync", "async"])
def client(request: pytest.FixtureRequest) -> Iterator[Any]:
    with asyncio.Runner() as runner:
        opened = ConveneClient() if request.param == "sync" else Awaiting(runner)
        yield opened
        opened.close()


def test_a_decision_with_a_file_is_made_once_for_its_key(client: Any, tmp_path: Path) -> None:
    photo = tmp_path / "broken lid & é.png"
    photo.write_bytes(PNG)
    options = {"idempotency_key": str(uuid4()), "tags": ["from-python"], "mode": "live"}
    run = client.decide(PANEL, {"text": "a\u2028b", "photo": photo}, **options)
    assert (run.decision.outcome, run.decision.fields) == ("refund", {"amount": 70})
    assert run.decision.seats[0].reason == "Saw broken lid & é.png."
    assert (run.mode, run.tags[-1]) == ("live", "from-python")
    assert run.created_at <= run.ended_at

    with photo.open("rb") as file:
        assert client.decide(PANEL, {"text": "a\u2028b", "photo": file}, **options).id == run.id
    with pytest.raises(ApiError, match="CONFLICT") as caught:
        client.decide(PANEL, {"text": "other"}, **options)
    assert (caught.value.status, caught.value.metadata) == (409, {"runId": run.id})

    events = list(client.events(run.id))
    assert [event.seq for event in events] == list(range(1, run.last_event_seq + 1))
    assert list(client.events(run.id, after_seq=3)) == events[3:]
    assert list(client.events(run.id, after_seq=run.last_event_seq)) == []


def test_a_scenarios_key_replaces_a_generated_one(client: Any) -> None:
    inputs = {"note": str(uuid4())}
    run = client.cancel_run(client.start_run(KEYED_SCENARIO, inputs).run_id)
    assert run.raw["idempotencyKey"] == f"note-{inputs['note']}"
    assert client.start_run(KEYED_SCENARIO, inputs).run_id == run.id


def test_a_failed_run_is_raised(client: Any) -> None:
    with pytest.raises(RunFailedError) as caught:
        client.decide(PANEL, {"text": "undecided"})
    assert caught.value.run.status == "failed"
    assert caught.value.code == client.get_run(caught.value.run.id).error_code


def test_a_timed_out_wait_is_resumed_after_a_review(client: Any) -> None:
    started = client.start_run(REVIEWED_PANEL, {"text": "Broken"})
    with pytest.raises(WaitTimeoutError) as caught:
        client.wait_for_decision(started.run_id, timeout=0)
    run_id = caught.value.run_id
    next(event for event in client.events(run_id) if event.type == "review.requested")
    with pytest.raises(WaitTimeoutError):
        list(client.events(run_id, timeout=0.2))
    assert [wait.kind for wait in client.get_run(run_id).waiting_for] == ["review"]
    [review] = [each for each in client.list_reviews(mine=True) if each.run_id == run_id]
    assert review == client.get_review(run_id)
    assert (review.status, review.panel.outcome) == ("open", "refund")

    client.answer_review(run_id, "refund", fields={"amount": 5}, reason="Used.")
    decision = client.wait_for_decision(run_id).decision
    assert (decision.basis, decision.fields) == ("review", {"amount": 5})
    assert client.get_review(run_id).answer.by == "ops"
    with pytest.raises(ApiError) as refused:
        client.answer_review(run_id, "refuse")
    assert refused.value.metadata == {"why": "already_answered"}


def test_a_cancelled_run_is_raised(client: Any) -> None:
    run_id = client.start_run(REVIEWED_PANEL, {"text": "Broken"}).run_id
    client.cancel_run(run_id, "No longer needed")
    with pytest.raises(RunFailedError, match="RUN_CANCELLED"):
        client.wait_for_decision(run_id)


def test_a_backtest_of_rows(client: Any) -> None:
    rows = [{"text": "a", "photo": PNG, "expected": "refund"}, {"text": "b", "expected": "refuse"}]
    seen = []
    started = client.start_backtest(PANEL, iter(rows), concurrency=2)
    backtest = client.wait_for_backtest(started.id, on_progress=seen.append)
    assert backtest == seen[-1] == client.get_backtest(started.id)
    assert backtest.summary.templates[0].agreement.rate == 0.5
    assert [row.row for row in client.list_backtest_rows(started.id)] == [1, 2]
    [wrong] = client.list_backtest_rows(started.id, filter="disagreements")
    assert (wrong.expected, wrong.results[0].decision) == ("refuse", "refund")


def test_a_backtest_of_a_file_can_be_cancelled(client: Any, tmp_path: Path) -> None:
    file = tmp_path / "cases.csv"
    file.write_text("Complaint,n\nBroken,1\n")
    with pytest.raises(ApiError, match="VALIDATION_ERROR"):
        client.start_backtest(PANEL, file)

    started = client.start_backtest("testing/undecided", str(file), column=["note=Complaint"])
    with pytest.raises(BacktestWaitTimeoutError) as caught:
        client.wait_for_backtest(started.id, timeout=0)
    assert (caught.value.backtest_id, started.file_name) == (started.id, "cases.csv")
    client.cancel_backtest(started.id)
    assert client.wait_for_backtest(started.id).status == "cancelled"


def test_refusals_have_the_apis_code(client: Any) -> None:
    for code, attempt in [
        ("VALIDATION_ERROR", lambda: client.decide(PANEL, {"text": 1})),
        ("VALIDATION_ERROR", lambda: client.upload_file(b"plain text")),
        ("VALIDATION_ERROR", lambda: client.get_run("../batches")),
        ("VALIDATION_ERROR", lambda: client.start_backtest(PANEL, [])),
        ("SCENARIO_NOT_FOUND", lambda: client.decide("panels/absent")),
        ("RUN_NOT_FOUND", lambda: list(client.events(str(uuid4())))),
        ("RUN_NOT_FOUND", lambda: client.request("DELETE", f"/runs/{uuid4()}")),
    ]:
        with pytest.raises(ApiError) as caught:
            attempt()
        assert caught.value.code == code


def test_a_wrong_key_is_refused() -> None:
    with ConveneClient(api_key="wrong") as client, pytest.raises(ApiError, match="UNAUTHENTICATED"):
        client.list_reviews()
