"""The `with_guard` entry point. A framework is imported only to guard one of its objects."""

import inspect
from functools import partial
from typing import Any, TypeVar, cast

from .for_kit import GuardOptions, guard_agent

Guarded = TypeVar("Guarded")


def with_guard(agent: Guarded, options: GuardOptions | None = None) -> Guarded:
    """A guarded copy of a kit agent, of a framework's agent or tool, or of a list of tools.

    Only a kit agent takes `options`; guarding it loads each run's policy. A framework's objects are
    built once, and each call is checked by the guard of the calling run.
    """
    if inspect.isroutine(agent) or isinstance(agent, partial):
        return cast("Guarded", guard_agent(agent, options or GuardOptions()))
    if options:
        raise TypeError("Give the options to with_guard(agent) of the function that you serve")
    return cast("Guarded", _guard_object(agent))


def _guard_object(target: Any) -> Any:
    if isinstance(target, list | tuple):
        return [_guard_object(each) for each in target]
    class_names = {
        f"{cls.__module__.partition('.')[0]}.{cls.__name__}" for cls in type(target).__mro__
    }
    if "langchain_core.BaseTool" in class_names:
        from . import for_langchain

        return for_langchain.guard_tool(target)
    if class_names & {"crewai.BaseTool", "crewai.Agent"}:
        from . import for_crewai

        return for_crewai.guard(target)
    if class_names & {"agents.FunctionTool", "agents.Agent"}:
        from . import for_openai_agents

        return for_openai_agents.guard(target)
    raise TypeError(
        f"with_guard cannot guard a {type(target).__name__}. It takes a kit agent, a tool of "
        "LangChain, CrewAI or the OpenAI Agents SDK, a list of tools, or an Agent of the last two. "
        "For a graph, a ToolNode or a Crew, guard the tools or agents that you build it from."
    )
