"""Normalizes values for checking, hashing and redacting. The Node guard gives the same results."""

import dataclasses
import hashlib
import math
import re
from collections.abc import Mapping
from typing import Any

import rfc8785

# Under these keys Cedar would read an argument as an entity or a function call.
_CEDAR_ESCAPES = ("__entity", "__extn", "__expr")
_DECIMAL_SCALE = 10_000
_MAX_SAFE_INTEGER = 2**53 - 1
_SURROGATE = re.compile("[\ud800-\udfff]")


def to_json(value: object) -> Any:
    """Converts data classes and Pydantic models to dicts, and other unknown objects to strings."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return _SURROGATE.sub("\ufffd", value)
    if isinstance(value, int | float):
        return value if isinstance(value, int) or math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {to_json(str(key)): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [to_json(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {each.name: to_json(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if dump := getattr(value, "model_dump", None):
        return to_json(dump())
    return to_json(str(value))


def canonical(value: Any) -> str:
    """The RFC 8785 form, in which every number is a double."""
    try:
        return rfc8785.dumps(value).decode()
    except rfc8785.IntegerDomainError:
        return rfc8785.dumps(_as_doubles(value)).decode()


def _as_doubles(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_doubles(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_doubles(item) for item in value]
    if type(value) is int:
        return to_json(float(str(value)))
    return value


def hash_of(value: Any) -> str:
    return f"sha256:{hashlib.sha256(canonical(value).encode()).hexdigest()}"


def to_cedar(value: Any) -> Any:
    """Cedar has no null or float, so nulls are dropped and fractions become four-place decimals."""
    if isinstance(value, list):
        return [to_cedar(item) for item in value if item is not None]
    if isinstance(value, dict):
        return {
            key: to_cedar(item)
            for key, item in value.items()
            if item is not None and key not in _CEDAR_ESCAPES
        }
    if isinstance(value, bool | str):
        return value
    if abs(value) > _MAX_SAFE_INTEGER:
        return canonical(value)
    if value == int(value):
        return int(value)
    units = math.floor(abs(value) * _DECIMAL_SCALE + 0.5)
    if units > _MAX_SAFE_INTEGER:
        return canonical(value)
    whole, fraction = divmod(units, _DECIMAL_SCALE)
    return {"__extn": {"fn": "decimal", "arg": f"{'-' if value < 0 else ''}{whole}.{fraction:04}"}}
