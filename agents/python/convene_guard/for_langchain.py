"""LangChain's tools, which are LangGraph's too. A denial is a ToolException."""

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
    plain = tool if isinstance(tool, StructuredTool | Tool) else _as_functions(tool)
    # What the model fills in. The rest, such as a graph's state, is injected.
    names = list(plain.args)

    @contextmanager
    def call(args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> Iterator[Callable[[Any], Any]]:
        given = dict(zip(names, args, strict=False)) | {n: kwargs[n] for n in names if n in kwargs}
        try:
            with guarded_call(tool.name, given) as release:
                if plain.response_format == "content_and_artifact":
                    yield lambda pair: tuple(release(*pair))
                else:
                    yield lambda result: release(result)[0]
        except GuardDeniedError as error:
            raise _DeniedError(str(error)) from error

    def guarded(function: Callable[..., Any], is_async: bool) -> Callable[..., Any]:
        def run(*args: Any, **kwargs: Any) -> Any:
            with call(args, kwargs) as release:
                return release(function(*args, **kwargs))

        async def run_async(*args: Any, **kwargs: Any) -> Any:
            with call(args, kwargs) as release:
                return release(await function(*args, **kwargs))

        # LangChain reads the signature to see what it should inject.
        return wraps(function)(run_async if is_async else run)

    return plain.model_copy(
        update={
            "func": plain.func and guarded(plain.func, is_async=False),
            "coroutine": plain.coroutine and guarded(plain.coroutine, is_async=True),
            "handle_tool_error": plain.handle_tool_error or _tell_of_denial,
        }
    )


def _tell_of_denial(error: ToolException) -> str:
    """The model gets a ToolMessage whose status is `error`. Other errors are raised as before."""
    if isinstance(error, _DeniedError):
        return str(error)
    raise error


def _as_functions(tool: BaseTool) -> StructuredTool:
    """A tool written as a class has no function to wrap, so it is called from one that has."""
    if tool.response_format != "content":
        raise TypeError(f"To guard {tool.name}, which returns an artifact, write it with @tool")
    # Callbacks would see the result before it is redacted.
    unobserved = RunnableConfig(callbacks=[])

    def run(**kwargs: Any) -> Any:
        return tool.invoke(kwargs, unobserved)

    async def run_async(**kwargs: Any) -> Any:
        return await tool.ainvoke(kwargs, unobserved)

    return StructuredTool(
        name=tool.name,
        description=tool.description,
        args_schema=tool.args_schema or tool.get_input_schema(),
        return_direct=tool.return_direct,
        func=run,
        coroutine=run_async,
    )
