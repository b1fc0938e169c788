import logging
import math
import random
from collections.abc import Awaitable, Callable
from time import monotonic

from .errors import ApiError, ConveneError

MAX_BACKOFF_SECONDS = 2.0

log = logging.getLogger("convene_client")


def deadline_after(timeout: float | None) -> float:
    if timeout is None:
        return math.inf
    if not timeout >= 0:
        raise ValueError(f"timeout is {timeout}, but must be 0 or more seconds, or None.")
    return monotonic() + timeout


class Retries:
    """The back-off and the time limits of one call.

    Transient errors are retried for `retry_for` seconds, or after `mark_reachable` without limit.
    At `deadline`, the call raises `timeout_error`, or else the last error.
    """

    def __init__(
        self,
        sleep: Callable[[float], Awaitable[None]],
        retry_for: float,
        deadline: float = math.inf,
        timeout_error: ConveneError | None = None,
    ) -> None:
        self._sleep = sleep
        self._retry_for = retry_for
        self._deadline = deadline
        self._timeout_error = timeout_error
        self._failures = 0
        self._first_failure_at = 0.0

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - monotonic(), 0)

    def mark_reachable(self) -> None:
        self._retry_for = math.inf
        self._failures = 0

    def check_deadline(self) -> None:
        if self._timeout_error and self.seconds_left == 0:
            raise self._timeout_error

    async def pause(self, seconds: float) -> None:
        self.check_deadline()
        await self._sleep(min(seconds, self.seconds_left))

    async def back_off(self, error: ApiError) -> None:
        """Returns when the next attempt is due, and raises if there is to be none."""
        if self._failures == 0:
            self._first_failure_at = monotonic()
        asked = error.retry_after or 0
        is_spent = monotonic() + asked >= self._first_failure_at + self._retry_for
        if is_spent or not error.is_transient:
            raise error
        log.log(logging.DEBUG if self._failures else logging.WARNING, "Retrying after %s", error)
        backoff = min(0.1 * 2 ** min(self._failures, 10), MAX_BACKOFF_SECONDS)
        delay = max(asked, backoff * random.uniform(0.5, 1))
        self._failures += 1
        if delay < self.seconds_left:
            return await self._sleep(delay)
        if self._timeout_error is None:
            raise error
        await self._sleep(self.seconds_left)
        raise self._timeout_error from error
