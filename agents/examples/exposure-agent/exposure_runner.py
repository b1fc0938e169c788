"""The exposure agent's OpenAI Agents SDK code: an agent, its tool, and two model classes."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NoReturn

import agents
from agents import Agent, ModelResponse, RunConfig, RunContextWrapper, Runner, Usage, function_tool
from openai.types.responses import (
    ResponseFunctionToolCall,
    ResponseOutputItem,
    ResponseOutputMessage,
    ResponseOutputText,
)

from convene_kit import Assessment, Model, Reasoner, parse_assessment, prompt_for
from shipped_cases import Case

ROLE = "You are a treasurer. You judge how much a single case may put at stake."


class _SingleItemModel(agents.Model):
    """Base class for an SDK model that returns one output item per turn."""

    def reply(self, instructions: str, items: list[Any]) -> ResponseOutputItem:
        raise NotImplementedError

    async def get_response(
        self, system_instructions: str | None, input: Any, *_: Any, **__: Any
    ) -> ModelResponse:
        return ModelResponse([self.reply(system_instructions or "", input)], Usage(), None)

    def stream_response(self, *_: Any, **__: Any) -> NoReturn:
        raise NotImplementedError("This agent does not stream")


class _RulesModel(_SingleItemModel):
    """Used when no model is configured: calls the tool, then returns the tool's output."""

    def reply(self, instructions: str, items: list[Any]) -> ResponseOutputItem:
        if items[-1].get("type") == "function_call_output":
            return _message(items[-1]["output"])
        return ResponseFunctionToolCall(
            type="function_call", call_id="limits", name="apply_limits", arguments="{}"
        )


class _EndpointModel(_SingleItemModel):
    """Calls the configured model through the kit's client, which asks again if need be."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def reply(self, instructions: str, items: list[Any]) -> ResponseOutputItem:
        messages = [{"role": "system", "content": instructions}, *items]
        return _message(json.dumps(asdict(self._model.ask(messages, parse_assessment))))


def _message(text: str) -> ResponseOutputMessage:
    content = ResponseOutputText(type="output_text", text=text, annotations=[])
    return ResponseOutputMessage(
        type="message", id="answer", role="assistant", status="completed", content=[content]
    )


def reasoner_for(rules: Callable[[Case], Assessment]) -> Reasoner[Case]:
    @function_tool
    async def apply_limits(run: RunContextWrapper[Case]) -> str:
        """Says what the written limits make of the case."""
        return json.dumps(asdict(rules(run.context)))

    treasurer = Agent[Case](name="Treasurer", instructions=ROLE, tools=[apply_limits])

    def reason(case: Case, model: Model | None) -> Assessment:
        by_rules = rules(case)
        # The host adapter also disables tracing, but an externally hosted agent has no adapter.
        config = RunConfig(
            model=_EndpointModel(model) if model else _RulesModel(), tracing_disabled=True
        )
        run = Runner.run(treasurer, prompt_for(case, by_rules), context=case, run_config=config)
        return parse_assessment(json.loads(asyncio.run(run).final_output), by_rules.signals)

    return reason
