"""Finds the field for which the runtime refuses a payload: it says only `InvalidPayload`.

The Node kit has the same rules, in lib/macp/payload-rules.ts.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from google.protobuf.message import Message
from macp_sdk.errors import MacpAckError

_MAX_SHOWN_LENGTH = 80
_NEGATIVE_ENDINGS = ("rejected", "failed", "declined")
_POSITIVE_ENDINGS = ("selected", "accepted", "completed", "approved")


class InvalidPayloadError(MacpAckError):
    """A refusal whose cause is a field of the payload."""

    def __init__(self, refusal: MacpAckError, message_type: str, problem: str) -> None:
        message = f"The runtime refused the {message_type}: {problem}"
        super().__init__(replace(refusal.failure, message=message), message_type=message_type)


@dataclass(frozen=True)
class Sending:
    mode: str
    message_type: str
    sender: str
    participants: Sequence[str]


#: Given a field's value and the whole payload, returns what the value must be, or None if it is.
_Rule = Callable[[Any, Any, Sending], str | None]


def _one_of(*allowed: str) -> _Rule:
    return lambda value, *_: None if value in allowed else f"one of {', '.join(allowed)}"


def _text(value: str, *_: object) -> str | None:
    return None if value.strip() else "text that is not blank"


def _fraction(value: float, *_: object) -> str | None:
    return None if 0 <= value <= 1 else "a number from 0 to 1"


def _false(value: bool, *_: object) -> str | None:
    return "false" if value else None


def _approvals(value: int, _: object, sending: Sending) -> str | None:
    count = len(sending.participants)
    return None if 1 <= value <= count else f"from 1 to {count}, the number of participants"


def _assignee(value: str, _: object, sending: Sending) -> str | None:
    allowed = sending.participants
    return None if not value or value in allowed else f"empty or one of {', '.join(allowed)}"


def _peer(value: str, payload: object, sending: Sending) -> str | None:
    peers = (each for each in sending.participants if each != sending.sender)
    return _one_of(*peers)(value, payload, sending)


def _sender(value: str, _: object, sending: Sending) -> str | None:
    return None if value in ("", sending.sender) else f"empty or the sender, {sending.sender}"


def _outcome(value: bool, payload: Any, _: Sending) -> str | None:
    contradicted = _NEGATIVE_ENDINGS if value else _POSITIVE_ENDINGS
    ending = next((each for each in contradicted if payload.action.endswith(each)), None)
    return ending and f'{json.dumps(not value)} for an action that ends in "{ending}"'


_CORE_RULES: Mapping[str, Mapping[str, _Rule]] = {
    "Commitment": {
        "commitment_id": _text,
        "action": _text,
        "authority_scope": _text,
        "reason": _text,
        "mode_version": _text,
        "configuration_version": _text,
        "outcome_positive": _outcome,
    },
    "Signal": {"signal_type": _text},
}
_MODE_RULES: Mapping[str, Mapping[str, Mapping[str, _Rule]]] = {
    "macp.mode.decision.v1": {
        "Proposal": {"proposal_id": _text, "option": _text},
        "Evaluation": {
            "recommendation": _one_of("APPROVE", "REVIEW", "REJECT", "BLOCK"),
            "confidence": _fraction,
            "proposal_id": _text,
        },
        "Objection": {
            "severity": _one_of("low", "medium", "high", "critical"),
            "proposal_id": _text,
        },
        "Vote": {"vote": _one_of("APPROVE", "REJECT", "ABSTAIN"), "proposal_id": _text},
    },
    "macp.mode.proposal.v1": {
        "Proposal": {"proposal_id": _text},
        "CounterProposal": {"proposal_id": _text, "supersedes_proposal_id": _text},
        "Accept": {"proposal_id": _text},
        "Reject": {"proposal_id": _text},
        "Withdraw": {"proposal_id": _text},
    },
    "macp.mode.task.v1": {
        "TaskRequest": {"task_id": _text, "requested_assignee": _assignee},
        "TaskAccept": {"task_id": _text, "assignee": _sender},
        "TaskReject": {"task_id": _text, "assignee": _sender},
        "TaskUpdate": {"task_id": _text},
        "TaskComplete": {"task_id": _text, "assignee": _sender},
        "TaskFail": {"task_id": _text, "assignee": _sender},
    },
    "macp.mode.handoff.v1": {
        "HandoffOffer": {"handoff_id": _text, "target_participant": _peer},
        "HandoffContext": {"handoff_id": _text},
        "HandoffAccept": {"handoff_id": _text, "accepted_by": _sender, "implicit": _false},
        "HandoffDecline": {"handoff_id": _text, "declined_by": _sender},
    },
    "macp.mode.quorum.v1": {
        "ApprovalRequest": {"request_id": _text, "required_approvals": _approvals},
        "Approve": {"request_id": _text},
        "Reject": {"request_id": _text},
        "Abstain": {"request_id": _text},
    },
    "ext.multi_round.v1": {"Contribute": {"value": _text}},
}


def payload_problem(payload: Message, sending: Sending) -> str | None:
    """Names each invalid field and its allowed values. None if no field is invalid."""
    rules = {**_CORE_RULES, **_MODE_RULES.get(sending.mode, {})}.get(sending.message_type, {})
    if missing := next((name for name in rules if not hasattr(payload, name)), None):
        return f'{type(payload).__name__} is the wrong type of payload: it has no "{missing}"'
    problems = [
        f'"{name}" must be {expected}, not {_show(getattr(payload, name))}'
        for name, rule in rules.items()
        if (expected := rule(getattr(payload, name), payload, sending))
    ]
    return "; ".join(problems) or None


def _show(value: object) -> str:
    is_whole = isinstance(value, float) and value.is_integer()
    text = f"{value:.0f}" if is_whole else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _MAX_SHOWN_LENGTH else f"{text[: _MAX_SHOWN_LENGTH - 1]}…"
