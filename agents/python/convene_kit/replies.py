"""Finds the JSON answer in a model's reply. lib/models/read-reply.ts does the same in TypeScript.

test/fixtures/replies/vectors.json holds the two equal.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn, TypeVar

from .json_values import MAX_DEPTH
from .reply_text import MAX_QUOTED_LENGTH, UnreadableAnswerError, read_text, scan

Answer = TypeVar("Answer")

#: Returns the answer that a JSON object stands for, or raises an error that says what is wrong.
ParseAnswer = Callable[[dict[str, Any]], Answer]


def find_answer(text: str, parse: ParseAnswer[Answer], prompt: str = "") -> Answer:
    """The one answer among the JSON objects in `text`. Those copied from `prompt` do not count."""
    found = scan(read_text({"choices": [{"message": {"content": text}}]}))
    if found.has_open_object:
        raise UnreadableAnswerError("a JSON object is not closed")
    # A prompt may spell out the possible answers, so a reply that is only JSON is never an echo.
    is_only_json = found.sources == [re.sub(r"^```\w*|```$", "", found.text.strip()).strip()]
    echoes = "" if is_only_json else _squeezed(prompt)
    sources = [source for source in found.sources if _squeezed(source) not in echoes]

    problem = "its JSON only repeats the prompt" if found.sources else "it has no JSON object"
    for source in sources:
        try:
            answer = parse(_parse_object(source))
        except Exception as error:
            problem = str(error) if isinstance(error, ValueError) else repr(error)
            continue
        if any(_is_rival(other, _parse_object(source), parse) for other in sources):
            raise UnreadableAnswerError("it has several different answers")
        return answer
    raise UnreadableAnswerError(problem[:MAX_QUOTED_LENGTH])


def ask_for_json(
    send: Callable[[list[Mapping[str, Any]]], object],
    messages: Iterable[Mapping[str, Any]],
    parse: ParseAnswer[Answer],
) -> Answer:
    """Asks for a JSON object, and once more, with the reason, if the reply is unreadable."""
    messages = list(messages)
    prompt = json.dumps([each["content"] for each in messages], ensure_ascii=False)
    reply, text = send(messages), ""
    try:
        text = read_text(reply)
        return find_answer(text, parse, prompt)
    except UnreadableAnswerError as error:
        reason = error.reason
    # These words are part of a recorded request: if they change, a run in flight pays again.
    complaint = (
        f"Your answer could not be read: {reason}\n"
        "Answer again, with one JSON object and nothing else."
    )
    # Some servers refuse an empty message, or two in a row from the user.
    first_answer = {"role": "assistant", "content": text.strip() or "(no answer)"}
    reply = send([*messages, first_answer, {"role": "user", "content": complaint}])
    return find_answer(read_text(reply), parse, prompt)


def _is_rival(source: str, answer: dict[str, Any], parse: ParseAnswer[object]) -> bool:
    """A second answer counts even if it is malformed, since it may be the one that was meant."""
    try:
        other = _parse_object(source)
        if _comparable(other) == _comparable(answer):
            return False
        parse(other)
    except Exception:
        return any(key in source for key in answer)
    return True


def _squeezed(text: str) -> str:
    """Drops what differs between an object and its copy in a prompt: spacing and escapes."""
    return re.sub(r"\\+[nrt]?|[ \t\r\n]", "", text)


def _parse_object(source: str) -> dict[str, Any]:
    """Allows raw line breaks in strings. A key that is given twice makes the object malformed."""
    try:
        parsed: dict[str, Any] = json.loads(
            source, strict=False, parse_constant=_refuse, object_pairs_hook=_without_repeats
        )
        _comparable(parsed)
    except (ValueError, RecursionError):
        raise ValueError("its JSON is malformed") from None
    return parsed


def _refuse(_: object) -> NoReturn:
    raise ValueError


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    return fields if len(fields) == len(pairs) else _refuse(pairs)


def _comparable(value: object, depth: int = MAX_DEPTH) -> object:
    """Tells `true` from 1, which are equal in Python. Raises if `value` is nested too deeply."""
    if not isinstance(value, dict | list):
        return value, isinstance(value, bool)
    if depth == 0:
        _refuse(value)
    if isinstance(value, list):
        return [_comparable(item, depth - 1) for item in value]
    return {key: _comparable(item, depth - 1) for key, item in value.items()}
