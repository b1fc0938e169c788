"""What a permit asks in return, written as an annotation on it."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .values import canonical, to_json

_REDACTED = "[redacted]"
_WINDOWS = {"second": 1, "minute": 60, "hour": 3600, "run": math.inf}

Path = tuple[str, ...]


@dataclass(frozen=True)
class Fields:
    name: str
    paths: Sequence[Path]


@dataclass(frozen=True)
class Pattern:
    name: str
    pattern: re.Pattern[str]


@dataclass(frozen=True)
class RateLimit:
    name: str
    calls: int
    seconds: float


Obligation = Fields | Pattern | RateLimit


class NoFieldsError(ValueError):
    """Fields are to be redacted in a result that has none, such as prose."""


def read_obligation(name: str, value: str) -> Obligation | None:
    """None for an annotation that is no valid obligation."""
    if name in ("redact_fields", "redact_fields_except"):
        paths = [tuple(path.strip().split(".")) for path in value.split(",")]
        return Fields(name, paths) if all(all(path) for path in paths) else None
    if name == "redact_regex" and value:
        try:
            # As in JavaScript, \d and \w stand for ASCII characters only.
            return Pattern(name, re.compile(value, re.ASCII))
        except re.error:
            return None
    limit = re.fullmatch(r"(\d+)/(\w+)", value.replace(" ", ""), re.ASCII)
    if name == "rate_limit" and limit and limit[2] in _WINDOWS:
        return RateLimit(name, int(limit[1]), _WINDOWS[limit[2]])
    return None


def redact(result: Any, redactions: Sequence[Fields | Pattern]) -> Any:
    in_text = _structure_in(result) if isinstance(result, str) else None
    value = result if in_text is None else in_text
    # Patterns go last, because one that changed a key would hide that field from the others.
    for each in redactions:
        if isinstance(each, Fields):
            if not isinstance(value, dict | list | None):
                raise NoFieldsError
            hides = each.name == "redact_fields"
            value = _hide(value, each.paths) if hides else _keep_only(value, each.paths)
    for each in redactions:
        if isinstance(each, Pattern):
            value = _blot(value, each.pattern)
    if in_text is None:
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _structure_in(text: str) -> Any:
    """Many tools answer with JSON as text."""
    try:
        return to_json(json.loads(text)) if text.lstrip().startswith(("[", "{")) else None
    except ValueError:
        return None


def _hide(value: Any, paths: Sequence[Path], trail: Path = ()) -> Any:
    """A path matches at any depth, so that wrapping a record does not uncover it."""
    if any(trail[-len(path) :] == path for path in paths):
        return _REDACTED
    if isinstance(value, list):
        return [_hide(item, paths, trail) for item in value]
    if isinstance(value, dict):
        return {key: _hide(item, paths, (*trail, key)) for key, item in value.items()}
    return value


def _keep_only(value: Any, paths: Sequence[Path]) -> Any:
    if () in paths:
        return value
    if not paths:
        return _REDACTED
    if isinstance(value, list):
        return [_keep_only(item, paths) for item in value]
    if isinstance(value, dict):
        return {
            key: _keep_only(item, [path[1:] for path in paths if path[0] == key])
            for key, item in value.items()
        }
    return None if value is None else _REDACTED


def _blot(value: Any, pattern: re.Pattern[str]) -> Any:
    if isinstance(value, str):
        return pattern.sub(lambda found: found[0] and _REDACTED, value)
    if isinstance(value, list):
        return [_blot(item, pattern) for item in value]
    if isinstance(value, dict):
        return {_blot(key, pattern): _blot(item, pattern) for key, item in value.items()}
    if value is None or isinstance(value, bool):
        return value
    text = str(value) if isinstance(value, int) else canonical(value)
    return value if _blot(text, pattern) == text else _REDACTED
