"""Creates a guard for each run of a kit agent: incoming messages, audit Signals and revocation."""

import asyncio
from dataclasses import dataclass
from typing import Any

from convene_kit import Agent, Session, SessionEndedError

from .guard import Guard, GuardedSeat
from .recording import recording_tools
from .revocations import listen_for_revocation

# Copied from the audit entry to the Signal's top level, for clients that read only that level.
_SUMMARY_FIELDS = ("tool", "toolCallId", "decision", "reasons")


@dataclass(frozen=True)
class GuardOptions:
    #: The Cedar policy for runs whose scenario has none. Default: no policy, which denies all.
    policy: str | None = None
    #: In a run with no policy, admit peers' messages. Tool calls are still denied. Default: False.
    admit_without_policy: bool = False


def guard_agent(agent: Agent, options: GuardOptions) -> Agent:
    async def guarded(session: Session) -> None:
        policy = session.bootstrap.metadata.get("guard_policy", options.policy)
        guard = _create_guard(session, policy)
        with guard.activate(), recording_tools(session.steps):
            if policy is None and options.admit_without_policy:
                await agent(session)
            else:
                await _run_until_revoked(agent, session, guard)

    return guarded


def _create_guard(session: Session, policy: str | None) -> Guard:
    def report(entry: dict[str, Any]) -> None:
        summary = {key: entry[key] for key in _SUMMARY_FIELDS if key in entry}
        session.signal_soon(entry["type"], {**summary, "entry": entry})

    bootstrap = session.bootstrap
    role = bootstrap.metadata.get("role", "")
    return Guard(
        GuardedSeat(
            bootstrap.session_id, bootstrap.participant_id, role, policy, bootstrap.context, report
        )
    )


async def _run_until_revoked(agent: Agent, session: Session, guard: Guard) -> None:
    roles = {member.participant_id: member.role for member in session.bootstrap.panel}
    session.admit = lambda message: guard.admits(
        message.message_type, message.sender, roles.get(message.sender, "")
    )
    # Used as a cancel scope: the timeout never expires until `reschedule(0)` cancels the agent.
    cancel_scope = asyncio.timeout(None)

    def on_revoked() -> None:
        guard.revoke()
        if not cancel_scope.expired():
            cancel_scope.reschedule(0)

    try:
        async with cancel_scope, listen_for_revocation(session, on_revoked):
            await agent(session)
    except TimeoutError:
        if cancel_scope.expired():
            raise SessionEndedError from None
        raise
