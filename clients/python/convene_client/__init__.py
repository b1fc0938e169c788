"""The client for Convene's API. `ConveneClient` and `AsyncConveneClient` have the same methods."""

from .clients import AsyncConveneClient, ConveneClient
from .errors import (
    ApiError,
    BacktestWaitTimeoutError,
    ConveneError,
    RunFailedError,
    WaitTimeoutError,
)
from .records import (
    Backtest,
    BacktestRow,
    DecidedRun,
    Decision,
    Event,
    FileRef,
    Review,
    Run,
    StartedRun,
)

__all__ = [
    "ApiError",
    "AsyncConveneClient",
    "Backtest",
    "BacktestRow",
    "BacktestWaitTimeoutError",
    "ConveneClient",
    "ConveneError",
    "DecidedRun",
    "Decision",
    "Event",
    "FileRef",
    "Review",
    "Run",
    "RunFailedError",
    "StartedRun",
    "WaitTimeoutError",
]
