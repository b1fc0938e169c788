"""Both Python clients against a stand-in for a faulty network or proxy.

test/e2e/clients.test.ts runs them against a real stack.
"""

import asyncio
import inspect
import json
import pickle
import threading
import tomllib
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest

from convene_client import (
    ApiError,
    AsyncConveneClient,
    ConveneClient,
    RunFailedError,
    WaitTimeoutError,
)

ROOT = Path(__file__).parents[2]
TIME = "2026-01-01T00:00:00.000Z"
STARTED = {"runId": "one", "status": "queued"}
RUNNING = {
    "id": "one",
    "status": "running",
    "mode": "sandbox",
    "lastEventSeq": 1,
    "tags": [],
    "metadata": {},
    "createdAt": TIME,
}
DECISION = {"action": "pay", "reasons": [], "outcomePositive": True, "addedLater": 1}
COMPLETED = {**RUNNING, "status": "completed", "decision": DECISION}

Reply = Callable[[BaseHTTPRequestHandler], None]


def reply(body: object, status: int = 200, **headers: str) -> Reply:
    def write(handler: BaseHTTPRequestHandler) -> None:
        handler.send_response(status)
        for name, value in {"content_type": "application/json", **headers}.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    return write


def hang_up(_handler: BaseHTTPRequestHandler) -> None:
    pass


def stream(text: str) -> Reply:
    return reply(text.encode(), content_type="text/event-stream")


def frame(seq: int, kind: str = "message.received", **data: str) -> str:
    event = {"runId": "one", "seq": seq, "type": kind, "ts": TIME, "data": data}
    return f"event: canonical_event\nid: {seq}\ndata: {json.dumps(event, ensure_ascii=False)}\n\n"


class Handler(BaseHTTPRequestHandler):
    server: "Server"

    def do_GET(self) -> None:
        self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.requests.append(self)
        replies = self.server.replies
        (replies.pop(0) if len(replies) > 1 else replies[0])(self)

    def do_POST(self) -> None:
        self.do_GET()

    def log_message(self, *_: object) -> None:
        pass


class Server(ThreadingHTTPServer):
    """Gives its replies in order, and repeats the last."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.replies: list[Reply] = [reply(RUNNING)]
        self.requests: list[Handler] = []


@pytest.fixture
def server() -> Iterator[Server]:
    with Server() as started:
        threading.Thread(target=started.serve_forever, args=[0.01], daemon=True).start()
        yield started
        started.shutdown()


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> None:
    for name in ("CONVENE_URL", "CONVENE_API_KEY", "CONVENE_DATA_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["sync", "async"])
def call(request: pytest.FixtureRequest, server: Server) -> Callable[..., Any]:
    """Calls a method by its name, and returns events as a list."""

    def blocking(name: str, *args: Any, retry_for: float = 100, **options: Any) -> Any:
        with ConveneClient(server.url, retry_for=retry_for) as client:
            result = getattr(client, name)(*args, **options)
            return list(result) if name == "events" else result

    async def awaited(name: str, *args: Any, retry_for: float = 100, **options: Any) -> Any:
        async with AsyncConveneClient(server.url, retry_for=retry_for) as client:
            result = getattr(client, name)(*args, **options)
            return [event async for event in result] if name == "events" else await result

    if request.param == "sync":
        return blocking
    return lambda *args, **options: asyncio.run(awaited(*args, **options))


def test_decide_repeats_one_key_and_body_until_it_is_answered(server: Server, call: Any) -> None:
    truncated = reply(b'{"runId"', content_length="99")
    server.replies = [hang_up, truncated, reply(b"<p>", 502), reply(STARTED), reply(COMPLETED)]
    assert call("decide", "panels/a", {"n": 1}).decision.outcome == "pay"
    starts = [(each.headers["idempotency-key"], each.body) for each in server.requests[:-1]]
    assert len(starts) == 4
    assert len(set(starts)) == 1

    server.replies = [reply(STARTED)]
    call("start_run", "panels/a", {"n": 1})
    assert server.requests[-1].headers["idempotency-key"] not in (None, starts[0][0])


@pytest.mark.parametrize("limit", [{"retry_for": 0.2}, {"timeout": 0.2}])
def test_a_start_that_is_never_answered_gives_its_key(
    server: Server, call: Any, limit: dict[str, float]
) -> None:
    server.replies = [hang_up]
    with pytest.raises(ApiError, match="SERVER_UNREACHABLE") as caught:
        call("decide", "panels/a", **limit)
    assert caught.value.idempotency_key == server.requests[0].headers["idempotency-key"]


def test_a_wait_outlasts_retry_for_and_refused_streams(server: Server, call: Any) -> None:
    down = reply({"errorCode": "NOT_READY"}, 503)
    server.replies = [reply(STARTED), down, reply(RUNNING), reply({}, 429), reply(COMPLETED)]
    assert call("decide", "panels/a", retry_for=0).status == "completed"


def test_a_timeout_during_an_outage_has_the_runs_id(server: Server, call: Any) -> None:
    server.replies = [reply(STARTED), hang_up]
    with pytest.raises(WaitTimeoutError) as caught:
        call("decide", "panels/a", timeout=0.2)
    assert caught.value.run_id == "one"


def test_a_retry_after_beyond_retry_for_is_not_waited_for(server: Server, call: Any) -> None:
    server.replies = [reply({"errorCode": "RATE_LIMITED"}, 429, retry_after="3600")]
    with pytest.raises(ApiError) as caught:
        call("get_run", "one")
    assert (caught.value.retry_after, len(server.requests)) == (3600, 1)


@pytest.mark.parametrize(
    "args", [("answer_review", "one", "pay"), ("start_backtest", "panels/a", [{"n": 1}])]
)
def test_what_is_unsafe_to_repeat_is_sent_once(server: Server, call: Any, args: Any) -> None:
    server.replies = [hang_up]
    with pytest.raises(ApiError, match="SERVER_UNREACHABLE"):
        call(*args)
    assert len(server.requests) == 1


def test_events_resume_after_the_last_whole_one(server: Server, call: Any) -> None:
    text = "a\u2028b\x85c"
    server.replies = [
        reply(RUNNING),
        stream(f"{frame(1, text=text)}: comment\n\nevent: heartbeat\ndata: 1\n\n{frame(2)[:-9]}"),
        reply(b"", 502),
        stream((frame(1) + frame(2) + frame(3, "run.failed")).replace("\n", "\r\n")),
    ]
    events = call("events", "one", retry_for=0)
    assert [event.seq for event in events] == [1, 2, 3]
    assert events[0].data == {"text": text}
    assert parse_qs(urlsplit(server.requests[-1].path).query)["afterSeq"] == ["1"]


def test_every_page_is_read(server: Server, call: Any) -> None:
    rows = [{"row": n, "cells": [], "results": [], "flips": False} for n in range(1, 1003)]
    server.replies = [reply({"data": page, "total": 1002}) for page in (rows[:1000], rows[999:])]
    assert [row.row for row in call("list_backtest_rows", "one")] == list(range(1, 1003))
    assert "offset=1000" in server.requests[1].path


def test_ids_stay_inside_their_path(server: Server, call: Any) -> None:
    call("cancel_run", "../a b?c#d%2F")
    assert server.requests[0].path == "/runs/..%2Fa%20b%3Fc%23d%252F/cancel"
    for run_id in ("", ".", ".."):
        with pytest.raises(ApiError, match="must not be"):
            call("get_run", run_id)


@pytest.mark.parametrize(
    ("answer", "code"),
    [
        (reply(b"<p>Sign in", content_type="text/html"), "UNEXPECTED_ANSWER"),
        (reply(b"{"), "UNEXPECTED_ANSWER"),
        (reply({"hello": "world"}), "UNEXPECTED_ANSWER"),
        (reply([1]), "UNEXPECTED_ANSWER"),
        (reply(b"", 302, location="/login"), "HTTP_ERROR"),
        (reply({"message": {}}, 403), "HTTP_ERROR"),
        (reply({"errorCode": "INVALID_PACK_DATA"}, 500), "INVALID_PACK_DATA"),
    ],
)
def test_a_lasting_error_is_not_retried(
    server: Server, call: Any, answer: Reply, code: str
) -> None:
    server.replies = [answer]
    with pytest.raises(ApiError) as caught:
        call("wait_for_decision", "one")
    assert (caught.value.code, len(server.requests)) == (code, 1)


def test_inputs_become_json_and_text_is_never_a_path(server: Server, call: Any) -> None:
    server.replies = [reply(STARTED)]
    inputs = {"on": date(2026, 3, 4), "sum": Decimal("1.10"), "text": __file__, "odd": "é\ud800"}
    call("start_run", "panels/a", inputs)
    sent = json.loads(server.requests[0].body)["inputs"]
    assert sent == {**inputs, "on": "2026-03-04", "sum": 1.1}


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"inputs": {"n": float("nan")}}, "not JSON compliant"),
        ({"inputs": {"n": {1}}}, "type set cannot be sent"),
        ({"inputs": "text"}, "must be a mapping"),
        ({"idempotency_key": ""}, "idempotency_key is ''"),
        ({"idempotency_key": "é"}, "printable ASCII"),
        ({"timeout": -1}, "timeout is -1"),
    ],
)
def test_bad_arguments_send_nothing(server: Server, call: Any, options: Any, problem: str) -> None:
    with pytest.raises((TypeError, ValueError), match=problem):
        call("decide", "panels/a", **options)
    assert server.requests == []


def test_errors_can_be_pickled(server: Server, call: Any) -> None:
    server.replies = [reply({**RUNNING, "status": "failed", "errorCode": "NO_AGREEMENT"})]
    with pytest.raises(RunFailedError) as caught:
        call("wait_for_decision", "one")
    for error in (caught.value, WaitTimeoutError("one"), ApiError(409, "CONFLICT", "No.")):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_loopback_bypasses_the_proxy(
    server: Server, call: Any, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("http_proxy", server.url)
    monkeypatch.setenv("no_proxy", "")
    call("get_run", "one")
    # A proxy would have been sent the whole URL.
    assert server.requests[0].path == "/runs/one"


def test_settings_come_from_the_variables(server: Server, monkeypatch: pytest.MonkeyPatch) -> None:
    with pytest.raises(ValueError, match=r"No stack is up .* set CONVENE_URL"):
        ConveneClient()
    monkeypatch.setenv("CONVENE_URL", f"{server.url}/prefix/")
    monkeypatch.setenv("CONVENE_API_KEY", "secret\n")
    with httpx.Client(trust_env=False) as http:
        with ConveneClient(http_client=http) as client:
            client.get_run("one")
        assert not http.is_closed
    [request] = server.requests
    assert (request.path, request.headers["x-api-key"]) == ("/prefix/runs/one", "secret")


@pytest.mark.parametrize("url", ["", "localhost:3000", "http://", "http://me:secret@a:99999"])
def test_a_bad_address_is_refused_at_once(url: str) -> None:
    with pytest.raises(ValueError, match="must be an address") as caught:
        ConveneClient(url)
    assert "secret" not in str(caught.value)


def test_the_blocking_client_works_inside_an_event_loop(server: Server) -> None:
    server.replies = [reply(RUNNING), stream(frame(1) + frame(2))]

    async def notebook_cell() -> int:
        with ConveneClient(server.url) as client:
            return next(client.events("one")).seq

    assert asyncio.run(notebook_cell()) == 1


def test_both_clients_have_the_same_methods() -> None:
    def methods(client: type) -> dict[str, list[str]]:
        names = [name for name in dir(client) if name == "__init__" or not name.startswith("_")]
        return {name: list(inspect.signature(getattr(client, name)).parameters) for name in names}

    assert methods(ConveneClient) == methods(AsyncConveneClient)


def test_the_version_is_that_of_the_npm_package() -> None:
    project = tomllib.loads((ROOT / "clients/python/pyproject.toml").read_text())["project"]
    assert project["version"] == json.loads((ROOT / "package.json").read_text())["version"]
