"""An agent that assesses a case with its framework if installed, and otherwise with rules only."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NoReturn, TypeVar

from .assessment import Assessment
from .deliberation import deliberate
from .model import Model
from .serving import Agent, serve
from .session import Session

Case = TypeVar("Case")

#: Assesses one case, with the model if there is one. Several threads may call it at once.
Reasoner = Callable[[Case, Model | None], Assessment]


class NotUnderstoodError(ValueError):
    """The inputs are not a case that this agent can assess. The agent then recommends REVIEW."""


def serve_specialist(
    *,
    read: Callable[[Mapping[str, Any]], Case],
    rules: Callable[[Case], Assessment],
    framework: str,
    build: Callable[[], Reasoner[Case]],
    guard: Callable[[Agent], Agent] = lambda agent: agent,
) -> NoReturn:
    """Evaluates and votes in every run.

    `read` turns the inputs into a case. `build` imports the framework and is called once; if the
    framework is not installed, `rules` is used instead. `guard` wraps the agent, as `with_guard`
    does. The `rules` fallback calls no tools, so `guard` is not applied to it.
    """

    async def run_specialist(session: Session) -> None:
        await deliberate(session, assess)

    reasoner: Reasoner[Case]
    agent: Agent = run_specialist
    try:
        reasoner, agent = build(), guard(run_specialist)
    except ModuleNotFoundError as error:
        reasoner, has_framework = lambda case, _: rules(case), False
        default_source = f"rules alone: {framework} is not installed, no module {error.name}"
    else:
        has_framework = True
        default_source = f"{framework} on rules, no model configured"

    async def assess(session: Session) -> Assessment:
        try:
            case = read(session.bootstrap.context)
        except NotUnderstoodError as error:
            return Assessment("REVIEW", 0, f"Cannot judge these inputs: {error}.")
        model = session.model() if has_framework else None
        assessment = await asyncio.to_thread(reasoner, case, model)
        source = f"{framework} with {model.name}" if model and model.usage else default_source
        return replace(assessment, reason=f"{assessment.reason} [{source}]")

    serve(agent)
