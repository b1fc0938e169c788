"""Your agent. Replace the body of `review` with a call to __FRAMEWORK__."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from glue import serve

from convene_kit import Session, parse_assessment

LIMIT = 500
PROMPT = (
    f"You review refunds. One over {LIMIT} needs a person. Answer with one JSON object: "
    '"recommendation" (APPROVE, REVIEW or REJECT), "confidence" (0 to 1) and "reason".'
)


def review(inputs: Mapping[str, Any], session: Session) -> Mapping[str, Any]:
    amount = inputs.get("amount")
    if not isinstance(amount, int | float):
        return {"recommendation": "REVIEW", "confidence": 0, "reason": "The amount is missing."}
    # Without CONVENE_MODEL there is no model, and the rules below decide.
    if model := session.model():
        question = {"role": "user", "content": f"The refund is {amount}."}
        messages = [{"role": "system", "content": PROMPT}, question]
        return asdict(model.ask(messages, parse_assessment))
    if amount > LIMIT:
        return {"recommendation": "REVIEW", "confidence": 0.8, "reason": f"{amount} is too much."}
    return {"recommendation": "APPROVE", "confidence": 0.9, "reason": f"{amount} is a small sum."}


if __name__ == "__main__":
    serve(review)
