from collections.abc import Awaitable, Callable, Generator
from functools import wraps
from typing import Concatenate, ParamSpec, Self, TypeVar

import httpx

from ._api import Api
from ._io import AsyncIo, BlockingIo, run_blocking
from ._methods import Methods
from ._settings import find_api_key, find_url, is_loopback
from .records import Event

P = ParamSpec("P")
T = TypeVar("T")

# Each wait holds a connection, so httpx's limit of 100 would block the requests that end a wait.
_LIMITS = httpx.Limits(max_connections=None, max_keepalive_connections=20)


class AsyncConveneClient(Methods):
    """The client for asyncio. Its arguments and methods are those of `ConveneClient`."""

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        retry_for: float = 30,
        http_client: httpx.AsyncClient | None = None,
    ) -> None:
        server, key = find_url(url), find_api_key(api_key)
        self._owns_http = http_client is None
        self._http = http_client or httpx.AsyncClient(
            limits=_LIMITS,
            # With a transport of its own, httpx ignores the proxy variables.
            transport=httpx.AsyncHTTPTransport(limits=_LIMITS) if is_loopback(server) else None,
        )
        super().__init__(Api(AsyncIo(self._http), server, key, retry_for))

    async def close(self) -> None:
        if self._owns_http:
            await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


def _blocking(
    method: Callable[Concatenate[Methods, P], Awaitable[T]],
) -> Callable[Concatenate["ConveneClient", P], T]:
    @wraps(method)
    def call(self: "ConveneClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return run_blocking(method(self._methods, *args, **kwargs))

    return call


class ConveneClient:
    """The blocking client. Threads may share one.

    Args:
        url: Default: `CONVENE_URL`, else the stack that is up on `CONVENE_DATA_DIR`.
        api_key: Default: `CONVENE_API_KEY`.
        retry_for: For how many seconds a request is retried after a transient error.
        http_client: For your own TLS or proxy settings. `close` leaves it open.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        retry_for: float = 30,
        http_client: httpx.Client | None = None,
    ) -> None:
        server, key = find_url(url), find_api_key(api_key)
        self._owns_http = http_client is None
        self._http = http_client or httpx.Client(
            limits=_LIMITS,
            transport=httpx.HTTPTransport(limits=_LIMITS) if is_loopback(server) else None,
        )
        self._methods = Methods(Api(BlockingIo(self._http), server, key, retry_for))

    decide = _blocking(Methods.decide)
    start_run = _blocking(Methods.start_run)
    wait_for_decision = _blocking(Methods.wait_for_decision)
    get_run = _blocking(Methods.get_run)
    cancel_run = _blocking(Methods.cancel_run)
    upload_file = _blocking(Methods.upload_file)
    list_reviews = _blocking(Methods.list_reviews)
    get_review = _blocking(Methods.get_review)
    answer_review = _blocking(Methods.answer_review)
    start_backtest = _blocking(Methods.start_backtest)
    get_backtest = _blocking(Methods.get_backtest)
    wait_for_backtest = _blocking(Methods.wait_for_backtest)
    list_backtest_rows = _blocking(Methods.list_backtest_rows)
    cancel_backtest = _blocking(Methods.cancel_backtest)
    request = _blocking(Methods.request)

    def events(
        self, run_id: str, *, after_seq: int = 0, timeout: float | None = None
    ) -> Generator[Event, None, None]:
        """Yields the run's events, once each and in order, until it ends. Reconnects if needed."""
        events = self._methods.events(run_id, after_seq=after_seq, timeout=timeout)
        try:
            while True:
                yield run_blocking(anext(events))
        except StopAsyncIteration:
            return
        finally:
            run_blocking(events.aclose())

    def close(self) -> None:
        if self._owns_http:
            self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
