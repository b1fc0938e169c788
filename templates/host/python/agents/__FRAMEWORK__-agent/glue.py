"""Connects __FRAMEWORK__ to Convene's Python kit. The conformance test limits its length."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import convene_kit
from convene_kit import Assessment, Session, deliberate, find_answer, parse_assessment

#: Returns `recommendation`, `confidence` and `reason`, as a mapping or as text containing JSON.
#: Several threads may call the function at once.
Review = Callable[[Mapping[str, Any], Session], Mapping[str, Any] | str]


def serve(review: Review) -> NoReturn:
    """Evaluates each run's proposal with `review`, then votes according to the evaluation."""

    async def assess(session: Session) -> Assessment:
        answer = await asyncio.to_thread(review, session.bootstrap.context, session)
        # An unreadable answer raises, so it never becomes a vote.
        if isinstance(answer, str):
            return find_answer(answer, parse_assessment)
        return parse_assessment(answer)

    async def agent(session: Session) -> None:
        await deliberate(session, assess)

    convene_kit.serve(agent)
