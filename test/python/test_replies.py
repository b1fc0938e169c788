"""The reader on the vectors that it shares with lib/models/read-reply.ts."""

import json
from pathlib import Path
from typing import Any
from unittest.mock import Mock

import pytest

from convene_kit import UnreadableAnswerError, find_answer
from convene_kit.replies import ask_for_json
from convene_kit.reply_text import read_text

VECTORS = json.loads((Path(__file__).parents[1] / "fixtures/replies/vectors.json").read_bytes())
QUESTION = {"role": "user", "content": "Well?"}


def parse(answer: dict[str, Any]) -> dict[str, Any]:
    if answer.get("recommendation") not in ("APPROVE", "BLOCK"):
        raise ValueError('"recommendation" is not known')
    return answer


def reply_of(content: str, finish_reason: str = "stop") -> object:
    return {"choices": [{"message": {"content": content}, "finish_reason": finish_reason}]}


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["name"])
def test_reads_a_reply_as_the_vectors_say(vector: dict[str, Any]) -> None:
    reply = {"choices": [vector["choice"]]}
    send = Mock(return_value=reply)
    messages = [{"role": "user", "content": vector.get("prompt", "")}]
    if "answer" in vector:
        assert ask_for_json(send, messages, parse) == vector["answer"]
    else:
        with pytest.raises(UnreadableAnswerError) as raised:
            ask_for_json(send, messages, parse)
        assert raised.value.reason == vector["problem"]
    assert send.call_count == (1 if "answer" in vector else 2)
    if "text" in vector:
        assert read_text(reply) == vector["text"]


@pytest.mark.parametrize(
    ("first", "shown", "reason"),
    [
        (reply_of("<think>Hm.</think>Block it."), "Block it.", "it has no JSON object"),
        (
            reply_of('{"recommendation": "APPROVE"}', "length"),
            "(no answer)",
            "the reply was cut off",
        ),
    ],
)
def test_asks_once_more_with_the_reason(first: object, shown: str, reason: str) -> None:
    send = Mock(side_effect=[first, reply_of('{"recommendation": "BLOCK"}')])
    assert ask_for_json(send, iter([QUESTION]), parse) == {"recommendation": "BLOCK"}
    complaint = (
        f"Your answer could not be read: {reason}\n"
        "Answer again, with one JSON object and nothing else."
    )
    send.assert_called_with(
        [QUESTION, {"role": "assistant", "content": shown}, {"role": "user", "content": complaint}]
    )


def test_a_missing_key_is_named() -> None:
    with pytest.raises(UnreadableAnswerError, match=r"KeyError\('verdict'\)"):
        find_answer("{}", lambda answer: answer["verdict"])


@pytest.mark.parametrize("text", ['{"a":', "{", '{"a"} ', "<think>", '[{"a":'])
def test_a_long_repetition_is_unreadable(text: str) -> None:
    with pytest.raises(UnreadableAnswerError):
        find_answer(f"So {text * 50_000}", parse)
