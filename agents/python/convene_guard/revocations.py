"""Hears revocations. The feed carries every session's Signals, so a process's runs share one."""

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

# The runtime vouches for the sender, so no agent can revoke a peer.
_ORCHESTRATOR = "convene-orchestrator"
_REFUSALS = (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED)


class _Watch:
    def __init__(self, client: AsyncMacpClient) -> None:
        self.listeners: dict[Session, Callable[[], None]] = {}
        self.opened = asyncio.Event()
        self.reading = asyncio.create_task(self._keep_reading(client))

    async def _keep_reading(self, client: AsyncMacpClient) -> None:
        delays = backoff()
        while True:
            token = next(reversed(self.listeners)).bootstrap.auth_token
            metadata = [("authorization", f"Bearer {token}")]
            call = client.stub.WatchSignals(WatchSignalsRequest(), metadata=metadata)
            try:
                await call.wait_for_connection()
                self.opened.set()
                delays = backoff()
                async for answer in call:
                    self._hear(answer.envelope)
            except grpc.RpcError as error:
                # The session's own stream is refused too, and the kit reports that.
                if error.code() in _REFUSALS:
                    self.opened.set()
            finally:
                call.cancel()
            await asyncio.sleep(next(delays))

    def _hear(self, envelope: Envelope) -> None:
        if envelope.sender != _ORCHESTRATOR:
            return
        signal = SignalPayload.FromString(envelope.payload)
        if signal.signal_type != "participant.revoked":
            return
        revoked = (signal.correlation_session_id, json.loads(signal.data)["participantId"])
        for session, on_revoked in self.listeners.items():
            if (session.bootstrap.session_id, session.bootstrap.participant_id) == revoked:
                on_revoked()


_watches: dict[AsyncMacpClient, _Watch] = {}


@asynccontextmanager
async def listening(session: Session, on_revoked: Callable[[], None]) -> AsyncIterator[None]:
    """Enters once a revocation of the session's seat would be heard."""
    client = session.client
    watch = _watches[client] = _watches.get(client) or _Watch(client)
    watch.listeners[session] = on_revoked
    try:
        await watch.opened.wait()
        yield
    finally:
        del watch.listeners[session]
        if not watch.listeners:
            _watches.pop(client).reading.cancel()
