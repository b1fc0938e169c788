"""Checks a case against compliance limits and requirements. Runs as a CrewAI crew."""

import os
import tempfile
from collections.abc import Iterator
from unittest.mock import patch

from convene_kit import Assessment, Reasoner, serve_specialist
from customer_files import with_customer_files
from shipped_cases import Case, Claim, Loan, Purchase, read_case, rules_by_kind


def purchase_findings(case: Purchase) -> Iterator[Assessment]:
    history = f"The account has {case.prior_chargebacks} chargebacks"
    if case.prior_chargebacks >= 4:
        yield Assessment("BLOCK", 0.95, f"{history}, past our limit.", ("chargeback_history",))
    elif case.prior_chargebacks >= 2:
        yield Assessment("REVIEW", 0.8, f"{history}.", ("chargeback_history",))
    if case.account_age_days < 30 and case.amount >= 1000:
        reason = f"An account under 30 days old must prove its identity to spend {case.amount:,}."
        yield Assessment("REVIEW", 0.85, reason)
    if case.amount >= 10_000:
        yield Assessment("REVIEW", 0.9, "From 10,000 up, the source of the funds is checked.")


def loan_findings(case: Loan) -> Iterator[Assessment]:
    debts = f"Debts take {case.debt_to_income:.0%} of the income"
    if case.debt_to_income > 0.55:
        reason = f"{debts}: the applicant cannot afford the loan."
        yield Assessment("BLOCK", 0.95, reason, ("high_debt_load",))
    elif case.debt_to_income > 0.43:
        reason = f"{debts}, so affordability needs proof."
        yield Assessment("REVIEW", 0.85, reason, ("high_debt_load",))
    if case.prior_defaults >= 1:
        yield Assessment("REVIEW", 0.8, "An earlier default needs a written explanation.")
    if case.amount >= 100_000:
        yield Assessment("REVIEW", 0.9, "From 100,000 up, a loan needs a second signature.")


def claim_findings(case: Claim) -> Iterator[Assessment]:
    if case.severity in ("severe", "total_loss"):
        yield Assessment("REVIEW", 0.85, "An incident this grave needs an assessor's report.")
    if case.amount >= (50_000 if case.is_high_value_policy else 15_000):
        yield Assessment("REVIEW", 0.9, f"{case.amount:,} is above what we pay unseen.")


rules = rules_by_kind(
    purchase_findings,
    loan_findings,
    claim_findings,
    otherwise=Assessment("APPROVE", 0.9, "Within every limit."),
)


def build_crew() -> Reasoner[Case]:
    os.environ.update(
        CREWAI_DISABLE_TELEMETRY="true",
        CREWAI_DISABLE_VERSION_CHECK="true",
        CREWAI_TRACING_ENABLED="false",
        # CrewAI would create this folder under the home folder. Our crew stores nothing in it.
        CREWAI_STORAGE_DIR=tempfile.gettempdir(),
    )
    # Importing CrewAI writes settings and a key to the home folder.
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, HOME=home):
        from compliance_crew import crew_reasoner

    return crew_reasoner(rules)


if __name__ == "__main__":
    serve_specialist(
        read=read_case, rules=rules, framework="CrewAI", build=build_crew, guard=with_customer_files
    )
