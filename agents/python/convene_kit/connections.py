"""A pool of connections to the runtime, shared by runs. Each call carries its own token."""

from collections.abc import Iterator
from contextlib import contextmanager

import grpc
from macp.v1.core_pb2_grpc import MACPRuntimeServiceStub
from macp_sdk.async_client import AsyncMacpClient

from .bootstrap import Bootstrap
from .loopback import is_loopback

# The runtime allows 128 streams per connection and stalls the rest. Leave room for unary calls.
SESSIONS_PER_CONNECTION = 100

_CHANNEL_OPTIONS = [
    # Otherwise gRPC puts every channel to one address on the same connection.
    ("grpc.use_local_subchannel_pool", 1),
    # gRPC's default backoff grows to two minutes, far longer than a runtime restart takes.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # When a connection drops, gRPC's retries can loop until memory runs out. The kit retries
    # instead.
    ("grpc.enable_retries", 0),
]


class _Connection(AsyncMacpClient):
    """The SDK's client, on a channel with options that its constructor does not take."""

    def __init__(self, target: str, secure: bool, allow_insecure: bool) -> None:
        super().__init__(
            target=target, secure=secure, allow_insecure=allow_insecure, default_timeout=10
        )
        options = [*_CHANNEL_OPTIONS, ("grpc.enable_http_proxy", int(not is_loopback(target)))]
        self.channel = (
            grpc.aio.secure_channel(target, grpc.ssl_channel_credentials(), options)
            if secure
            else grpc.aio.insecure_channel(target, options)
        )
        self.stub = MACPRuntimeServiceStub(self.channel)
        self.sessions = 0


class ConnectionPool:
    def __init__(self) -> None:
        self._pools: dict[tuple[str, bool, bool], list[_Connection]] = {}

    @contextmanager
    def lease(self, bootstrap: Bootstrap) -> Iterator[AsyncMacpClient]:
        """Yields a client that has capacity for one more session stream."""
        key = (bootstrap.runtime_url, bootstrap.secure, bootstrap.allow_insecure)
        pool = self._pools.setdefault(key, [])
        connection = next((c for c in pool if c.sessions < SESSIONS_PER_CONNECTION), None)
        if connection is None:
            connection = _Connection(*key)
            pool.append(connection)
        connection.sessions += 1
        try:
            yield connection
        finally:
            connection.sessions -= 1
