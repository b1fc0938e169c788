"""One seat's view of one session: the history so far, and idempotent ways to send messages."""

import asyncio
import inspect
import json
import sys
import uuid
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, overload

import grpc
from google.protobuf.message import Message
from macp.v1.core_pb2 import ProgressPayload, SessionMetadata, SignalPayload
from macp.v1.envelope_pb2 import SESSION_STATE_OPEN, SESSION_STATE_SUSPENDED, Envelope
from macp_sdk.async_client import AsyncMacpClient
from macp_sdk.auth import AuthConfig
from macp_sdk.client import macp_error_code
from macp_sdk.envelope import build_envelope
from macp_sdk.errors import MacpAckError, MacpSdkError, MacpTransportError

from .bootstrap import Bootstrap
from .feed import Feed, SessionEndedError
from .gateway import GatewayClient
from .model import Model, open_model
from .payload_rules import InvalidPayloadError, Sending, payload_problem
from .retrying import backoff, is_transient
from .steps import Steps, enclosing_step_key

_MESSAGE_ID_NAMESPACE = uuid.UUID("5d0c1f0e-7a52-4c56-9d0b-3f6f1b6a8e24")


class Session:
    def __init__(self, bootstrap: Bootstrap, client: AsyncMacpClient) -> None:
        self.bootstrap = bootstrap
        self.client = client
        #: The base URLs and key for a vendor's own client. None if no worker hosts the agent.
        self.gateway = bootstrap.gateway
        self.gateway_client = GatewayClient(self.gateway) if self.gateway else None
        self.steps = Steps(self.gateway_client)
        self._auth = AuthConfig.for_bearer(
            bootstrap.auth_token, expected_sender=bootstrap.participant_id
        )
        #: A hook for guards. Returning False hides a peer's message from `messages`.
        self.admit: Callable[[Envelope], bool] = lambda _: True
        self._history: dict[str, Envelope] = {}
        self._denied_ids: set[str] = set()
        self._loop = asyncio.get_running_loop()
        self._pending_signals: set[Future[None]] = set()
        self._report_counts: Counter[str] = Counter()
        self._is_closed = False
        self._feed = Feed(client, self._auth, bootstrap.session_id)

    def messages(self, message_type: str) -> list[Envelope]:
        """The accepted messages of a type that `until` has read so far, oldest first."""
        return [
            each for each in self._of_type(message_type) if each.message_id not in self._denied_ids
        ]

    def senders(self, message_type: str) -> set[str]:
        """The senders of a message type, including senders of messages that the guard denied."""
        return {each.sender for each in self._of_type(message_type)}

    async def until(self, condition: Callable[[], object]) -> None:
        """Reads the session, from its first message on, until the condition holds."""
        while not condition():
            envelope = await self._feed.next()
            self._add_to_history(envelope)
            if envelope.message_type == "Commitment" and not condition():
                raise SessionEndedError

    async def catch_up(self) -> None:
        """Reads every message that the session has so far."""
        for envelope in await self._feed.history():
            self._add_to_history(envelope)

    async def send(self, message_type: str, payload: Message, step: str = "") -> None:
        """Sends at most one message of a type and step, however often the agent restarts.

        A Progress or a Signal without a step is sent for each call.
        """
        # This message may end the session, and Signals sent after that are not recorded in the run.
        await self.flush_signals()
        await self._send(message_type, payload, step)

    async def signal(self, name: str, data: Mapping[str, object], confidence: float = 1) -> None:
        """Sends a MACP Signal. A restarted agent sends it again, with the same id."""
        payload = SignalPayload(
            signal_type=name,
            data=json.dumps(data).encode(),
            confidence=confidence,
            correlation_session_id=self.bootstrap.session_id,
        )
        await self._send("Signal", payload)

    async def progress(self, fraction: float, message: str) -> None:
        """Reports progress, with `fraction` from 0 to 1. Sent again after a restart."""
        token = self.bootstrap.participant_id
        payload = ProgressPayload(progress_token=token, progress=fraction, total=1, message=message)
        await self.send("Progress", payload)

    def signal_soon(self, name: str, data: Mapping[str, object]) -> None:
        """Queues a Signal from any thread. The next `send` waits for queued Signals first."""
        if not self._is_closed:
            future = asyncio.run_coroutine_threadsafe(self._try_signal(name, data), self._loop)
            self._pending_signals.add(future)
            future.add_done_callback(self._pending_signals.discard)

    @overload
    def model(self, name: None = None) -> Model | None: ...

    @overload
    def model(self, name: str) -> Model: ...

    def model(self, name: str | None = None) -> Model | None:
        """A client for `provider/model`. Without a name: for CONVENE_MODEL, or None if unset."""
        report_usage = partial(self.signal_soon, "llm.call.completed")
        return open_model(name, self.gateway_client, report_usage)

    async def step(self, name: str, function: Callable[[], object]) -> Any:
        """Calls `function` and records its JSON result, which a restarted agent gets instead.

        A function that is not async is called in a thread.
        """

        async def call() -> object:
            is_async = inspect.iscoroutinefunction(function)
            result = function() if is_async else await asyncio.to_thread(function)
            return await result if inspect.isawaitable(result) else result

        return await self.steps.run_async(name, call)

    def step_sync(self, name: str, function: Callable[[], object]) -> Any:
        """`step` for code in a worker thread. It calls `function` on that thread."""
        return self.steps.run(name, function)

    async def flush_signals(self) -> None:
        if pending := self._pending_signals.copy():
            await asyncio.wait([asyncio.wrap_future(each) for each in pending])

    def close(self) -> None:
        self._is_closed = True
        for each in self._pending_signals.copy():
            each.cancel()
        self._feed.close()
        if self.gateway_client:
            self.gateway_client.close()

    async def _try_signal(self, name: str, data: Mapping[str, object]) -> None:
        try:
            await self.signal(name, data)
        except MacpSdkError as error:
            print(f"The Signal {name} was not delivered: {error}", file=sys.stderr)

    def _add_to_history(self, envelope: Envelope) -> None:
        if envelope.message_id not in self._history:
            self._history[envelope.message_id] = envelope
            if envelope.sender != self.bootstrap.participant_id and not self.admit(envelope):
                self._denied_ids.add(envelope.message_id)

    def _of_type(self, message_type: str) -> list[Envelope]:
        return [each for each in self._history.values() if each.message_type == message_type]

    def _message_id(self, message_type: str, step: str) -> str:
        name = [self.bootstrap.session_id, self.bootstrap.participant_id, message_type, step]
        return str(uuid.uuid5(_MESSAGE_ID_NAMESPACE, json.dumps(name)))

    def _report_step(self, message_type: str, content: bytes) -> str:
        """Numbers equal reports, so that each has its own id, and the same id after a restart."""
        # A recorded step does not send its reports again, so they are counted apart from the rest.
        scope = enclosing_step_key()
        name = json.dumps([content.hex(), scope]) if scope else content.hex()
        first_id = self._message_id(message_type, name)
        earlier = self._report_counts[first_id]
        self._report_counts[first_id] += 1
        return f"{name} {earlier}" if earlier else name

    async def _send(self, message_type: str, payload: Message, step: str = "") -> None:
        bootstrap = self.bootstrap
        content = payload.SerializeToString()
        is_signal = message_type == "Signal"
        if not step and (is_signal or message_type == "Progress"):
            step = self._report_step(message_type, content)
        envelope = build_envelope(
            # The runtime rejects a Signal that names a mode or a session.
            mode="" if is_signal else bootstrap.mode,
            session_id="" if is_signal else bootstrap.session_id,
            sender=bootstrap.participant_id,
            message_type=message_type,
            message_id=self._message_id(message_type, step),
            payload=content,
        )
        try:
            await self._deliver(envelope)
        except MacpAckError as error:
            sending = Sending(bootstrap.mode, message_type, envelope.sender, bootstrap.participants)
            problem = error.failure.code == "INVALID_ENVELOPE" and payload_problem(payload, sending)
            if problem:
                raise InvalidPayloadError(error, message_type, problem) from None
            raise

    async def _deliver(self, envelope: Envelope) -> None:
        """Retries until the runtime accepts or rejects the envelope, or the host stops the run.

        The host stops the run when the session's TTL expires.
        """
        for delay in backoff():
            try:
                await self.client.send(envelope, auth=self._auth)
                return
            except MacpAckError as error:
                if error.failure.code == "SESSION_NOT_OPEN":
                    # A suspended session refuses with the same code as one that has ended.
                    state = (await self._get_metadata()).state
                    if state not in (SESSION_STATE_OPEN, SESSION_STATE_SUSPENDED):
                        raise SessionEndedError from error
                elif not is_transient(error.failure.code):
                    raise
            except MacpTransportError as error:
                if not is_transient(error.macp_code, error.code):
                    raise
            await asyncio.sleep(delay)

    async def _get_metadata(self) -> SessionMetadata:
        delays = backoff()
        while True:
            try:
                response = await self.client.get_session(self.bootstrap.session_id, auth=self._auth)
                return response.metadata
            except grpc.RpcError as error:
                if not is_transient(macp_error_code(error), error.code().name):
                    raise MacpTransportError(str(error.details())) from error
            await asyncio.sleep(next(delays))
