"""Compares the customer's value with the case's likely cost. Runs as a LangChain chain."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from convene_kit import Assessment, Model, Reasoner, parse_assessment, prompt_for, serve_specialist
from customer_files import current_customer_id, look_up_customer, number_field, with_customer_files
from shipped_cases import Case, Claim, Loan, Purchase, read_case, rules_by_kind

ROLE = "You are a growth manager. You weigh a customer's worth against the likely loss."


def purchase_findings(case: Purchase) -> Iterator[Assessment]:
    if case.prior_chargebacks >= 3:
        yield Assessment("REJECT", 0.8, "Chargebacks cost more than this customer brings in.")
    elif case.is_vip:
        yield Assessment("APPROVE", 0.9, "Turning a VIP away would cost more than this sale.")
    elif case.account_age_days < 30 and case.amount >= 2000:
        yield Assessment("REVIEW", 0.7, f"{case.amount:,} is a lot to stake on a newcomer.")


def loan_findings(case: Loan) -> Iterator[Assessment]:
    if case.credit_score < 580:
        reason = f"At a credit score of {case.credit_score}, losses outweigh the interest."
        yield Assessment("REJECT", 0.85, reason)
    elif case.is_existing_customer:
        yield Assessment("APPROVE", 0.9, "The loan keeps an existing customer with us.")
    elif case.credit_score < 670:
        reason = f"A credit score of {case.credit_score} leaves a thin margin on a newcomer."
        yield Assessment("REVIEW", 0.7, reason)


def claim_findings(case: Claim) -> Iterator[Assessment]:
    if case.prior_claims >= 5:
        yield Assessment("REJECT", 0.75, f"After {case.prior_claims} claims this policy is a loss.")
    elif case.is_high_value_policy or case.policy_age_months >= 24:
        yield Assessment("APPROVE", 0.9, "Paying promptly keeps a valued policyholder.")
    elif case.amount >= 15_000:
        yield Assessment("REVIEW", 0.7, f"{case.amount:,} is far above the premiums paid so far.")


rules = rules_by_kind(
    purchase_findings,
    loan_findings,
    claim_findings,
    otherwise=Assessment("APPROVE", 0.8, "This is business worth having."),
)


def build_chain() -> Reasoner[Case]:
    from langchain_core.messages import convert_to_openai_messages
    from langchain_core.prompts import ChatPromptTemplate
    from langchain_core.runnables import RunnableBranch, RunnableLambda
    from langchain_core.tools import tool

    from convene_guard import with_guard

    look_up = with_guard(tool(look_up_customer))
    prompt = ChatPromptTemplate([("system", ROLE), ("human", "{question}")])

    def apply_rules(state: dict[str, Any]) -> dict[str, Any]:
        assessment = rules(state["case"])
        customer_id = current_customer_id()
        file = customer_id and look_up.invoke({"customer_id": customer_id})
        if spend := number_field(file, "lifetimeSpend"):
            assessment = replace(
                assessment, reason=f"{assessment.reason} They have spent {spend:,} with us."
            )
        return {**state, "by_rules": assessment}

    def ask_model(state: dict[str, Any]) -> Assessment:
        question = prompt.invoke({"question": prompt_for(state["case"], state["by_rules"])})
        model: Model = state["model"]
        parse = partial(parse_assessment, signals=state["by_rules"].signals)
        return model.ask(convert_to_openai_messages(question.to_messages()), parse)

    ask_model_if_configured = RunnableBranch[dict[str, Any], Assessment](
        (lambda state: state["model"] is not None, ask_model), lambda state: state["by_rules"]
    )
    chain = RunnableLambda(apply_rules) | ask_model_if_configured
    return lambda case, model: chain.invoke({"case": case, "model": model})


if __name__ == "__main__":
    serve_specialist(
        read=read_case,
        rules=rules,
        framework="LangChain",
        build=build_chain,
        guard=with_customer_files,
    )
