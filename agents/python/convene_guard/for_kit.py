"""Gives each run of a kit agent its guard: incoming messages, audit Signals and revocation."""

import asyncio
from dataclasses import dataclass
from typing import Any

from convene_kit import Agent, Session, SessionEndedError

from .guard import Guard, GuardedSeat
from .revocations import listening

# Repeated beside the entry, for clients that read only the top level.
_SUMMARY_FIELDS = ("tool", "toolCallId", "decision", "reasons")


@dataclass(frozen=True)
class GuardOptions:
    #: Cedar text for runs whose scenario names no policy. Without one, everything is denied.
    policy: str | None = None
    #: In a run with no policy at all, let peers' messages in. Tools stay denied.
    admit_without_policy: bool = False


def guard_agent(agent: Agent, options: GuardOptions) -> Agent:
    async def guarded(session: Session) -> None:
        policy = session.bootstrap.metadata.get("guard_policy", options.policy)
        guard = _guard_for(session, policy)
        with guard.on_duty():
            if policy is None and options.admit_without_policy:
                await agent(session)
            else:
                await _play_until_revoked(agent, session, guard)

    return guarded


def _guard_for(session: Session, policy: str | None) -> Guard:
    def report(entry: dict[str, Any]) -> None:
        summary = {key: entry[key] for key in _SUMMARY_FIELDS if key in entry}
        session.signal_soon(entry["type"], {**summary, "entry": entry})

    seat = session.bootstrap
    role = seat.metadata.get("role", "")
    return Guard(
        GuardedSeat(seat.session_id, seat.participant_id, role, policy, seat.context, report)
    )


async def _play_until_revoked(agent: Agent, session: Session, guard: Guard) -> None:
    roles = {member.participant_id: member.role for member in session.bootstrap.panel}
    session.admit = lambda message: guard.admits(
        message.message_type, message.sender, roles.get(message.sender, "")
    )
    # A deadline of None never passes. Moving it to now cancels whatever the agent is awaiting.
    presence = asyncio.timeout(None)

    def on_revoked() -> None:
        guard.revoke()
        if not presence.expired():
            presence.reschedule(0)

    try:
        async with presence, listening(session, on_revoked):
            await agent(session)
    except TimeoutError:
        if presence.expired():
            raise SessionEndedError from None
        raise
