"""Records each allowed tool call as a step, so that a restarted agent does not repeat it."""

import hashlib
import sys
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from convene_kit.gateway import GatewayError
from convene_kit.steps import Step, Steps, off_loop

from . import result_codec
from .values import canonical, to_json

#: The run's steps, and the tools that it has warned about.
_current: ContextVar[tuple[Steps, set[str]] | None] = ContextVar("recording", default=None)


@contextmanager
def recording_tools(steps: Steps) -> Iterator[None]:
    token = _current.set((steps, set()))
    try:
        yield
    finally:
        _current.reset(token)


def recorded(
    tool: str,
    args: Mapping[str, Any],
    run: Callable[[], Any],
    is_failure: Callable[[Any], bool] = lambda _: False,
) -> Any:
    """The call's recorded result, or else that of `run`. A failure is not recorded."""
    step, warned = _claim(tool, args)
    if step is None:
        return run()
    try:
        if step.start():
            return result_codec.loads(step.value)
        with step.running():
            result = run()
        if not is_failure(result):
            return _finish(step, result, warned)
    except BaseException:
        step.fail()
        raise
    step.fail()
    return result


async def recorded_async(
    tool: str, args: Mapping[str, Any], run: Callable[[], Awaitable[Any]]
) -> Any:
    step, warned = _claim(tool, args)
    if step is None:
        return await run()
    try:
        if await off_loop(step.start):
            return result_codec.loads(step.value)
        with step.running():
            result = await run()
        return await off_loop(_finish, step, result, warned)
    except BaseException:
        await off_loop(step.fail)
        raise


def _claim(tool: str, args: Mapping[str, Any]) -> tuple[Step | None, set[str]]:
    steps, warned = _current.get() or (Steps(None), set())
    try:
        text = result_codec.dumps(sorted(args.items()))
    except Exception:
        text = canonical(to_json(args))
    return steps.claim(tool, hashlib.sha256(text.encode()).hexdigest()), warned


def _finish(step: Step, result: Any, warned: set[str]) -> Any:
    try:
        text = result_codec.dumps(result)
    except Exception as error:
        return _hand_over_unrecorded(step, result, warned, error)
    try:
        step.finish(text)
    except GatewayError as error:
        if error.status != 413:
            raise
        return _hand_over_unrecorded(step, result, warned, error)
    return result if step.value == text else result_codec.loads(step.value)


def _hand_over_unrecorded(step: Step, result: Any, warned: set[str], cause: Exception) -> Any:
    step.skip()
    tool = step.key["name"]
    if tool not in warned:
        warned.add(tool)
        message = f"The result of {tool} is not recorded, so a restart calls it again: {cause}"
        print(message, file=sys.stderr)
    return result
