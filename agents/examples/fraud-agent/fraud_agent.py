"""Checks a case for signs of fraud. Runs as a LangGraph graph."""

from collections.abc import Iterator
from functools import partial
from typing import NotRequired, TypedDict

from convene_kit import (
    Assessment,
    Model,
    Reasoner,
    parse_assessment,
    prompt_for,
    serve_specialist,
    strictest,
)
from customer_files import current_customer_id, look_up_customer, number_field, with_customer_files
from shipped_cases import Case, Claim, Loan, Purchase, read_case, rules_by_kind

ROLE = "You are a fraud analyst. You look for stolen identities and dishonest requests."


def purchase_findings(case: Purchase) -> Iterator[Assessment]:
    device = f"The device is barely trusted ({case.device_trust})"
    if case.device_trust < 0.1 and case.prior_chargebacks >= 2:
        reason = f"{device} and chargebacks recur: this looks like a stolen account."
        yield Assessment("BLOCK", 0.95, reason, ("suspicious_device",))
    elif case.device_trust < 0.1 or (case.device_trust < 0.3 and case.amount >= 1000):
        reason = f"{device} for a purchase of {case.amount:,}."
        yield Assessment("REVIEW", 0.8, reason, ("suspicious_device",))
    if case.prior_chargebacks >= 3:
        yield Assessment("REJECT", 0.9, f"{case.prior_chargebacks} chargebacks are a pattern.")


def loan_findings(case: Loan) -> Iterator[Assessment]:
    if case.prior_defaults >= 2:
        reason = f"{case.prior_defaults} defaults suggest borrowing with no intent to repay."
        yield Assessment("REJECT", 0.85, reason, ("default_history",))
    if not case.is_existing_customer and case.employment_years < 1 and case.amount >= 20_000:
        reason = f"A stranger with under a year in work asks for {case.amount:,}."
        yield Assessment("REVIEW", 0.75, reason)


def claim_findings(case: Claim) -> Iterator[Assessment]:
    if case.severity == "minor" and case.amount >= 10_000:
        reason = f"{case.amount:,} is out of all proportion to a minor incident."
        yield Assessment("REJECT", 0.9, reason, ("inflated_claim",))
    if case.policy_age_months < 3:
        reason = "The policy is less than three months old."
        yield Assessment("REVIEW", 0.8, reason, ("early_claim",))
    if case.prior_claims >= 3:
        yield Assessment("REVIEW", 0.75, f"It follows {case.prior_claims} earlier claims.")


rules = rules_by_kind(
    purchase_findings,
    loan_findings,
    claim_findings,
    otherwise=Assessment("APPROVE", 0.9, "No sign of fraud."),
)


class State(TypedDict):
    case: Case
    model: Model | None
    assessment: NotRequired[Assessment]


def build_graph() -> Reasoner[Case]:
    from langchain_core.tools import tool
    from langgraph.graph import END, START, StateGraph

    from convene_guard import with_guard

    look_up = with_guard(tool(look_up_customer))

    def apply_rules(state: State) -> dict[str, Assessment]:
        assessment = rules(state["case"])
        customer_id = current_customer_id()
        file = customer_id and look_up.invoke({"customer_id": customer_id})
        if reports := number_field(file, "openFraudReports"):
            reported = Assessment("REVIEW", 0.8, f"The customer has {reports} open fraud reports.")
            is_clear = assessment.recommendation == "APPROVE"
            assessment = reported if is_clear else strictest([assessment, reported], assessment)
        return {"assessment": assessment}

    def ask_model(state: State) -> dict[str, Assessment]:
        model, by_rules = state["model"], state["assessment"]
        assert model is not None
        question = prompt_for(state["case"], by_rules)
        messages = [{"role": "system", "content": ROLE}, {"role": "user", "content": question}]
        parse = partial(parse_assessment, signals=by_rules.signals)
        return {"assessment": model.ask(messages, parse)}

    graph = (
        StateGraph(State)
        .add_node("screen", apply_rules)
        .add_node("consult", ask_model)
        .add_edge(START, "screen")
        .add_conditional_edges("screen", lambda state: "consult" if state["model"] else END)
        .compile()
    )
    return lambda case, model: graph.invoke(State(case=case, model=model))["assessment"]


if __name__ == "__main__":
    serve_specialist(
        read=read_case,
        rules=rules,
        framework="LangGraph",
        build=build_graph,
        guard=with_customer_files,
    )
