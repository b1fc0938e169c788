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


class _Kind(NamedTuple):
    description: str
    admits: Callable[[Any], bool]


def _number(low: float = 0, high: float = math.inf) -> _Kind:
    return _Kind(
        f"a number from {low} " + ("up" if high == math.inf else f"to {high}"),
        lambda value: type(value) in (int, float) and low <= value <= high,
    )


_FLAG = _Kind("true or false", lambda value: isinstance(value, bool))
_SEVERITIES = ("minor", "moderate", "severe", "total_loss")

# Each case's inputs, in the order of its fields.
_INPUTS: dict[Callable[..., Case], dict[str, _Kind]] = {
    Purchase: {
        "transactionAmount": _number(),
        "deviceTrustScore": _number(0, 1),
        "accountAgeDays": _number(),
        "isVipCustomer": _FLAG,
        "priorChargebacks": _number(),
    },
    Loan: {
        "loanAmount": _number(),
        "creditScore": _number(300, 850),
        "debtToIncomeRatio": _number(),
        "employmentYears": _number(),
        "isExistingCustomer": _FLAG,
        "priorDefaults": _number(),
    },
    Claim: {
        "claimAmount": _number(),
        "policyAge": _number(),
        "priorClaims": _number(),
        "isHighValuePolicy": _FLAG,
        "incidentSeverity": _Kind(
            f"one of {', '.join(_SEVERITIES)}", lambda value: value in _SEVERITIES
        ),
    },
}


def read_case(inputs: Mapping[str, Any]) -> Case:
    """Insists on all of a case's inputs, so that no part of the panel approves half a case."""
    amounts = {next(iter(kinds)): case for case, kinds in _INPUTS.items()}
    given = [case for name, case in amounts.items() if name in inputs]
    if len(given) != 1:
        raise NotUnderstoodError(f"expected exactly one of {', '.join(amounts)}")
    kinds = _INPUTS[given[0]]
    problems = [
        f"{name} is {inputs[name]!r:.60}, not {kind.description}"
        if name in inputs
        else f"{name} is missing"
        for name, kind in kinds.items()
        if not kind.admits(inputs.get(name))
    ]
    if problems:
        raise NotUnderstoodError("; ".join(problems))
    return given[0](*(inputs[name] for name in kinds))


def rules_by_kind(
    purchase: Callable[[Purchase], Iterable[Assessment]],
    loan: Callable[[Loan], Iterable[Assessment]],
    claim: Callable[[Claim], Iterable[Assessment]],
    otherwise: Assessment,
) -> Callable[[Case], Assessment]:
    """Rules that give a case the strictest of the findings for its kind."""

    def rules(case: Case) -> Assessment:
        match case:
            case Purchase():
                return strictest(purchase(case), otherwise)
            case Loan():
                return strictest(loan(case), otherwise)
            case Claim():
                return strictest(claim(case), otherwise)

    return rules
