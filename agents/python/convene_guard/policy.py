"""Asks Cedar, and turns its answer into a verdict."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import cedarpy

from .obligations import Obligation, read_obligation

Action = Literal["call_tool", "receive"]

_REMARKS = ("id", "description")
_FAILED_RULE = re.compile(r"error while evaluating policy `(\w+)`")


@dataclass(frozen=True, eq=False)
class Rule:
    #: Its `@id`, else Cedar's own name for it: `policy0`, `policy1` and so on.
    name: str
    obligations: Sequence[Obligation]
    #: Annotations that are no valid obligation. A rule that has one denies what it would permit.
    faults: Sequence[str]


@dataclass(frozen=True)
class Verdict:
    #: The rules that allow it, by Cedar's own names. None: it is denied.
    permits: Mapping[str, Rule]
    #: For the audit chain, so they never quote an argument.
    reasons: list[str]
    #: Cedar's own words, for the agent's output.
    detail: str = ""


def denial(reasons: Iterable[str], detail: str = "") -> Verdict:
    return Verdict({}, sorted(reasons), detail)


@lru_cache(maxsize=100)
def _read_policy(text: str) -> tuple[cedarpy.PolicySet, dict[str, Rule]]:
    """The reading of a text is kept. Decisions never are."""
    parts = json.loads(cedarpy.policies_to_json_str(text))
    if parts["templates"]:
        raise ValueError("templates (?principal, ?resource) are not supported")
    rules = {
        key: _read_rule(key, each.get("annotations", {}))
        for key, each in parts["staticPolicies"].items()
    }
    return cedarpy.PolicySet.from_str(text), rules


def _read_rule(key: str, annotations: Mapping[str, str | None]) -> Rule:
    read = {
        name: read_obligation(name, annotations[name] or "")
        for name in sorted(annotations)
        if name not in _REMARKS
    }
    faults = [name for name, obligation in read.items() if obligation is None]
    return Rule(annotations.get("id") or key, [each for each in read.values() if each], faults)


def decide(
    policy: str | None,
    participant: str,
    role: str,
    action: Action,
    resource: str,
    context: dict[str, Any],
) -> Verdict:
    if policy is None:
        return denial(["the run has no guard policy"])
    try:
        policy_set, rules = _read_policy(policy)
    except ValueError as error:
        return denial(["the guard policy is broken"], str(error))

    principal = {"type": "Agent", "id": participant}
    request = {
        "principal": principal,
        "action": {"type": "Action", "id": action},
        "resource": {"type": "Message" if action == "receive" else "Tool", "id": resource},
        "context": context,
    }
    entity = {"uid": principal, "attrs": {"role": role}, "parents": [{"type": "Role", "id": role}]}
    answer = cedarpy.is_authorized(request, policy_set, [entity])

    # Cedar skips a rule that fails, which would let a call slip past a forbid.
    if errors := answer.diagnostics.errors:
        failed = [rules[found[1]].name for each in errors if (found := _FAILED_RULE.match(each))]
        reasons = [f"{name} cannot be evaluated" for name in failed]
        return denial(reasons or ["the request cannot be read"], "; ".join(errors))
    matched = {key: rules[key] for key in sorted(answer.diagnostics.reasons)}
    if not matched:
        return denial(["no policy permits it"])
    if not answer.allowed:
        return denial(f"forbidden by {rule.name}" for rule in matched.values())

    if unmet := [
        f"@{annotation} of {rule.name} cannot be met"
        for rule in matched.values()
        for annotation in (*rule.faults, *(o.name for o in rule.obligations if action == "receive"))
    ]:
        return denial(unmet)
    return Verdict(matched, sorted(f"permitted by {rule.name}" for rule in matched.values()))
