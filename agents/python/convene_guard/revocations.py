"""Listens for revocations. WatchSignals streams every session's Signals, so runs share a stream."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import grpc
from macp.v1.core_pb2 import SignalPayload, WatchSignalsRequest
from macp.v1.envelope_pb2 import Envelope
from macp_sdk.async_client import AsyncMacpClient

from convene_kit import Session
from convene_kit.retrying import backoff

# Only this sender can revoke. The runtime authenticates senders, so an agent cannot revoke a peer.
_ORCHESTRATOR = "convene-orchestrator"
_AUTH_ERRORS = (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED)


class _SignalWatch:
    def __init__(self, client: AsyncMacpClient) -> None:
        self.listeners: dict[Session, Callable[[], None]] = {}
        self.opened = asyncio.Event()
        self.task = asyncio.create_task(self._read_loop(client))

    async def _read_loop(self, client: AsyncMacpClient) -> None:
        delays = backoff()
        while True:
            token = next(reversed(self.listeners)).bootstrap.auth_token
            metadata = [("authorization", f"Bearer {token}")]
            call = client.stub.WatchSignals(WatchSignalsRequest(), metadata=metadata)
            try:
                await call.wait_for_connection()
                self.opened.set()
                delays = backoff()
                async for response in call:
                    self._handle_signal(response.envelope)
            except grpc.RpcError as error:
                # Stop waiting: the session's stream fails with the same error, and the kit reports
                # that.
                if error.code() in _AUTH_ERRORS:
                    self.opened.set()
            finally:
                call.cancel()
            await asyncio.sleep(next(delays))

    def _handle_signal(self, envelope: Envelope) -> None:
        if envelope.sender != _ORCHESTRATOR:
            return
        signal = SignalPayload.FromString(envelope.payload)
        if signal.signal_type != "participant.revoked":
            return
        revoked = (signal.correlation_session_id, json.loads(signal.data)["participantId"])
        for session, on_revoked in self.listeners.items():
            if (session.bootstrap.session_id, session.bootstrap.participant_id) == revoked:
                on_revoked()


_watches: dict[AsyncMacpClient, _SignalWatch] = {}


@asynccontextmanager
async def listen_for_revocation(
    session: Session, on_revoked: Callable[[], None]
) -> AsyncIterator[None]:
    """Calls `on_revoked` if the session's seat is revoked. Enters once the stream is open."""
    client = session.client
    watch = _watches[client] = _watches.get(client) or _SignalWatch(client)
    watch.listeners[session] = on_revoked
    try:
        await watch.opened.wait()
        yield
    finally:
        del watch.listeners[session]
        if not watch.listeners:
            _watches.pop(client).task.cancel()
