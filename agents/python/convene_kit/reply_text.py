"""Reads the text of a chat completion. lib/models/read-reply.ts does the same in TypeScript."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

MAX_QUOTED_LENGTH = 500

_UNFINISHED = "the reply was cut off"
_CUT_OFF_REASONS = {
    "abort",
    "error",
    "incomplete",
    "insufficient_system_resource",
    "length",
    "max_output_tokens",
    "max_tokens",
    "model_context_window_exceeded",
    "model_length",
    "pause_turn",
}
_REFUSED_REASONS = {"content_filter", "refusal"}

_OPENING_TAG = re.compile(r"\s*<(think|thinking)>")
_ANY_TAG = re.compile(r"<(/?)think(?:ing)?>")
# A thinking tag outside quotes, or the start of an object, even one with wrongly quoted keys.
_MARK = re.compile(
    r"""(?<![`"'])<(/?)(think|thinking)>|\{[ \t\r\n]*(?:["'}]|\w+[ \t]*:)""", re.ASCII
)


class UnreadableAnswerError(ValueError):
    """The model replied, but gave no answer that can be used."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"The model's answer could not be read: {reason}")
        self.reason = reason


class Scan(NamedTuple):
    text: str
    #: The text of each outermost object.
    sources: list[str]
    has_open_object: bool


def read_text(reply: object) -> str:
    """The text of a finished reply, without thinking. Raises if it is unfinished or a refusal."""
    choice = next(iter(_dicts_in(_field(reply, "choices"))), {})
    message = choice.get("message")
    content = _field(message, "content")
    finish = _text(choice.get("finish_reason")).lower()
    refusal = _text(_field(message, "refusal")) or "".join(
        _text(part.get("refusal")) for part in _dicts_in(content)
    )
    if refusal or finish in _REFUSED_REASONS:
        words = refusal and f": {refusal[:MAX_QUOTED_LENGTH]}"
        raise UnreadableAnswerError(f"the model refused{words}")
    if finish in _CUT_OFF_REASONS:
        raise UnreadableAnswerError(_UNFINISHED)
    if not isinstance(message, dict):
        raise UnreadableAnswerError("the reply is not a chat completion")
    if isinstance(content, list):
        content = "".join(
            _text(part) or _text(_field(part, "text"))
            for part in content
            if _field(part, "type") not in ("thinking", "reasoning")
        )
    return scan(_after_leading_thinking(_text(content))).text


def scan(content: str) -> Scan:
    """Finds the outermost objects, and removes the thinking blocks between them."""
    text, has_open_object, position = "", False, 0
    sources: list[str] = []
    for mark in _MARK.finditer(content):
        slash, tag = mark.groups()
        if mark.start() < position or (has_open_object and not tag):
            continue
        text += content[position : mark.start()]
        position = mark.start()
        if slash:
            text, sources, has_open_object, position = "", [], False, mark.end()
        elif tag:
            position = _end_of_block(content, tag, position)
        else:
            source = _object_at(content, position)
            has_open_object = not source
            if source:
                sources.append(source)
            text += source
            position += len(source)
    return Scan(text + content[position:], sources, has_open_object)


def _after_leading_thinking(text: str) -> str:
    answer = text
    while opening := _OPENING_TAG.match(answer):
        answer = answer[_end_of_block(answer, opening[1], 0) :].lstrip()
    # Some chat templates put the opening tag in the prompt, so the reply has only the closing one.
    tag = _ANY_TAG.search(text)
    if tag and tag[1] and not _is_quoted(text, tag.start()):
        return text[tag.end() :].lstrip()
    return answer


def _end_of_block(text: str, tag: str, start: int) -> int:
    closing_tag = f"</{tag}>"
    if (index := text.find(closing_tag, start)) < 0:
        raise UnreadableAnswerError(_UNFINISHED)
    return index + len(closing_tag)


def _is_quoted(text: str, index: int) -> bool:
    """Whether the position is between double quotes or backticks on its line."""
    before = re.sub(r"\\.", "", text[:index].rpartition("\n")[2])
    after = text[index:].partition("\n")[0]
    return any(before.count(mark) % 2 == 1 and mark in after for mark in '"`')


def _object_at(text: str, start: int) -> str:
    """The text from the brace at `start` to the one that closes it. Empty if none does."""
    depth = 0
    for index in _indexes_outside_strings(text, start):
        depth += {"{": 1, "}": -1}.get(text[index], 0)
        if depth == 0:
            return text[start : index + 1]
    return ""


def _indexes_outside_strings(text: str, start: int) -> Iterator[int]:
    in_string = is_escaped = False
    for index in range(start, len(text)):
        if text[index] == '"' and not is_escaped:
            in_string = not in_string
        is_escaped = in_string and not is_escaped and text[index] == "\\"
        if not in_string:
            yield index


def _field(value: object, name: str) -> Any:
    return value.get(name) if isinstance(value, dict) else None


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""


def _dicts_in(value: object) -> list[dict[str, Any]]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []
