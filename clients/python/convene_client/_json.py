"""Converts between the API's JSON and Python values."""

import json
import re
from collections.abc import Mapping
from dataclasses import fields
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin
from uuid import UUID

from .errors import ApiError
from .records import JsonObject, Record

R = TypeVar("R", bound=Record)


def encode(value: object) -> bytes:
    text = json.dumps(value, default=_to_json, allow_nan=False, ensure_ascii=False)
    # A lone surrogate has no UTF-8 form, and becomes its JSON escape.
    return text.encode(errors="backslashreplace")


def _to_json(value: object) -> object:
    match value:
        case date() | time():
            return value.isoformat()
        case Decimal():
            return float(value)
        case UUID():
            return str(value)
        case Enum():
            return value.value
        case Mapping():
            return dict(value)
    raise TypeError(f"A value of type {type(value).__name__} cannot be sent as JSON.")


def without_none(values: Mapping[str, Any]) -> JsonObject:
    return {name: value for name, value in values.items() if value is not None}


def unexpected_answer(problem: str, status: int = 200) -> ApiError:
    return ApiError(status, "UNEXPECTED_ANSWER", f"{problem} Is that Convene's API?")


def parse(content: bytes) -> Any:
    try:
        return json.loads(content)
    except ValueError as error:
        raise unexpected_answer("The server's answer is not valid JSON.") from error


def decode(kind: type[R], source: Any) -> R:
    """Unknown fields and values are accepted, so that a newer server still works."""
    try:
        given = {}
        for each in fields(kind):
            value = source.get(each.metadata.get("key") or _camel_case(each.name))
            if value is not None:
                given[each.name] = _convert(each.type, value)
        return kind(**{**given, "raw": source})
    except (AttributeError, TypeError, ValueError) as error:
        raise unexpected_answer(f"The server's answer is not a valid {kind.__name__}.") from error


def _camel_case(name: str) -> str:
    return re.sub(r"_(.)", lambda match: match[1].upper(), name)


def _convert(annotation: Any, value: Any) -> Any:
    origin = get_origin(annotation)
    if origin is UnionType:
        return _convert(get_args(annotation)[0], value)
    if origin is list:
        return [_convert(get_args(annotation)[0], item) for item in value]
    if annotation is datetime:
        return datetime.fromisoformat(value)
    if origin is None and issubclass(annotation, Record):
        return decode(annotation, value)
    return value
