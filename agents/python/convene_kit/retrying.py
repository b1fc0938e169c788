"""Which of the runtime's failures pass, and how long to wait for that."""

import random
from collections.abc import Iterator

TRANSIENT_REFUSALS = {"RATE_LIMITED", "INTERNAL_ERROR"}
TRANSIENT_STATUSES = {
    "CANCELLED",
    "DEADLINE_EXCEEDED",
    "INTERNAL",
    "RESOURCE_EXHAUSTED",
    "UNAVAILABLE",
    "UNKNOWN",
}


def backoff() -> Iterator[float]:
    delay = 0.05
    while True:
        yield delay * random.uniform(0.5, 1)
        delay = min(delay * 2, 2)
