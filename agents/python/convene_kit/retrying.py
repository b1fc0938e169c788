"""The runtime errors that are transient, and the backoff between retries."""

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
