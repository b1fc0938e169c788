"""Guards LangChain and LangGraph tools. A denied call raises a ToolException."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any

from langchain_core.runnables import RunnableConfig
from langchain_core.tools import BaseTool, StructuredTool, Tool, ToolException

from .guard import GuardDeniedError, guarded_call


class _DeniedError(ToolException):
    pass


def guard_tool(tool: BaseTool) -> BaseTool:
    function_tool = tool if isinstance(tool, StructuredTool | Tool) else _to_structured_tool(tool)
    # The arguments that the model supplies. LangChain injects the others, such as a graph's state.
    arg_names = list(function_tool.args)

    @contextmanager
    def call(args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> Iterator[Callable[[Any], Any]]:
        named_args = dict(zip(arg_names, args, strict=False)) | {
            n: kwargs[n] for n in arg_names if n in kwargs
        }
        try:
            with guarded_call(tool.name, named_args) as filter_result:
                if function_tool.response_format == "content_and_artifact":
                    yield lambda pair: tuple(filter_result(*pair))
                else:
                    yield lambda result: filter_result(result)[0]
        except GuardDeniedError as error:
            raise _DeniedError(str(error)) from error

    def guarded(function: Callable[..., Any], is_async: bool) -> Callable[..., Any]:
        def run(*args: Any, **kwargs: Any) -> Any:
            with call(args, kwargs) as filter_result:
                return filter_result(function(*args, **kwargs))

        async def run_async(*args: Any, **kwargs: Any) -> Any:
            with call(args, kwargs) as filter_result:
                return filter_result(await function(*args, **kwargs))

        # LangChain reads the signature to see what it should inject.
        return wraps(function)(run_async if is_async else run)

    return function_tool.model_copy(
        update={
            "func": function_tool.func and guarded(function_tool.func, is_async=False),
            "coroutine": function_tool.coroutine
            and guarded(function_tool.coroutine, is_async=True),
            "handle_tool_error": function_tool.handle_tool_error or _handle_denial,
        }
    )


def _handle_denial(error: ToolException) -> str:
    """Reports a denial to the model as a ToolMessage with status `error`. Re-raises the rest."""
    if isinstance(error, _DeniedError):
        return str(error)
    raise error


def _to_structured_tool(tool: BaseTool) -> StructuredTool:
    """Converts a class-based tool to a StructuredTool, whose functions can be wrapped."""
    if tool.response_format != "content":
        raise TypeError(f"To guard {tool.name}, which returns an artifact, write it with @tool")
    # Callbacks would see the result before it is redacted.
    no_callbacks = RunnableConfig(callbacks=[])

    def run(**kwargs: Any) -> Any:
        return tool.invoke(kwargs, no_callbacks)

    async def run_async(**kwargs: Any) -> Any:
        return await tool.ainvoke(kwargs, no_callbacks)

    return StructuredTool(
        name=tool.name,
        description=tool.description,
        args_schema=tool.args_schema or tool.get_input_schema(),
        return_direct=tool.return_direct,
        func=run,
        coroutine=run_async,
    )
