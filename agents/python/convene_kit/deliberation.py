"""A specialist's part in decision mode: evaluate, hear the others out, vote.

Each step follows from the session's history alone, so a restarted agent carries on where it was.
"""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from macp.modes.decision.v1.decision_pb2 import (
    EvaluationPayload,
    ObjectionPayload,
    ProposalPayload,
    VotePayload,
)
from macp_sdk.errors import MacpAckError

from .assessment import Assessment
from .bootstrap import Bootstrap
from .session import Session


async def deliberate(session: Session, assess: Callable[[Session], Awaitable[Assessment]]) -> None:
    me = session.bootstrap.participant_id
    await session.catch_up()
    await session.until(lambda: session.messages("Proposal"))
    proposal_id = ProposalPayload.FromString(session.messages("Proposal")[0].payload).proposal_id

    if any(vote.sender == me for vote in session.messages("Vote")):
        return
    evaluation = _evaluations(session).get(me)
    if evaluation is None:
        assessment = _standing_objection(session) or await assess(session)
        evaluation = await _evaluate(session, proposal_id, assessment)

    await session.until(lambda: session.senders("Vote") or _all_are_heard(session))
    vote = _vote_for(evaluation, session.bootstrap)
    await session.send("Vote", vote)
    print(f"Voted {vote.vote}")


async def _evaluate(session: Session, proposal_id: str, found: Assessment) -> EvaluationPayload:
    # Protobuf refuses half a surrogate pair, which JSON lets an input or a model hold.
    reason = found.reason.encode(errors="replace").decode()
    evaluation = EvaluationPayload(
        proposal_id=proposal_id,
        recommendation=found.recommendation,
        confidence=found.confidence,
        reason=reason,
    )
    for name in found.signals:
        await session.signal(name, {"reason": reason}, found.confidence)
    try:
        # The objection goes first: once the last evaluation is in, a vote may close the floor.
        if found.recommendation == "BLOCK":
            severity = _severity_of_block(session.bootstrap.policy_rules)
            await session.send(
                "Objection",
                ObjectionPayload(proposal_id=proposal_id, reason=reason, severity=severity),
            )
        await session.send("Evaluation", evaluation)
    except MacpAckError:
        await session.catch_up()
        if not session.senders("Vote"):
            raise
        print("Another participant voted early, which closed evaluation")
    print(f"Evaluated {found.recommendation}: {reason}")
    return evaluation


def _evaluations(session: Session) -> dict[str, EvaluationPayload]:
    """Each participant's first evaluation."""
    return {
        envelope.sender: EvaluationPayload.FromString(envelope.payload)
        for envelope in reversed(session.messages("Evaluation"))
    }


def _standing_objection(session: Session) -> Assessment | None:
    """An agent that was restarted just after it objected must not think better of it."""
    for envelope in session.messages("Objection"):
        if envelope.sender == session.bootstrap.participant_id:
            return Assessment("BLOCK", 1, ObjectionPayload.FromString(envelope.payload).reason)
    return None


def _severity_of_block(rules: Mapping[str, Any]) -> str:
    """Under some policies a critical objection forbids every Commitment, even a decline."""
    handling = rules.get("objection_handling", {})
    deadlocks = (
        handling.get("critical_severity_vetoes")
        and handling.get("critical_objection_action") != "finalize_decline"
    )
    return "high" if deadlocks else "critical"


def _all_are_heard(session: Session) -> bool:
    """The first vote closes evaluation, so it waits for all that the panel and the policy need."""
    bootstrap = session.bootstrap
    evaluations = _evaluations(session)
    if not _evaluators(bootstrap) <= session.senders("Evaluation"):
        return False
    rule = bootstrap.policy_rules.get("evaluation", {})
    return not rule.get("required_before_voting") or any(
        each.recommendation != "REVIEW" and each.confidence >= rule.get("minimum_confidence", 0)
        for each in evaluations.values()
    )


def _evaluators(bootstrap: Bootstrap) -> set[str]:
    """An agent that does not say what it sends is taken to evaluate, unless it is the initiator."""
    return {
        member.participant_id
        for member in bootstrap.panel
        if member.kind != "human"
        and (
            member.participant_id != bootstrap.initiator_id
            if member.message_types is None
            else "Evaluation" in member.message_types
        )
    }


def _vote_for(evaluation: EvaluationPayload, bootstrap: Bootstrap) -> VotePayload:
    """The vote is on the proposal as it stands, so asking for review is a vote against it."""
    if evaluation.recommendation == "APPROVE":
        vote, lead = "APPROVE", ""
    elif evaluation.recommendation != "REVIEW":
        vote, lead = "REJECT", ""
    elif any(member.kind == "human" for member in bootstrap.panel):
        vote, lead = "ABSTAIN", "Left to the person on the panel. "
    else:
        vote, lead = "REJECT", "Not without review. "
    return VotePayload(
        proposal_id=evaluation.proposal_id, vote=vote, reason=lead + evaluation.reason
    )
