"""Checks that a value is JSON which every language reads back unchanged."""

import math

MAX_DEPTH = 64
_MAX_SAFE_INTEGER = 2**53 - 1


def why_not_json(value: object, path: str = "result", depth: int = MAX_DEPTH) -> str | None:
    """Names the first part of `value` that is not JSON. A tuple counts as a list."""
    if value is None or isinstance(value, str):
        return None
    if isinstance(value, int):
        return None if abs(value) <= _MAX_SAFE_INTEGER else f"{path} is an integer beyond 2**53"
    if isinstance(value, float):
        return None if math.isfinite(value) else f"{path} is {value}"
    if not isinstance(value, dict | list | tuple):
        return f"{path} is of type {type(value).__name__}"
    if depth == 0:
        return f"it contains itself, or has more than {MAX_DEPTH} levels"
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(value, dict) and not isinstance(key, str):
            return f"{path} has a key of type {type(key).__name__}"
        if problem := why_not_json(item, f"{path}[{key!r}]", depth - 1):
            return problem
    return None
