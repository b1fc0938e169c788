"""Writes a tool's result as JSON text from which an equal value of the same type can be built.

The format is stored, so a tag never changes. Unlike pickle, it can name no function to call, and no
class but a data class, a Pydantic model, a named tuple or an enum.
"""

import dataclasses
import json
import pkgutil
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from pathlib import Path
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo


def _write_datetime(value: datetime) -> list[str | None]:
    return [value.isoformat(), value.tzinfo.key if isinstance(value.tzinfo, ZoneInfo) else None]


def _read_datetime(parts: list[Any]) -> datetime:
    value = datetime.fromisoformat(parts[0])
    return value.astimezone(ZoneInfo(parts[1])) if parts[1] else value


# For each tag: the type, and how to write and read it.
_SCALARS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "date": (date, date.isoformat, date.fromisoformat),
    "datetime": (datetime, _write_datetime, _read_datetime),
    "decimal": (Decimal, str, Decimal),
    "path": (type(Path()), str, Path),
    "time": (time, time.isoformat, time.fromisoformat),
    "timedelta": (
        timedelta,
        lambda t: [t.days, t.seconds, t.microseconds],
        lambda t: timedelta(*t),
    ),
    "uuid": (UUID, str, UUID),
}
_COLLECTIONS: dict[str, type] = {cls.__name__: cls for cls in (list, tuple, set, frozenset)}


def dumps(value: object) -> str:
    """Raises if `value`, or a part of it, could not be built again."""
    text = json.dumps(_write(value))
    if json.dumps(_write(loads(text))) != text:
        raise TypeError("it changes when it is read back")
    return text


def loads(text: str) -> Any:
    return _read(json.loads(text))


def _write(value: Any) -> Any:
    cls = type(value)
    if value is None or cls in (bool, int, float, str):
        return value
    if cls is dict:
        return ["dict", [[_write(key), _write(item)] for key, item in value.items()]]
    if cls in _COLLECTIONS.values():
        items = [_write(item) for item in value]
        # A set's order differs between processes.
        return [cls.__name__, sorted(items, key=repr) if cls in (set, frozenset) else items]
    for tag, (scalar_type, write, _) in _SCALARS.items():
        if cls is scalar_type:
            return [tag, write(value)]
    kind = _kind_of(cls)
    if kind is None:
        raise TypeError(f"it holds a value of type {cls.__name__}")
    if "<locals>" in cls.__qualname__ or _class_named(_name_of(cls)) is not cls:
        raise TypeError(f"the class {cls.__name__} cannot be imported")
    return [kind, [_name_of(cls), _write(_state_of(kind, value))]]


def _read(written: Any) -> Any:
    if not isinstance(written, list):
        return written
    tag, content = written
    if tag == "dict":
        return {_read(key): _read(item) for key, item in content}
    if tag in _COLLECTIONS:
        return _COLLECTIONS[tag](map(_read, content))
    if tag in _SCALARS:
        return _SCALARS[tag][2](content)
    cls = _class_named(content[0])
    if not isinstance(cls, type) or _kind_of(cls) != tag:
        raise TypeError(f"A recorded result needs the {tag} {content[0]}, which has changed")
    return _build(tag, cls, _read(content[1]))


def _kind_of(cls: type) -> str | None:
    if issubclass(cls, Enum):
        return "enum"
    if issubclass(cls, tuple) and hasattr(cls, "_fields"):
        return "namedtuple"
    if dataclasses.is_dataclass(cls):
        return "dataclass"
    return "pydantic" if hasattr(cls, "model_construct") else None


def _state_of(kind: str, value: Any) -> Any:
    if kind == "enum":
        return value.value
    if kind == "namedtuple":
        return list(value)
    if kind == "pydantic":
        return value.__getstate__()
    fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    return fields | getattr(value, "__dict__", {})


def _build(kind: str, cls: Any, state: Any) -> Any:
    """Skips validators and `__post_init__`, which have already been applied to `state`."""
    if kind == "enum":
        return cls(state)
    if kind == "namedtuple":
        return cls._make(state)
    value = object.__new__(cls)
    if kind == "pydantic":
        value.__setstate__(state)
    else:
        for name, item in state.items():
            object.__setattr__(value, name, item)
    return value


def _name_of(cls: type) -> str:
    return f"{cls.__module__}:{cls.__qualname__}"


def _class_named(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError):
        return None
