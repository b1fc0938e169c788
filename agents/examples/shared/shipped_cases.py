"""The three kinds of case that the shipped specialists understand, read from a run's inputs."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from convene_kit import Assessment, NotUnderstoodError, strictest


@dataclass(frozen=True)
class Purchase:
    amount: float
    device_trust: float
    account_age_days: float
    is_vip: bool
    prior_chargebacks: float


@dataclass(frozen=True)
class Loan:
    amount: float
    credit_score: float
    debt_to_income: float
    employment_years: float
    is_existing_customer: bool
    prior_defaults: float


@dataclass(frozen=True)
class Claim:
    amount: float
    policy_age_months: float
    prior_claims: float
    is_high_value_policy: bool
    severity: str


Case = Purchase | Loan | Claim


class _InputType(NamedTuple):
    description: str
    is_valid: Callable[[Any], bool]


def _number(low: float = 0, high: float = math.inf) -> _InputType:
    return _InputType(
        f"a number from {low} " + ("up" if high == math.inf else f"to {high}"),
        lambda value: type(value) in (int, float) and low <= value <= high,
    )


_BOOLEAN = _InputType("true or false", lambda value: isinstance(value, bool))
_SEVERITIES = ("minor", "moderate", "severe", "total_loss")

# Each case type's inputs, in the order of the data class's fields. The amount comes first.
_INPUTS: dict[Callable[..., Case], dict[str, _InputType]] = {
    Purchase: {
        "transactionAmount": _number(),
        "deviceTrustScore": _number(0, 1),
        "accountAgeDays": _number(),
        "isVipCustomer": _BOOLEAN,
        "priorChargebacks": _number(),
    },
    Loan: {
        "loanAmount": _number(),
        "creditScore": _number(300, 850),
        "debtToIncomeRatio": _number(),
        "employmentYears": _number(),
        "isExistingCustomer": _BOOLEAN,
        "priorDefaults": _number(),
    },
    Claim: {
        "claimAmount": _number(),
        "policyAge": _number(),
        "priorClaims": _number(),
        "isHighValuePolicy": _BOOLEAN,
        "incidentSeverity": _InputType(
            f"one of {', '.join(_SEVERITIES)}", lambda value: value in _SEVERITIES
        ),
    },
}


def read_case(inputs: Mapping[str, Any]) -> Case:
    """Parses a case. Every input is required, so that no specialist approves an incomplete case."""
    kind = _kind_of(inputs)
    input_types = _INPUTS[kind]
    problems = [
        f"{name} is {inputs[name]!r:.60}, not {input_type.description}"
        if name in inputs
        else f"{name} is missing"
        for name, input_type in input_types.items()
        if not input_type.is_valid(inputs.get(name))
    ]
    if problems:
        raise NotUnderstoodError("; ".join(problems))
    return kind(*(inputs[name] for name in input_types))


def _kind_of(inputs: Mapping[str, Any]) -> Callable[..., Case]:
    """The amount's name gives the kind. With several amounts, the other inputs decide."""
    amount_names = {kind: next(iter(input_types)) for kind, input_types in _INPUTS.items()}
    kinds = [kind for kind, name in amount_names.items() if name in inputs]
    if len(kinds) > 1:
        kinds = [kind for kind in kinds if _has_most_inputs(kind, inputs)]
    if len(kinds) > 1:
        names = " and ".join(f"a {kind.__name__.lower()}" for kind in kinds)
        raise NotUnderstoodError(f"they describe {names} at once")
    if not kinds:
        raise NotUnderstoodError(f"expected exactly one of {', '.join(amount_names.values())}")
    return kinds[0]


def _has_most_inputs(kind: Callable[..., Case], inputs: Mapping[str, Any]) -> bool:
    given = [name for name in _INPUTS[kind] if inputs.get(name) not in (None, "")]
    return 2 * len(given) > len(_INPUTS[kind])


def rules_by_kind(
    purchase: Callable[[Purchase], Iterable[Assessment]],
    loan: Callable[[Loan], Iterable[Assessment]],
    claim: Callable[[Claim], Iterable[Assessment]],
    otherwise: Assessment,
) -> Callable[[Case], Assessment]:
    """Builds a rules function that returns the strictest finding for the case's type."""

    def rules(case: Case) -> Assessment:
        match case:
            case Purchase():
                return strictest(purchase(case), otherwise)
            case Loan():
                return strictest(loan(case), otherwise)
            case Claim():
                return strictest(claim(case), otherwise)

    return rules
