"""Steps: work whose result the gateway records, so that a restarted agent does not repeat it."""

import asyncio
import json
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from itertools import count
from typing import Any, TypeVar

from .feed import SessionEndedError
from .gateway import GatewayClient, GatewayError
from .json_values import why_not_json
from .retrying import backoff

Result = TypeVar("Result")

# Stands in the record for a result that is not JSON.
_NOT_JSON = "$convene.notJson"

# The default executor's threads may all be waiting for models, and a step must not wait for them.
_requests = ThreadPoolExecutor(32, thread_name_prefix="step")
_enclosing_step: ContextVar["Step | None"] = ContextVar("enclosing_step", default=None)


class Step:
    """One occurrence of a step. Call `start`, and `finish` or `fail` if it was not recorded."""

    def __init__(
        self, client: GatewayClient, key: dict[str, Any], free: Callable[[], None]
    ) -> None:
        self.key = key
        #: The recorded result, once `start` has returned True or `finish` has returned.
        self.value: Any = None
        self._client = client
        self._free = free

    def start(self) -> bool:
        """Returns whether the step has a recorded result."""
        delays = backoff()
        while True:
            try:
                answer = self._client.post("/steps/start", self.key)
            except GatewayError as error:
                # The gateway answers 503 while the agent is about to be stopped.
                if error.status != 503:
                    raise
                self._client.closed.wait(next(delays))
            else:
                self.value = answer.get("value")
                return bool(answer["recorded"])

    def finish(self, value: object) -> None:
        """Afterwards `self.value` is the first result recorded, which may be another worker's."""
        self.value = self._client.post("/steps/finish", {**self.key, "value": value}).get("value")

    def skip(self) -> None:
        """Ends the step without a record. Its number stays taken, so later ones keep theirs."""
        with suppress(GatewayError, SessionEndedError):
            self._client.post("/steps/fail", self.key)

    def fail(self) -> None:
        """Ends the step without a record, and leaves its number to the next attempt."""
        self.skip()
        self._free()

    @contextmanager
    def running(self) -> Iterator[None]:
        token = _enclosing_step.set(self)
        try:
            yield
        finally:
            _enclosing_step.reset(token)


class Steps:
    """Numbers the steps of one start of a seat. Any thread may call it."""

    def __init__(self, client: GatewayClient | None) -> None:
        self._client = client
        self._lock = threading.Lock()
        self._taken: dict[str, set[int]] = {}

    def claim(self, name: str, step_input: str | None = None) -> Step | None:
        """The next occurrence of a step, or None if there is no gateway to record it."""
        if not isinstance(name, str) or not name:
            raise ValueError(f"A step's name must be a string that is not empty, not {name!r}")
        if self._client is None:
            return None
        # A recorded step's inner steps do not run again, so they are numbered apart from the rest.
        outer = _enclosing_step.get()
        key = {"name": name, "input": [outer.key, step_input] if outer else step_input}
        with self._lock:
            taken = self._taken.setdefault(json.dumps(key), set())
            occurrence = next(number for number in count() if number not in taken)
            taken.add(occurrence)
        key_with_number = {**key, "occurrence": occurrence}
        return Step(self._client, key_with_number, lambda: taken.discard(occurrence))

    def run(self, name: str, function: Callable[[], object]) -> Any:
        step = self.claim(name)
        if step is None:
            return _result(name, _recordable(function()))
        try:
            if not step.start():
                with step.running():
                    result = function()
                step.finish(_recordable(result))
        except BaseException:
            step.fail()
            raise
        return _result(name, step.value)

    async def run_async(self, name: str, function: Callable[[], Awaitable[object]]) -> Any:
        step = self.claim(name)
        if step is None:
            return _result(name, _recordable(await function()))
        try:
            if not await off_loop(step.start):
                with step.running():
                    result = await function()
                await off_loop(step.finish, _recordable(result))
        except BaseException:
            await off_loop(step.fail)
            raise
        return _result(name, step.value)


def enclosing_step_key() -> dict[str, Any] | None:
    """The key of the step that the calling code is part of."""
    step = _enclosing_step.get()
    return step.key if step else None


def off_loop(request: Callable[..., Result], *args: object) -> Awaitable[Result]:
    """Makes a step's request in a thread. It is made even if the waiting task is cancelled."""
    future = _requests.submit(copy_context().run, request, *args)
    return asyncio.shield(asyncio.wrap_future(future))


def _recordable(result: object) -> Any:
    """The work has had its effect, so a result that is not JSON is recorded too, as that error."""
    problem = why_not_json(result)
    return {_NOT_JSON: problem} if problem else json.loads(json.dumps(result))


def _result(name: str, recorded: Any) -> Any:
    if isinstance(recorded, dict) and _NOT_JSON in recorded:
        raise TypeError(f'The step "{name}" must return JSON, but {recorded[_NOT_JSON]}')
    return recorded
