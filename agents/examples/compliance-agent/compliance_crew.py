"""A CrewAI crew with one agent, whose LLM is the configured model or else a rule-based stub."""

import json
import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import Any

from crewai import Agent, BaseLLM, Crew, Task
from crewai.events import crewai_event_bus
from crewai.tools import tool
from pydantic import PrivateAttr

from convene_guard import with_guard
from convene_kit import Assessment, Model, Reasoner, parse_assessment, prompt_for
from customer_files import current_customer_id, look_up_customer, number_field
from shipped_cases import Case

# CrewAI warns on every call that it can only estimate a custom LLM's tokens.
logging.getLogger("crewai.llms.base_llm").setLevel(logging.ERROR)

# CrewAI's event listeners print to the console and collect traces. Even when disabled, they take a
# sixth of each kickoff's time. The listeners stay detached while this ExitStack is open.
_detached_listeners = ExitStack()
_detached_listeners.enter_context(crewai_event_bus.scoped_handlers())


class _Llm(BaseLLM):
    _answer: Callable[[Any], Assessment] | None = PrivateAttr(default=None)

    def call(self, messages: Any, *args: Any, **kwargs: Any) -> str:
        assert self._answer is not None
        # CrewAI's loop ends with what follows the last "Final Answer:", so the JSON must hold none.
        answer = json.dumps(asdict(self._answer(messages))).replace("Answer:", "Answer\\u003a")
        return f"Final Answer: {answer}"


class _NoTaskLog:
    def reset(self) -> None: ...

    def update(self, *args: object) -> None: ...


class _UnloggedCrew(Crew):
    """Disables the task log: CrewAI writes each run's inputs to SQLite, with no opt-out setting."""

    _task_output_handler: Any = PrivateAttr(default_factory=_NoTaskLog)


def _new_crew() -> tuple[Crew, _Llm]:
    llm = _Llm(model="convene")
    officer = Agent(
        role="a compliance officer",
        goal="Keep each decision within the house's limits and duties",
        backstory="You ask for proof where the rules call for it, and block what they forbid.",
        llm=llm,
        # The model's client has already retried.
        max_retry_limit=0,
    )
    task = Task(description="{question}", expected_output="One JSON object", agent=officer)
    return _UnloggedCrew(agents=[officer], tasks=[task], tracing=False), llm


def crew_reasoner(rules: Callable[[Case], Assessment]) -> Reasoner[Case]:
    # A crew handles one case at a time, so idle crews are pooled. Each kickoff starts a new
    # conversation.
    idle_crews = [_new_crew()]
    look_up = with_guard(tool(look_up_customer))

    def reason(case: Case, model: Model | None) -> Assessment:
        by_rules = rules(case)
        customer_id = current_customer_id()
        file = customer_id and look_up.run(customer_id=customer_id)
        if reports := number_field(file, "openFraudReports"):
            by_rules = replace(by_rules, reason=f"{by_rules.reason} Open fraud reports: {reports}.")
        try:
            crew, llm = idle_crews.pop()
        except IndexError:
            crew, llm = _new_crew()
        llm._answer = lambda messages: model.ask(messages, parse_assessment) if model else by_rules
        output = crew.kickoff({"question": prompt_for(case, by_rules)})
        idle_crews.append((crew, llm))
        return parse_assessment(json.loads(str(output)), by_rules.signals)

    return reason
