"""One seat's guard in one run. It decides and records, and leaves all sending to `report`."""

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

#: Takes a tool's result, in one part or several, and gives the parts that the agent may see.
Release = Callable[..., list[Any]]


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
    #: Gets each audit entry, in whichever thread made the call.
    report: Callable[[dict[str, Any]], None]


class Guard:
    def __init__(self, seat: GuardedSeat) -> None:
        self._seat = seat
        self._lock = threading.Lock()
        self._chain = str(uuid.uuid4())
        self._seq, self._last_hash = 0, _GENESIS
        self._policy_hash = _hash_of_policy(seat.policy)
        self._call_times: dict[tuple[str, str], list[float]] = {}
        self._dismissal: str | None = None

    @contextmanager
    def on_duty(self) -> Iterator[None]:
        """Makes this the guard of the tools called here, and in tasks and threads started here."""
        token = _current.set(self)
        try:
            yield
        finally:
            # A thread can outlive its run, and must not go on using tools unseen.
            self._dismissal = self._dismissal or "the agent has left the run"
            _current.reset(token)

    @contextmanager
    def call(self, tool: str, args: Mapping[str, Any]) -> Iterator[Release]:
        """Checks a call. Run the tool inside, and pass its result through what this yields."""
        plain = to_json(args)
        about = {"tool": tool, "toolCallId": str(uuid.uuid4()), "args_hash": hash_of(plain)}
        verdict = self._decide("call_tool", tool, {"args": plain, "run": self._seat.context})
        if exceeded := self._spend(tool, verdict.permits):
            verdict = denial(exceeded)
        if not verdict.permits:
            raise self._deny(tool, {**about, "point": "check"}, verdict)

        obligations = [each for rule in verdict.permits.values() for each in rule.obligations]
        redactions = [each for each in obligations if not isinstance(each, RateLimit)]
        names = sorted({each.name for each in obligations})
        allowed = {**about, "decision": "allow", "reasons": verdict.reasons, "obligations": names}
        outcome = {"outcome": "error"}
        withheld = False

        def withhold(reason: str) -> GuardDeniedError:
            nonlocal withheld
            withheld = True
            return self._deny(tool, {**about, "point": "egress"}, denial([reason]))

        def release(*parts: Any) -> list[Any]:
            if self._dismissal:
                raise withhold(self._dismissal)
            try:
                seen = [redact(each, redactions) if redactions else each for each in to_json(parts)]
            except NoFieldsError:
                raise withhold("the result has no fields to redact") from None
            outcome.update(outcome="ok", result_hash=hash_of(seen[0] if len(seen) == 1 else seen))
            return seen if redactions else list(parts)

        self._record("tool.called", {**allowed, "point": "check"})
        try:
            yield release
        finally:
            if not withheld:
                self._record("tool.completed", {**allowed, "point": "egress", **outcome})

    def admits(self, message_type: str, sender: str, sender_role: str) -> bool:
        """Only a refusal is recorded: the session's own history lists what was let in."""
        verdict = self._decide(
            "receive", message_type, {"sender": sender, "senderRole": sender_role}
        )
        if not verdict.permits:
            about = {"point": "incoming", "message_type": message_type, "from": sender}
            self._deny(f"{message_type} from {sender}", about, verdict)
        return bool(verdict.permits)

    def revoke(self) -> None:
        if not self._dismissal:
            self._dismissal = _REVOKED
            self._deny("everything from now on", {"point": "lifecycle"}, denial([_REVOKED]))

    def _decide(self, action: Action, resource: str, facts: Mapping[str, Any]) -> Verdict:
        if self._dismissal:
            return denial([self._dismissal])
        seat, context = self._seat, to_cedar(to_json(facts))
        return decide(seat.policy, seat.participant, seat.role, action, resource, context)

    def _spend(self, tool: str, permits: Mapping[str, Rule]) -> list[str]:
        """Counts a call against each rate limit, or names the limits that leave no room for it."""
        now = time.monotonic()
        counted, exceeded = {}, []
        with self._lock:
            for key, rule in permits.items():
                for limit in (each for each in rule.obligations if isinstance(each, RateLimit)):
                    earlier = self._call_times.get((key, tool), [])
                    times = [at for at in earlier if now - at < limit.seconds]
                    counted[key, tool] = [*times, now]
                    if len(times) >= limit.calls:
                        exceeded.append(f"@rate_limit of {rule.name} is used up")
            if not exceeded:
                self._call_times.update(counted)
        return exceeded

    def _deny(self, what: str, about: Mapping[str, Any], verdict: Verdict) -> GuardDeniedError:
        error = GuardDeniedError(what, verdict.reasons)
        print(f"{error} ({verdict.detail})" if verdict.detail else error, file=sys.stderr)
        self._record("policy.denied", {**about, "decision": "deny", "reasons": verdict.reasons})
        return error

    def _record(self, kind: str, facts: Mapping[str, Any]) -> None:
        with self._lock:
            entry = {
                **facts,
                "type": kind,
                "session": self._seat.session,
                "participant": self._seat.participant,
                "at": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
                "chain": self._chain,
                "seq": self._seq + 1,
                "prev_hash": self._last_hash,
                "policy_hash": self._policy_hash,
            }
            self._seq, self._last_hash = self._seq + 1, hash_of(entry)
            self._seat.report({**entry, "self_hash": self._last_hash})


_current: ContextVar[Guard] = ContextVar("guard")


@contextmanager
def guarded_call(tool: str, args: Mapping[str, Any]) -> Iterator[Release]:
    """`Guard.call` for the run in hand, so that a tool is built once and serves every run."""
    guard = _current.get(None)
    if guard is None:
        error = GuardDeniedError(tool, ["no guard is on duty: serve the agent through with_guard"])
        print(error, file=sys.stderr)
        raise error
    with guard.call(tool, args) as release:
        yield release
