"""Obligations: the redactions and rate limits that annotations attach to a Cedar permit."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .values import canonical, to_json

_REDACTED = "[redacted]"
_WINDOW_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "run": math.inf}

FieldPath = tuple[str, ...]


@dataclass(frozen=True)
class FieldRedaction:
    name: str
    paths: Sequence[FieldPath]


@dataclass(frozen=True)
class PatternRedaction:
    name: str
    pattern: re.Pattern[str]


@dataclass(frozen=True)
class RateLimit:
    name: str
    calls: int
    seconds: float


Obligation = FieldRedaction | PatternRedaction | RateLimit


class NoFieldsError(ValueError):
    """A field redaction applies to a result without fields, such as plain text."""


def read_obligation(name: str, value: str) -> Obligation | None:
    """Parses an annotation. Returns None if the annotation is not a valid obligation."""
    if name in ("redact_fields", "redact_fields_except"):
        paths = [tuple(path.strip().split(".")) for path in value.split(",")]
        return FieldRedaction(name, paths) if all(all(path) for path in paths) else None
    if name == "redact_regex" and value:
        try:
            # As in JavaScript, \d and \w stand for ASCII characters only.
            return PatternRedaction(name, re.compile(value, re.ASCII))
        except re.error:
            return None
    limit = re.fullmatch(r"(\d+)/(\w+)", value.replace(" ", ""), re.ASCII)
    if name == "rate_limit" and limit and limit[2] in _WINDOW_SECONDS:
        return RateLimit(name, int(limit[1]), _WINDOW_SECONDS[limit[2]])
    return None


def redact(result: Any, redactions: Sequence[FieldRedaction | PatternRedaction]) -> Any:
    parsed = _parse_json_text(result) if isinstance(result, str) else None
    value = result if parsed is None else parsed
    # Patterns run last: a pattern may rewrite a key, which a field path would then not match.
    for redaction in redactions:
        if isinstance(redaction, FieldRedaction):
            if not isinstance(value, dict | list | None):
                raise NoFieldsError
            if redaction.name == "redact_fields":
                value = _redact_fields(value, redaction.paths)
            else:
                value = _redact_fields_except(value, redaction.paths)
    for redaction in redactions:
        if isinstance(redaction, PatternRedaction):
            value = _redact_matches(value, redaction.pattern)
    if parsed is None:
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _parse_json_text(text: str) -> Any:
    """Many tools return JSON as a string. Returns None unless `text` is an object or array."""
    try:
        return to_json(json.loads(text)) if text.lstrip().startswith(("[", "{")) else None
    except ValueError:
        return None


def _redact_fields(value: Any, paths: Sequence[FieldPath], current_path: FieldPath = ()) -> Any:
    """A path matches at any depth, so a record nested in another object is still redacted."""
    if any(current_path[-len(path) :] == path for path in paths):
        return _REDACTED
    if isinstance(value, list):
        return [_redact_fields(item, paths, current_path) for item in value]
    if isinstance(value, dict):
        return {
            key: _redact_fields(item, paths, (*current_path, key)) for key, item in value.items()
        }
    return value


def _redact_fields_except(value: Any, paths: Sequence[FieldPath]) -> Any:
    if () in paths:
        return value
    if not paths:
        return _REDACTED
    if isinstance(value, list):
        return [_redact_fields_except(item, paths) for item in value]
    if isinstance(value, dict):
        return {
            key: _redact_fields_except(item, [path[1:] for path in paths if path[0] == key])
            for key, item in value.items()
        }
    return None if value is None else _REDACTED


def _redact_matches(value: Any, pattern: re.Pattern[str]) -> Any:
    if isinstance(value, str):
        return pattern.sub(lambda match: match[0] and _REDACTED, value)
    if isinstance(value, list):
        return [_redact_matches(item, pattern) for item in value]
    if isinstance(value, dict):
        return {
            _redact_matches(key, pattern): _redact_matches(item, pattern)
            for key, item in value.items()
        }
    if value is None or isinstance(value, bool):
        return value
    text = str(value) if isinstance(value, int) else canonical(value)
    return value if _redact_matches(text, pattern) == text else _REDACTED
