"""Joins __FRAMEWORK__ to Convene's Python kit. It counts against the size budget."""

import asyncio
import json
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import convene_kit
from convene_kit import Assessment, Session, deliberate, read_answer

#: Gives `recommendation`, `confidence` and `reason`, or a model's text with those as JSON in it.
#: Several threads may call it at once.
Review = Callable[[Mapping[str, Any]], Mapping[str, Any] | str]

_UNDECIDED = Assessment("REVIEW", 0, "A person should look.")


def serve(review: Review) -> NoReturn:
    """Evaluates each run's proposal with `review`, and votes as it has evaluated."""

    async def assess(session: Session) -> Assessment:
        answer = await asyncio.to_thread(review, session.bootstrap.context)
        text = answer if isinstance(answer, str) else json.dumps(dict(answer))
        return read_answer(text, _UNDECIDED)

    async def take_part(session: Session) -> None:
        await deliberate(session, assess)

    convene_kit.serve(take_part)
