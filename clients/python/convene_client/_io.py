"""All that differs between the two clients.

The logic is written once, as coroutines that await only an `Io`. `BlockingIo` never suspends, so
`run_blocking` can run those coroutines to their end without an event loop or a thread.
"""

import asyncio
import time
from collections.abc import AsyncGenerator, Awaitable, Callable
from typing import Protocol, TypeVar, cast

import httpx

T = TypeVar("T")


class Io(Protocol):
    @property
    def http(self) -> httpx.Client | httpx.AsyncClient: ...
    async def send(self, request: httpx.Request) -> httpx.Response:
        """Returns once the headers have arrived."""

    def chunks(self, response: httpx.Response) -> AsyncGenerator[bytes, None]: ...
    async def close(self, response: httpx.Response) -> None: ...
    async def sleep(self, seconds: float) -> None: ...
    async def read_file(self, read: Callable[[], bytes]) -> bytes: ...


class AsyncIo:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self.http = http

    async def send(self, request: httpx.Request) -> httpx.Response:
        return await self.http.send(request, stream=True)

    async def chunks(self, response: httpx.Response) -> AsyncGenerator[bytes, None]:
        async for chunk in response.aiter_bytes():
            yield chunk

    async def close(self, response: httpx.Response) -> None:
        await response.aclose()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def read_file(self, read: Callable[[], bytes]) -> bytes:
        return await asyncio.to_thread(read)


class BlockingIo:
    def __init__(self, http: httpx.Client) -> None:
        self.http = http

    async def send(self, request: httpx.Request) -> httpx.Response:
        return self.http.send(request, stream=True)

    async def chunks(self, response: httpx.Response) -> AsyncGenerator[bytes, None]:
        for chunk in response.iter_bytes():
            yield chunk

    async def close(self, response: httpx.Response) -> None:
        response.close()

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)  # noqa: ASYNC251

    async def read_file(self, read: Callable[[], bytes]) -> bytes:
        return read()


def run_blocking(work: Awaitable[T]) -> T:
    try:
        next(work.__await__())
    except StopIteration as end:
        return cast(T, end.value)
    raise RuntimeError("A blocking call awaited something other than its Io.")
