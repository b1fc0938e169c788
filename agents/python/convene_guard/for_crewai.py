"""Guards CrewAI's tools and agents. A denied call returns a ToolFailure."""

from typing import Any

from crewai import Agent
from crewai.tools import BaseTool
from crewai.tools.tool_failure import ToolFailure
from pydantic import Field

from .guard import GuardDeniedError, guarded_call
from .recording import recorded


class _GuardedTool(BaseTool):
    inner: BaseTool = Field(exclude=True)

    def _run(self, *args: Any, **kwargs: Any) -> Any:
        named_args = dict(zip(self.args_schema.model_fields, args, strict=False)) | kwargs
        try:
            with guarded_call(self.name, named_args) as filter_result:
                result = recorded(
                    self.name, named_args, lambda: self.inner.run(*args, **kwargs), _is_failure
                )
                return result if _is_failure(result) else filter_result(result)[0]
        except GuardDeniedError as error:
            return ToolFailure(message=str(error), code="guard_denied")


def _is_failure(result: object) -> bool:
    return isinstance(result, ToolFailure)


def _never_cache(*_: object) -> bool:
    """A result from the crew's cache would bypass the guard."""
    return False


def _guard_tool(tool: BaseTool) -> BaseTool:
    return _GuardedTool(
        inner=tool,
        name=tool.name,
        description=tool.description,
        args_schema=tool.args_schema,
        result_as_answer=tool.result_as_answer,
        tool_failure_policy=tool.tool_failure_policy,
        cache_function=_never_cache,
    )


def guard(target: Agent | BaseTool) -> Agent | BaseTool:
    if isinstance(target, BaseTool):
        return _guard_tool(target)
    if target.mcps or target.apps:
        raise TypeError(f"The tools that {target.role} gets from mcps or apps cannot be guarded")
    agent: Agent = target.copy()
    agent.tools = [_guard_tool(tool) for tool in target.tools or []]
    return agent
