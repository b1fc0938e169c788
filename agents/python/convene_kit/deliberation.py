"""A specialist's steps in decision mode: evaluate, wait for the other evaluations, vote.

Each step depends only on the session's history, so a restarted agent resumes where it stopped.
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
from .payload_rules import InvalidPayloadError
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
        assessment = _assessment_from_own_objection(session) or await assess(session)
        evaluation = await _evaluate(session, proposal_id, assessment)

    await session.until(lambda: session.senders("Vote") or _evaluations_complete(session))
    vote = _vote_for(evaluation, session.bootstrap)
    await session.send("Vote", vote)
    print(f"Voted {vote.vote}")


async def _evaluate(
    session: Session, proposal_id: str, assessment: Assessment
) -> EvaluationPayload:
    # Protobuf rejects lone surrogates, which JSON inputs and model answers may contain.
    reason = assessment.reason.encode(errors="replace").decode()
    evaluation = EvaluationPayload(
        proposal_id=proposal_id,
        recommendation=assessment.recommendation,
        confidence=assessment.confidence,
        reason=reason,
    )
    for name in assessment.signals:
        await session.signal(name, {"reason": reason}, assessment.confidence)
    try:
        # Send the objection first: after the last evaluation another agent may vote, and the
        # runtime rejects objections after the first vote.
        if assessment.recommendation == "BLOCK":
            severity = _severity_of_block(session.bootstrap.policy_rules)
            await session.send(
                "Objection",
                ObjectionPayload(proposal_id=proposal_id, reason=reason, severity=severity),
            )
        await session.send("Evaluation", evaluation)
    except InvalidPayloadError:
        raise
    except MacpAckError:
        await session.catch_up()
        if not session.senders("Vote"):
            raise
        print("Another participant voted early, which closed evaluation")
    print(f"Evaluated {assessment.recommendation}: {reason}")
    return evaluation


def _evaluations(session: Session) -> dict[str, EvaluationPayload]:
    """Each participant's first evaluation."""
    return {
        envelope.sender: EvaluationPayload.FromString(envelope.payload)
        for envelope in reversed(session.messages("Evaluation"))
    }


def _assessment_from_own_objection(session: Session) -> Assessment | None:
    """The BLOCK that this agent objected with before a restart, so that it does not reassess."""
    for envelope in session.messages("Objection"):
        if envelope.sender == session.bootstrap.participant_id:
            return Assessment("BLOCK", 1, ObjectionPayload.FromString(envelope.payload).reason)
    return None


def _severity_of_block(rules: Mapping[str, Any]) -> str:
    """Avoids `critical` under policies where it would forbid every Commitment, even a decline."""
    handling = rules.get("objection_handling", {})
    deadlocks = (
        handling.get("critical_severity_vetoes")
        and handling.get("critical_objection_action") != "finalize_decline"
    )
    return "high" if deadlocks else "critical"


def _evaluations_complete(session: Session) -> bool:
    """Whether every evaluation that the panel and the policy require has arrived.

    Voting waits for this, because the runtime rejects evaluations after the first vote.
    """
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
    """The agents expected to evaluate.

    An agent that declares no message types is assumed to evaluate, unless it is the initiator.
    """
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
    """The vote is on the unchanged proposal, so REVIEW is REJECT, or ABSTAIN if a person votes."""
    if evaluation.recommendation == "APPROVE":
        vote, prefix = "APPROVE", ""
    elif evaluation.recommendation != "REVIEW":
        vote, prefix = "REJECT", ""
    elif any(member.kind == "human" for member in bootstrap.panel):
        vote, prefix = "ABSTAIN", "Left to the person on the panel. "
    else:
        vote, prefix = "REJECT", "Not without review. "
    return VotePayload(
        proposal_id=evaluation.proposal_id, vote=vote, reason=prefix + evaluation.reason
    )
