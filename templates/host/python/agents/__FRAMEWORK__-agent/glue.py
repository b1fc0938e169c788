"""Connects __FRAMEWORK__ to Convene's Python kit. The conformance test limits its length."""

import asyncio
import json
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import convene_kit
from convene_kit import Assessment, Session, deliberate, read_answer

#: Returns `recommendation`, `confidence` and `reason`, as a mapping or as text containing JSON.
#: Several threads may call the function at once.
Review = Callable[[Mapping[str, Any]], Mapping[str, Any] | str]

_FALLBACK = Assessment("REVIEW", 0, "A person should look.")


def serve(review: Review) -> NoReturn:
    """Evaluates each run's proposal with `review`, then votes according to the evaluation."""

    async def assess(session: Session) -> Assessment:
        answer = await asyncio.to_thread(review, session.bootstrap.context)
        text = answer if isinstance(answer, str) else json.dumps(dict(answer))
        return read_answer(text, _FALLBACK)

    async def agent(session: Session) -> None:
        await deliberate(session, assess)

    convene_kit.serve(agent)
