"""What `answer` is given: JSON whose keys can also be read as attributes."""

import asyncio
import inspect
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from convene_kit.steps import Steps


class Record(dict[str, Any]):
    """A key that is also a method of `dict`, such as `items`, needs brackets."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no {name!r} among {', '.join(self) or 'no keys'}")
        return self[name]


class Case(Record):
    # A process answers one case. With this state in the class, a case can be copied and pickled.
    gateway: ClassVar[Record]
    _steps: ClassVar["Steps | None"] = None
    _lock: ClassVar[threading.Lock] = threading.Lock()

    async def step(self, name: str, function: Callable[[], object]) -> Any:
        """Calls `function` and records its JSON result, which a restarted seat gets instead.

        A function that is not async is called in a thread.
        """

        async def call() -> object:
            result = await asyncio.to_thread(function)
            return await result if inspect.isawaitable(result) else result

        return await self._open_steps().run_async(name, call)

    def step_sync(self, name: str, function: Callable[[], object]) -> Any:
        """`step` for code that is not async."""
        return self._open_steps().run(name, function)

    @classmethod
    def _open_steps(cls) -> "Steps":
        # Imported late, because a seat's own requirements need not include the kit's.
        try:
            from convene_kit.gateway import Gateway, GatewayClient
            from convene_kit.steps import Steps
        except ModuleNotFoundError as error:
            raise ImportError("Steps need macp-sdk-python in the seat's requirements") from error

        with cls._lock:
            if cls._steps is None:
                cls._steps = Steps(GatewayClient(Gateway(cls.gateway.url, cls.gateway.token)))
            return cls._steps
