"""What a step and a guarded tool may return."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4
from zoneinfo import ZoneInfo

import pytest
from langchain_core.messages import ToolMessage
from langgraph.types import Command
from pydantic import BaseModel, Field, SecretStr, field_validator

from convene_guard import result_codec
from convene_kit.steps import Steps


class Size(StrEnum):
    LARGE = "large"


class Point(NamedTuple):
    x: int


@dataclass(frozen=True, slots=True)
class Line:
    size: Size
    at: Point


class Order(BaseModel):
    cents: int = Field(alias="dollars")
    lines: list[Line]
    note: Any = None

    @field_validator("cents")
    @classmethod
    def to_cents(cls, dollars: int) -> int:
        return dollars * 100


def local_instance() -> object:
    @dataclass
    class Local: ...

    return Local()


def circular() -> list[object]:
    items: list[object] = []
    items.append(items)
    return items


@pytest.mark.parametrize(
    "value",
    [
        None,
        {"b": [1.0, 2**70, float("inf"), True, "\ud800\0"], "a": ["dict", []], 3: (1, {2})},
        [b"\xff", Decimal("1.10"), uuid4(), Path("a/b"), timedelta(1, 2, 3), frozenset("a")],
        [date(2026, 3, 4), time(10, 0, 0, 1), datetime(2026, 3, 4), datetime.now(UTC)],
        datetime(2026, 10, 25, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Berlin")),
        Order(dollars=5, lines=[Line(Size.LARGE, Point(1))], note=date(2026, 3, 4)),
        Command(update={"messages": [ToolMessage("Done", tool_call_id="1", artifact=(1,))]}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_tools_result_is_read_back_with_its_types(value: object) -> None:
    assert repr(result_codec.loads(result_codec.dumps(value))) == repr(value)


@pytest.mark.parametrize(
    "value", [threading.Lock(), OrderedDict(a=1), SecretStr("x"), local_instance(), circular()]
)
def test_a_result_that_could_not_be_read_back_is_not_written(value: object) -> None:
    with pytest.raises((TypeError, RecursionError)):
        result_codec.dumps(value)


def test_a_record_whose_class_is_gone_or_of_another_kind_says_so() -> None:
    for name in ("test_results:Gone", "test_results:Size"):
        with pytest.raises(TypeError, match=f"needs the dataclass {name}"):
            result_codec.loads(f'["dataclass", ["{name}", ["dict", []]]]')


def test_without_a_gateway_a_step_runs_and_returns_json() -> None:
    assert Steps(None).run("order", lambda: {"ids": (1, 2)}) == {"ids": [1, 2]}


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        ({"at": [date(2026, 3, 4)]}, r"result\['at'\]\[0\] is of type date"),
        ({1: 2}, "result has a key of type int"),
        (float("nan"), "result is nan"),
        (2**53, "result is an integer beyond"),
        (circular(), "it contains itself"),
    ],
)
def test_a_step_refuses_what_is_not_json(value: object, problem: str) -> None:
    with pytest.raises(TypeError, match=f'The step "order" must return JSON, but {problem}'):
        Steps(None).run("order", lambda: value)
