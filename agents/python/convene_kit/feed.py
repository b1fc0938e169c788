"""Streams a session's envelopes from the runtime, and reconnects when the stream fails."""

import asyncio
from contextlib import suppress

from macp.v1.envelope_pb2 import Envelope, MACPError
from macp_sdk.async_client import AsyncMacpClient, AsyncMacpStream
from macp_sdk.auth import AuthConfig
from macp_sdk.client import UNBOUNDED
from macp_sdk.errors import MacpSdkError, MacpTimeoutError, MacpTransportError

from .retrying import backoff, is_transient

# If a sender dies during its call, the runtime may store the message but never broadcast it.
# So after this long without a message, the feed resubscribes and the runtime replays the history.
RECHECK_SECONDS = 5


class SessionEndedError(Exception):
    """The agent has nothing more to do in this session. The kit treats this as a normal finish."""


class Feed:
    """Resubscribes from the start when the stream fails or is idle, so envelopes may repeat."""

    def __init__(self, client: AsyncMacpClient, auth: AuthConfig, session_id: str) -> None:
        self._client = client
        self._auth = auth
        self._session_id = session_id
        self._stream: AsyncMacpStream | None = None
        self._refusal: MACPError | None = None

    async def next(self) -> Envelope:
        delays = backoff()
        while True:
            if envelope := await self._read(history_only=False):
                return envelope
            await asyncio.sleep(next(delays))

    async def history(self) -> list[Envelope]:
        """Returns every envelope that the session has so far."""
        self.close()
        envelopes = []
        while envelope := await self._read(history_only=True):
            envelopes.append(envelope)
        return envelopes

    def close(self) -> None:
        if self._stream:
            self._stream.cancel()
            self._stream = None

    async def _read(self, *, history_only: bool) -> Envelope | None:
        """Returns the next envelope, or None when the runtime has closed the stream normally."""
        delays = backoff()
        while True:
            try:
                stream = self._stream or await self._subscribe(history_only)
                envelope = await stream.read(timeout=RECHECK_SECONDS)
                if envelope:
                    return envelope
                if not self._refusal:
                    self.close()
                    return None
            except MacpTimeoutError:
                delays = backoff()
            except MacpTransportError as error:
                if error.macp_code == "HISTORY_UNAVAILABLE":
                    raise SessionEndedError from error
                if not is_transient(error.macp_code, error.code):
                    raise
            self.close()
            self._raise_if_permanent_refusal()
            await asyncio.sleep(next(delays))

    def _raise_if_permanent_refusal(self) -> None:
        refusal, self._refusal = self._refusal, None
        if refusal and refusal.code == "HISTORY_UNAVAILABLE":
            raise SessionEndedError
        if refusal and not is_transient(refusal.code):
            raise MacpSdkError(f"{refusal.code}: {refusal.message}")

    async def _subscribe(self, history_only: bool) -> AsyncMacpStream:
        def on_refusal(refusal: MACPError) -> None:
            # The runtime leaves a refused subscription open, and the SDK would wait on it forever.
            self._refusal = refusal
            self.close()

        stream = self._stream = self._client.open_stream(auth=self._auth, timeout=UNBOUNDED)
        stream.on_inline_error(on_refusal)
        # If the stream has already failed, the next read raises the cause.
        with suppress(MacpSdkError):
            await stream.send_subscribe(self._session_id)
        if history_only:
            # After a half-close, the runtime ends the stream when it has replayed the history.
            await stream.close()
        return stream
