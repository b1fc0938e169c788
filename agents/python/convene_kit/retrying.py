"""The runtime errors that are transient, and the backoff between retries."""

import random
from collections.abc import Iterator

TRANSIENT_REFUSALS = {"RATE_LIMITED", "INTERNAL_ERROR", "STREAM_LAGGED"}
# RESOURCE_EXHAUSTED without a code of the runtime's means that a message is too large.
TRANSIENT_STATUSES = {
    "ABORTED",
    "CANCELLED",
    "DEADLINE_EXCEEDED",
    "INTERNAL",
    "UNAVAILABLE",
    "UNKNOWN",
}


def is_transient(code: str | None, status: str | None = None) -> bool:
    """The runtime's own code decides, and the gRPC status only where there is none."""
    return code in TRANSIENT_REFUSALS if code else status in TRANSIENT_STATUSES


def backoff() -> Iterator[float]:
    delay = 0.05
    while True:
        yield delay * random.uniform(0.5, 1)
        delay = min(delay * 2, 2)
