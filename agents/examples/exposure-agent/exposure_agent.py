"""Assesses the financial exposure of one case. Runs on the OpenAI Agents SDK."""

from collections.abc import Iterator

from convene_kit import Assessment, Reasoner, serve_specialist
from shipped_cases import Case, Claim, Loan, Purchase, read_case, rules_by_kind


def over_limit(amount: float, limit: float) -> Iterator[Assessment]:
    if amount >= 4 * limit:
        yield Assessment("REJECT", 0.85, f"{amount:,} is far beyond the limit of {limit:,}.")
    elif amount >= limit:
        yield Assessment("REVIEW", 0.75, f"{amount:,} reaches the limit of {limit:,}.")


def purchase_findings(case: Purchase) -> Iterator[Assessment]:
    return over_limit(case.amount, 10_000 if case.is_vip else 5000)


def loan_findings(case: Loan) -> Iterator[Assessment]:
    return over_limit(case.amount, 100_000 if case.is_existing_customer else 50_000)


def claim_findings(case: Claim) -> Iterator[Assessment]:
    return over_limit(case.amount, 50_000 if case.is_high_value_policy else 15_000)


rules = rules_by_kind(
    purchase_findings,
    loan_findings,
    claim_findings,
    otherwise=Assessment("APPROVE", 0.85, "The amount is within the limit for one case."),
)


def build_agent() -> Reasoner[Case]:
    from exposure_runner import reasoner_for

    return reasoner_for(rules)


if __name__ == "__main__":
    serve_specialist(read=read_case, rules=rules, framework="OpenAI Agents SDK", build=build_agent)
