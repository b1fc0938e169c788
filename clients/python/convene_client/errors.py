from typing import Any

from .records import JsonObject, Run


class ConveneError(Exception):
    """The base of the client's errors. Branch on `code`, and show `message`."""

    idempotency_key: str | None = None
    """Set by `decide` and `start_run`. Repeating the call with it starts no second run."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"{code}: {message}")
        self.code = code
        self.message = message

    def __reduce__(self) -> tuple[Any, ...]:
        # Process pools and task queues pickle errors, and by default would call __init__(*args).
        return _restore, (type(self), self.args), self.__dict__


def _restore(kind: type[ConveneError], args: tuple[Any, ...]) -> ConveneError:
    error = kind.__new__(kind)
    error.args = args
    return error


class ApiError(ConveneError):
    """The server returned an error, was not Convene, or was unreachable (`status` 0)."""

    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        metadata: JsonObject | None = None,
        retry_after: float | None = None,
    ) -> None:
        super().__init__(code, message)
        self.status = status
        self.metadata = metadata or {}
        self.retry_after = retry_after

    @property
    def is_transient(self) -> bool:
        """Whether the same request may succeed later."""
        is_unexplained = self.status >= 500 and self.code in ("INTERNAL_ERROR", "HTTP_ERROR")
        return is_unexplained or self.status in (0, 408, 429, 502, 503, 504)


class RunFailedError(ConveneError):
    """The run failed or was cancelled. `code` is its error code, such as `NO_AGREEMENT`."""

    def __init__(self, run: Run) -> None:
        message = f"Run {run.id} ended as {run.status}: {run.error_message or 'no decision'}"
        super().__init__(run.error_code or "INTERNAL_ERROR", message)
        self.run = run


class WaitTimeoutError(ConveneError, TimeoutError):
    """The wait is over, and the run continues. Resume with `wait_for_decision(run_id)`."""

    def __init__(self, run_id: str) -> None:
        message = f"The wait for run {run_id} timed out. The run was not cancelled."
        super().__init__("WAIT_TIMEOUT", message)
        self.run_id = run_id


class BacktestWaitTimeoutError(ConveneError, TimeoutError):
    """The wait is over, and the backtest continues. Resume with `wait_for_backtest`."""

    def __init__(self, backtest_id: str) -> None:
        message = f"The wait for backtest {backtest_id} timed out. The backtest was not cancelled."
        super().__init__("WAIT_TIMEOUT", message)
        self.backtest_id = backtest_id
