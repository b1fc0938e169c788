"""One seat's view of one session: its history so far, and safe ways to add to it."""

import asyncio
import json
import sys
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Future

import grpc
from google.protobuf.message import Message
from macp.v1.core_pb2 import SessionMetadata
from macp.v1.envelope_pb2 import SESSION_STATE_OPEN, SESSION_STATE_SUSPENDED, Envelope
from macp_sdk.async_client import AsyncMacpClient
from macp_sdk.auth import AuthConfig
from macp_sdk.envelope import build_envelope, build_signal_payload
from macp_sdk.errors import MacpAckError, MacpSdkError, MacpTransportError

from .bootstrap import Bootstrap
from .feed import Feed, SessionEndedError
from .retrying import TRANSIENT_REFUSALS, TRANSIENT_STATUSES, backoff

_MESSAGE_ID_NAMESPACE = uuid.UUID("5d0c1f0e-7a52-4c56-9d0b-3f6f1b6a8e24")


class Session:
    def __init__(self, bootstrap: Bootstrap, client: AsyncMacpClient) -> None:
        self.bootstrap = bootstrap
        self.client = client
        self._auth = AuthConfig.for_bearer(
            bootstrap.auth_token, expected_sender=bootstrap.participant_id
        )
        #: A hook for guards. A peer's message that it refuses stays out of `messages`.
        self.admit: Callable[[Envelope], bool] = lambda _: True
        self._history: dict[str, Envelope] = {}
        self._refused: set[str] = set()
        self._loop = asyncio.get_running_loop()
        self._signals_under_way: set[Future[None]] = set()
        self._is_over = False
        self._feed = Feed(client, self._auth, bootstrap.session_id)

    def messages(self, message_type: str) -> list[Envelope]:
        """The accepted messages of a type that `until` has read so far, oldest first."""
        return [
            each for each in self._of_type(message_type) if each.message_id not in self._refused
        ]

    def senders(self, message_type: str) -> set[str]:
        """Who has sent a message of a type, even one that a guard has kept from this agent."""
        return {each.sender for each in self._of_type(message_type)}

    async def until(self, condition: Callable[[], object]) -> None:
        """Reads the session, from its first message on, until the condition holds."""
        while not condition():
            envelope = await self._feed.next()
            self._take(envelope)
            if envelope.message_type == "Commitment" and not condition():
                raise SessionEndedError

    async def catch_up(self) -> None:
        """Reads all that the session holds now."""
        for envelope in await self._feed.history():
            self._take(envelope)

    async def send(self, message_type: str, payload: Message, step: str = "") -> None:
        """Sends at most one message of a type and step, however often the agent restarts."""
        # This message may end the session, and later Signals would miss the run.
        await self.flush_signals()
        await self._deliver(
            build_envelope(
                mode=self.bootstrap.mode,
                session_id=self.bootstrap.session_id,
                sender=self.bootstrap.participant_id,
                message_type=message_type,
                message_id=self._message_id(message_type, step),
                payload=payload.SerializeToString(),
            )
        )

    async def signal(self, name: str, data: Mapping[str, object], confidence: float = 1) -> None:
        """Tells the run's observers something. The runtime stores no Signal, so it may repeat."""
        payload = build_signal_payload(
            signal_type=name,
            data=json.dumps(data).encode(),
            confidence=confidence,
            correlation_session_id=self.bootstrap.session_id,
        ).SerializeToString()
        await self._deliver(
            build_envelope(
                mode="",
                session_id="",
                sender=self.bootstrap.participant_id,
                message_type="Signal",
                message_id=self._message_id("Signal", payload.hex()),
                payload=payload,
            )
        )

    def signal_soon(self, name: str, data: Mapping[str, object]) -> None:
        """Sends a Signal without waiting, from any thread. It goes before the next message."""
        if not self._is_over:
            sending = asyncio.run_coroutine_threadsafe(self._try_signal(name, data), self._loop)
            self._signals_under_way.add(sending)
            sending.add_done_callback(self._signals_under_way.discard)

    async def flush_signals(self) -> None:
        if under_way := self._signals_under_way.copy():
            await asyncio.wait([asyncio.wrap_future(each) for each in under_way])

    def close(self) -> None:
        self._is_over = True
        for each in self._signals_under_way.copy():
            each.cancel()
        self._feed.close()

    async def _try_signal(self, name: str, data: Mapping[str, object]) -> None:
        try:
            await self.signal(name, data)
        except MacpSdkError as error:
            print(f"The Signal {name} was not delivered: {error}", file=sys.stderr)

    def _take(self, envelope: Envelope) -> None:
        if envelope.message_id not in self._history:
            self._history[envelope.message_id] = envelope
            if envelope.sender != self.bootstrap.participant_id and not self.admit(envelope):
                self._refused.add(envelope.message_id)

    def _of_type(self, message_type: str) -> list[Envelope]:
        return [each for each in self._history.values() if each.message_type == message_type]

    def _message_id(self, message_type: str, step: str) -> str:
        name = [self.bootstrap.session_id, self.bootstrap.participant_id, message_type, step]
        return str(uuid.uuid5(_MESSAGE_ID_NAMESPACE, json.dumps(name)))

    async def _deliver(self, envelope: Envelope) -> None:
        """Tries until the runtime takes or refuses it. The host ends the wait, at the TTL."""
        for delay in backoff():
            try:
                await self.client.send(envelope, auth=self._auth)
                return
            except MacpAckError as error:
                if error.failure.code == "SESSION_NOT_OPEN":
                    # A suspended session refuses with the same code as one that has ended.
                    state = (await self._describe()).state
                    if state not in (SESSION_STATE_OPEN, SESSION_STATE_SUSPENDED):
                        raise SessionEndedError from error
                elif error.failure.code not in TRANSIENT_REFUSALS:
                    raise
            except MacpTransportError as error:
                if error.code not in TRANSIENT_STATUSES:
                    raise
            await asyncio.sleep(delay)

    async def _describe(self) -> SessionMetadata:
        delays = backoff()
        while True:
            try:
                answer = await self.client.get_session(self.bootstrap.session_id, auth=self._auth)
                return answer.metadata
            except grpc.RpcError as error:
                if error.code().name not in TRANSIENT_STATUSES:
                    raise MacpTransportError(str(error.details())) from error
            await asyncio.sleep(next(delays))
