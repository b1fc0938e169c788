"""Guards LangChain and LangGraph tools. A denied call raises a ToolException."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any

from langchain_core.messages import ToolMessage
from langchain_core.runnables import RunnableConfig
from langchain_core.tools import BaseTool, InjectedToolCallId, StructuredTool, Tool, ToolException

from .guard import GuardDeniedError, guarded_call
from .recording import recorded, recorded_async


class _DeniedError(ToolException):
    pass


def guard_tool(tool: BaseTool) -> BaseTool:
    function_tool = tool if isinstance(tool, StructuredTool | Tool) else _to_structured_tool(tool)
    # The arguments that the model supplies. LangChain injects the others, such as a graph's state.
    arg_names = list(function_tool.args)
    call_id_names = _call_id_names(function_tool)

    def name_args(args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> dict[str, Any]:
        return dict(zip(arg_names, args, strict=False)) | {
            n: kwargs[n] for n in arg_names if n in kwargs
        }

    def call_id_in(kwargs: Mapping[str, Any]) -> str | None:
        """The tool call's id, if the tool asks for it or for a ToolRuntime."""
        ids = (
            value if name in call_id_names else getattr(value, "tool_call_id", None)
            for name, value in kwargs.items()
            if name not in arg_names
        )
        return next(filter(None, ids), None)

    @contextmanager
    def call(named_args: Mapping[str, Any]) -> Iterator[Callable[[Any], Any]]:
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
            named_args, call_id = name_args(args, kwargs), call_id_in(kwargs)
            with call(named_args) as filter_result:
                result, first_id = recorded(
                    tool.name, named_args, lambda: (function(*args, **kwargs), call_id)
                )
                _readdress(result, first_id, call_id)
                return filter_result(result)

        async def run_async(*args: Any, **kwargs: Any) -> Any:
            named_args, call_id = name_args(args, kwargs), call_id_in(kwargs)

            async def result_and_id() -> tuple[Any, str | None]:
                return await function(*args, **kwargs), call_id

            with call(named_args) as filter_result:
                result, first_id = await recorded_async(tool.name, named_args, result_and_id)
                _readdress(result, first_id, call_id)
                return filter_result(result)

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


def _call_id_names(tool: BaseTool) -> set[str]:
    return {
        name
        for name, field in getattr(tool.args_schema, "model_fields", {}).items()
        for note in field.metadata
        if note is InjectedToolCallId or isinstance(note, InjectedToolCallId)
    }


def _readdress(result: Any, recorded_id: str | None, call_id: str | None) -> None:
    """Makes a recorded ToolMessage answer this call, whose id may differ from the first."""
    if call_id is None or call_id == recorded_id:
        return
    if isinstance(result, ToolMessage):
        if result.tool_call_id == recorded_id:
            result.tool_call_id = call_id
    elif isinstance(result, list | tuple | dict):
        for item in result.values() if isinstance(result, dict) else result:
            _readdress(item, recorded_id, call_id)
    elif hasattr(result, "goto"):  # LangGraph's Command.
        _readdress(result.update, recorded_id, call_id)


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
