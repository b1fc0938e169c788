"""Evaluates a request with Cedar, and converts the result to a verdict."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import cedarpy

from .obligations import Obligation, read_obligation

Action = Literal["call_tool", "receive"]

_NON_OBLIGATION_ANNOTATIONS = ("id", "description")
_FAILED_RULE = re.compile(r"error while evaluating policy `(\w+)`")


@dataclass(frozen=True, eq=False)
class Rule:
    #: The rule's `@id`, or else Cedar's generated id: `policy0`, `policy1` and so on.
    name: str
    obligations: Sequence[Obligation]
    #: Annotations that are not valid obligations. A permit with any of these denies instead.
    invalid_annotations: Sequence[str]


@dataclass(frozen=True)
class Verdict:
    #: The rules that permit the request, by Cedar's generated id. Empty if the request is denied.
    permits: Mapping[str, Rule]
    #: Written to the audit chain, so a reason never quotes a tool argument.
    reasons: list[str]
    #: Cedar's error message, for the agent's log.
    detail: str = ""


def denial(reasons: Iterable[str], detail: str = "") -> Verdict:
    return Verdict({}, sorted(reasons), detail)


@lru_cache(maxsize=100)
def _parse_policy(text: str) -> tuple[cedarpy.PolicySet, dict[str, Rule]]:
    """Only the parsed policy is cached. Decisions are never cached."""
    policy_json = json.loads(cedarpy.policies_to_json_str(text))
    if policy_json["templates"]:
        raise ValueError("templates (?principal, ?resource) are not supported")
    rules = {
        key: _parse_rule(key, each.get("annotations", {}))
        for key, each in policy_json["staticPolicies"].items()
    }
    return cedarpy.PolicySet.from_str(text), rules


def _parse_rule(key: str, annotations: Mapping[str, str | None]) -> Rule:
    parsed = {
        name: read_obligation(name, annotations[name] or "")
        for name in sorted(annotations)
        if name not in _NON_OBLIGATION_ANNOTATIONS
    }
    invalid_annotations = [name for name, obligation in parsed.items() if obligation is None]
    return Rule(
        annotations.get("id") or key,
        [each for each in parsed.values() if each],
        invalid_annotations,
    )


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
        policy_set, rules = _parse_policy(policy)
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
    result = cedarpy.is_authorized(request, policy_set, [entity])

    # Cedar skips a rule that fails to evaluate, which could bypass a forbid, so any error denies.
    if errors := result.diagnostics.errors:
        failed = [rules[match[1]].name for each in errors if (match := _FAILED_RULE.match(each))]
        reasons = [f"{name} cannot be evaluated" for name in failed]
        return denial(reasons or ["the request cannot be read"], "; ".join(errors))
    matched = {key: rules[key] for key in sorted(result.diagnostics.reasons)}
    if not matched:
        return denial(["no policy permits it"])
    if not result.allowed:
        return denial(f"forbidden by {rule.name}" for rule in matched.values())

    if unmet := [
        f"@{annotation} of {rule.name} cannot be met"
        for rule in matched.values()
        for annotation in (
            *rule.invalid_annotations,
            *(o.name for o in rule.obligations if action == "receive"),
        )
    ]:
        return denial(unmet)
    return Verdict(matched, sorted(f"permitted by {rule.name}" for rule in matched.values()))
