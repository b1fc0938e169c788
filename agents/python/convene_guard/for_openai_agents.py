"""Guards OpenAI Agents SDK tools and agents. A denied call returns the SDK's tool error message."""

import copy
import json
from typing import Any

from agents import Agent, FunctionTool, default_tool_error_function
from agents.tool_context import ToolContext

from .guard import GuardDeniedError, guarded_call
from .recording import recorded_async


def _guard_tool(tool: object) -> FunctionTool:
    if not isinstance(tool, FunctionTool):
        raise TypeError(f"Only function tools can be guarded, and not a {type(tool).__name__}")

    async def invoke(context: ToolContext[Any], arguments: str) -> Any:
        try:
            args = json.loads(arguments or "{}")
        except ValueError as error:
            return default_tool_error_function(context, error)
        try:
            with guarded_call(tool.name, args) as filter_result:
                result = await recorded_async(
                    tool.name, args, lambda: tool.on_invoke_tool(context, arguments)
                )
                return filter_result(result)[0]
        except GuardDeniedError as error:
            return default_tool_error_function(context, error)

    guarded = copy.copy(tool)
    guarded.on_invoke_tool = invoke
    return guarded


def guard(target: Agent[Any] | FunctionTool) -> Agent[Any] | FunctionTool:
    if isinstance(target, FunctionTool):
        return _guard_tool(target)
    if target.mcp_servers:
        raise TypeError(f"The tools that {target.name} gets from MCP servers cannot be guarded")
    return target.clone(tools=[_guard_tool(tool) for tool in target.tools])
