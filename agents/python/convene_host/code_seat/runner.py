"""Reads the request, calls `answer`, and writes the result, as the worker's exchange.ts says."""

import asyncio
import dataclasses
import inspect
import json
import os
import sys
import traceback
from collections.abc import Awaitable
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import NoReturn

from .case import Case, Record
from .loading import import_seat

_OPTIONAL_KEYS = ("confidence", "fields")
#: Left out at the start of a traceback.
_OWN_MODULES = ("convene_host.", "importlib.")
#: The worker cuts texts shorter still, after it has masked tokens in them.
_MAX_TEXT_CHARS = 20_000


def main() -> NoReturn:
    folder = Path(os.environ.pop("CONVENE_SEAT_FOLDER"))
    request = json.loads((folder / "request.json").read_bytes(), object_hook=Record)
    os.environ.update(request.env)
    Case.gateway = request.gateway
    sys.argv = sys.argv[1:]

    result = _result_of(Path(sys.argv[0]), Case(request.case))
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    (folder / "result.part").write_text(result)
    (folder / "result.part").rename(folder / "result.json")
    os._exit(0)  # sys.exit would wait for the threads that the seat has left running.


def _result_of(file: Path, case: Case) -> str:
    try:
        module = import_seat(file)
    except BaseException as error:
        return _exception("could not be imported:", error)
    answer = getattr(module, "answer", None)
    if not callable(answer):
        return _failure("defines no function answer(case)")
    try:
        value = answer(case)
        if inspect.isawaitable(value):
            value = asyncio.run(_wait_for(value))
    except BaseException as error:
        return _exception("raised", error)
    if value is None:
        return _failure("returned nothing from answer(case)")
    try:
        return json.dumps({"answer": _as_json(value)})
    except Exception as error:
        return _failure(f"returned a value that is not JSON: {error}")


async def _wait_for(value: Awaitable[object]) -> object:
    return await value


def _as_json(value: object) -> object:
    answer = json.loads(json.dumps(value, default=_plain_value, allow_nan=False))
    if not isinstance(answer, dict):
        return answer
    # A dataclass or a model has None for what a dict would leave out.
    return {k: v for k, v in answer.items() if v is not None or k not in _OPTIONAL_KEYS}


def _plain_value(value: object) -> object:
    if isinstance(value, Enum):
        return value.value
    if not isinstance(value, type):
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if hasattr(value, "model_dump"):
            return value.model_dump(mode="json")
    raise TypeError(f"it holds a value of type {type(value).__name__}")


def _exception(verb: str, error: BaseException) -> str:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(_OWN_MODULES):
        frames = frames.tb_next
    trace = "".join(traceback.format_exception(type(error), error, frames))
    return _failure(f"{verb} {type(error).__name__}: {error}", trace)


def _failure(cause: str, trace: str = "") -> str:
    return json.dumps({"failure": cause[:_MAX_TEXT_CHARS], "trace": trace[-_MAX_TEXT_CHARS:]})
