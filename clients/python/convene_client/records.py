"""What the API returns. A field's name is the API's in snake case; `raw` has the whole object."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NotRequired, TypedDict

JsonObject = dict[str, Any]
Mode = Literal["live", "sandbox"]
Basis = Literal["rule", "vote", "otherwise", "review", "timeout"]
RunStatus = Literal[
    "queued",
    "starting",
    "binding_session",
    "running",
    "suspended",
    "completed",
    "failed",
    "cancelled",
]


class FileRef(TypedDict):
    """An uploaded file, as the value of a panel's `type: file` input."""

    sha256: str
    mediaType: str
    size: int
    name: NotRequired[str]


@dataclass(frozen=True, kw_only=True)
class Record:
    raw: JsonObject = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Seat(Record):
    seat: str
    status: Literal["answered", "abstained", "absent", "not-asked"]
    outcome: str | None = None
    confidence: float | None = None
    reason: str
    fields: JsonObject = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Decision(Record):
    """Only a panel file's decision has `fields`, `basis` and `seats`."""

    outcome: str = field(metadata={"key": "action"})
    fields: JsonObject = field(default_factory=dict)
    reasons: list[str]
    confidence: float | None = None
    outcome_positive: bool
    basis: Basis | None = None
    seats: list[Seat] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class StartedRun(Record):
    run_id: str
    status: RunStatus


@dataclass(frozen=True, kw_only=True)
class WaitingFor(Record):
    kind: Literal["model", "remote", "person", "review"]
    participant_id: str
    reason: str
    since: datetime


@dataclass(frozen=True, kw_only=True)
class Run(Record):
    id: str
    status: RunStatus
    mode: Mode
    decision: Decision | None = None
    error_code: str | None = None
    error_message: str | None = None
    waiting_for: list[WaitingFor] = field(default_factory=list)
    last_event_seq: int
    tags: list[str]
    metadata: JsonObject = field(repr=False)
    created_at: datetime
    ended_at: datetime | None = None

    @property
    def has_ended(self) -> bool:
        return self.status in ("completed", "failed", "cancelled")


@dataclass(frozen=True, kw_only=True)
class DecidedRun(Run):
    """A completed run."""

    decision: Decision = field()


@dataclass(frozen=True, kw_only=True)
class Event(Record):
    run_id: str
    seq: int
    type: str
    ts: datetime
    data: JsonObject

    @property
    def is_terminal(self) -> bool:
        return self.type in ("run.completed", "run.failed", "run.cancelled")


@dataclass(frozen=True, kw_only=True)
class Outcome(Record):
    name: str
    description: str | None = None
    fields: JsonObject | None = None
    """A JSON Schema."""


@dataclass(frozen=True, kw_only=True)
class PanelResult(Record):
    outcome: str | None = None
    """None if no outcome won."""
    fields: JsonObject
    reason: str
    seats: list[Seat]


@dataclass(frozen=True, kw_only=True)
class ReviewAnswer(Record):
    outcome: str
    fields: JsonObject
    reason: str
    by: str
    at: datetime


@dataclass(frozen=True, kw_only=True)
class Review(Record):
    run_id: str
    status: Literal["open", "answered", "timed_out", "closed"]
    mode: Mode
    title: str
    scenario_ref: str
    question: str
    inputs: JsonObject
    outcomes: list[Outcome]
    panel: PanelResult
    requested_at: datetime
    expires_at: datetime
    answer: ReviewAnswer | None = None


@dataclass(frozen=True, kw_only=True)
class BacktestProgress(Record):
    """Counts runs: one for each row and template."""

    total: int
    pending: int
    completed: int
    failed: int
    cancelled: int


@dataclass(frozen=True, kw_only=True)
class BacktestCost(Record):
    spent_usd: float
    unpriced_calls: int
    is_budget_spent: bool


@dataclass(frozen=True, kw_only=True)
class BacktestColumn(Record):
    header: str
    input: str | None = None


@dataclass(frozen=True, kw_only=True)
class OutcomeCount(Record):
    decision: str
    count: int


@dataclass(frozen=True, kw_only=True)
class Agreement(Record):
    compared: int
    agreed: int
    rate: float


@dataclass(frozen=True, kw_only=True)
class TemplateSummary(Record):
    template_id: str
    outcomes: list[OutcomeCount]
    agreement: Agreement | None = None
    """None while no row has both an expected value and a decision."""


@dataclass(frozen=True, kw_only=True)
class BacktestSummary(Record):
    templates: list[TemplateSummary]
    flips: int | None = None


@dataclass(frozen=True, kw_only=True)
class Backtest(Record):
    id: str
    status: Literal["running", "completed", "cancelled"]
    """A `completed` backtest may have failed rows. One that its budget stopped is `cancelled`."""
    scenario_ref: str
    file_name: str
    row_count: int
    columns: list[BacktestColumn]
    notes: list[str]
    progress: BacktestProgress
    cost: BacktestCost | None = None
    """None from a server of release 0.1.0."""
    summary: BacktestSummary


@dataclass(frozen=True, kw_only=True)
class BacktestResult(Record):
    template_id: str
    status: Literal["pending", "completed", "failed", "cancelled"]
    decision: str | None = None
    fields: JsonObject = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)
    disagrees: bool
    needs_review: bool = False
    run_id: str | None = None
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class BacktestRow(Record):
    row: int
    cells: list[str]
    """In the order of the backtest's `columns`."""
    expected: str | None = None
    results: list[BacktestResult]
    """One for each template."""
    flips: bool
