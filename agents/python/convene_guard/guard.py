"""The guard for one seat in one run. Checks each request and passes audit entries to `report`."""

import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from .obligations import NoFieldsError, RateLimit, redact
from .policy import Action, Rule, Verdict, decide, denial
from .values import hash_of, to_cedar, to_json

_GENESIS = f"sha256:{'0' * 64}"
_REVOKED = "the participant is revoked"
_hash_of_policy = lru_cache(maxsize=100)(hash_of)

#: Takes a tool's result, as one or more parts, and returns the parts after redaction.
ResultFilter = Callable[..., list[Any]]
#: Deprecated: use `ResultFilter`.
Release = ResultFilter


class GuardDeniedError(Exception):
    def __init__(self, tool: str, reasons: Sequence[str]) -> None:
        super().__init__(f"The guard denied {tool}: {'; '.join(reasons)}")
        self.reasons = reasons


@dataclass(frozen=True)
class GuardedSeat:
    session: str
    participant: str
    role: str
    policy: str | None
    #: The run's context, which policies read as `context.run`.
    context: Mapping[str, Any]
    #: Called with each audit entry, on the thread that made the tool call.
    report: Callable[[dict[str, Any]], None]


class Guard:
    def __init__(self, seat: GuardedSeat) -> None:
        self._seat = seat
        self._lock = threading.Lock()
        self._chain_id = str(uuid.uuid4())
        self._seq, self._last_hash = 0, _GENESIS
        self._policy_hash = _hash_of_policy(seat.policy)
        self._call_times: dict[tuple[str, str], list[float]] = {}
        self._disabled_reason: str | None = None

    @contextmanager
    def activate(self) -> Iterator[None]:
        """Makes this guard check the tool calls in the block, and in its tasks and threads."""
        token = _current_guard.set(self)
        try:
            yield
        finally:
            # Deny later calls: a thread can outlive its run, and its calls would not be audited.
            self._disabled_reason = self._disabled_reason or "the agent has left the run"
            _current_guard.reset(token)

    #: Deprecated: use `activate`.
    on_duty = activate

    @contextmanager
    def call(self, tool: str, args: Mapping[str, Any]) -> Iterator[ResultFilter]:
        """Checks a call. Run the tool in the block, and pass its result to the yielded filter."""
        json_args = to_json(args)
        audit_fields = {
            "tool": tool,
            "toolCallId": str(uuid.uuid4()),
            "args_hash": hash_of(json_args),
        }
        verdict = self._decide("call_tool", tool, {"args": json_args, "run": self._seat.context})
        if exceeded := self._consume_rate_limits(tool, verdict.permits):
            verdict = denial(exceeded)
        if not verdict.permits:
            raise self._deny(tool, {**audit_fields, "point": "check"}, verdict)

        obligations = [each for rule in verdict.permits.values() for each in rule.obligations]
        redactions = [each for each in obligations if not isinstance(each, RateLimit)]
        names = sorted({each.name for each in obligations})
        allowed = {
            **audit_fields,
            "decision": "allow",
            "reasons": verdict.reasons,
            "obligations": names,
        }
        outcome = {"outcome": "error"}
        withheld = False

        def withhold(reason: str) -> GuardDeniedError:
            nonlocal withheld
            withheld = True
            return self._deny(tool, {**audit_fields, "point": "egress"}, denial([reason]))

        def filter_result(*parts: Any) -> list[Any]:
            if self._disabled_reason:
                raise withhold(self._disabled_reason)
            try:
                visible = [
                    redact(each, redactions) if redactions else each for each in to_json(parts)
                ]
            except NoFieldsError:
                raise withhold("the result has no fields to redact") from None
            outcome.update(
                outcome="ok", result_hash=hash_of(visible[0] if len(visible) == 1 else visible)
            )
            return visible if redactions else list(parts)

        self._record("tool.called", {**allowed, "point": "check"})
        try:
            yield filter_result
        finally:
            if not withheld:
                self._record("tool.completed", {**allowed, "point": "egress", **outcome})

    def admits(self, message_type: str, sender: str, sender_role: str) -> bool:
        """Checks an incoming message. Only denials are audited: the history has the rest."""
        verdict = self._decide(
            "receive", message_type, {"sender": sender, "senderRole": sender_role}
        )
        if not verdict.permits:
            audit_fields = {"point": "incoming", "message_type": message_type, "from": sender}
            self._deny(f"{message_type} from {sender}", audit_fields, verdict)
        return bool(verdict.permits)

    def revoke(self) -> None:
        if not self._disabled_reason:
            self._disabled_reason = _REVOKED
            self._deny("everything from now on", {"point": "lifecycle"}, denial([_REVOKED]))

    def _decide(self, action: Action, resource: str, fields: Mapping[str, Any]) -> Verdict:
        if self._disabled_reason:
            return denial([self._disabled_reason])
        seat, context = self._seat, to_cedar(to_json(fields))
        return decide(seat.policy, seat.participant, seat.role, action, resource, context)

    def _consume_rate_limits(self, tool: str, permits: Mapping[str, Rule]) -> list[str]:
        """Returns a reason for each exhausted rate limit. If there is none, counts the call."""
        now = time.monotonic()
        updated_times, exceeded = {}, []
        with self._lock:
            for key, rule in permits.items():
                for limit in (each for each in rule.obligations if isinstance(each, RateLimit)):
                    earlier = self._call_times.get((key, tool), [])
                    times = [at for at in earlier if now - at < limit.seconds]
                    updated_times[key, tool] = [*times, now]
                    if len(times) >= limit.calls:
                        exceeded.append(f"@rate_limit of {rule.name} is used up")
            if not exceeded:
                self._call_times.update(updated_times)
        return exceeded

    def _deny(
        self, subject: str, audit_fields: Mapping[str, Any], verdict: Verdict
    ) -> GuardDeniedError:
        error = GuardDeniedError(subject, verdict.reasons)
        print(f"{error} ({verdict.detail})" if verdict.detail else error, file=sys.stderr)
        self._record(
            "policy.denied", {**audit_fields, "decision": "deny", "reasons": verdict.reasons}
        )
        return error

    def _record(self, entry_type: str, fields: Mapping[str, Any]) -> None:
        with self._lock:
            entry = {
                **fields,
                "type": entry_type,
                "session": self._seat.session,
                "participant": self._seat.participant,
                "at": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
                "chain": self._chain_id,
                "seq": self._seq + 1,
                "prev_hash": self._last_hash,
                "policy_hash": self._policy_hash,
            }
            self._seq, self._last_hash = self._seq + 1, hash_of(entry)
            self._seat.report({**entry, "self_hash": self._last_hash})


_current_guard: ContextVar[Guard] = ContextVar("guard")


@contextmanager
def guarded_call(tool: str, args: Mapping[str, Any]) -> Iterator[ResultFilter]:
    """Calls `Guard.call` on the current run's guard, so that one tool object serves every run."""
    guard = _current_guard.get(None)
    if guard is None:
        error = GuardDeniedError(tool, ["no guard is on duty: serve the agent through with_guard"])
        print(error, file=sys.stderr)
        raise error
    with guard.call(tool, args) as filter_result:
        yield filter_result
