"""Your agent. Replace the body of `review` with a call to __FRAMEWORK__."""

from collections.abc import Mapping
from typing import Any

from glue import serve

LIMIT = 500


def review(inputs: Mapping[str, Any]) -> Mapping[str, Any]:
    amount = inputs.get("amount")
    if not isinstance(amount, int | float):
        return {"recommendation": "REVIEW", "confidence": 0, "reason": "The amount is missing."}
    if amount > LIMIT:
        return {"recommendation": "REVIEW", "confidence": 0.8, "reason": f"{amount} is too much."}
    return {"recommendation": "APPROVE", "confidence": 0.9, "reason": f"{amount} is a small sum."}


if __name__ == "__main__":
    serve(review)
