"""The shipped specialists' tool: a look-up in the scenario's `toolData.customers`."""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any, NamedTuple

from convene_kit import Agent, Session


class _Desk(NamedTuple):
    customer_id: str
    files: Mapping[str, Any]


_desk: ContextVar[_Desk | None] = ContextVar("desk", default=None)


def look_up_customer(customer_id: str) -> dict[str, Any]:
    """Fetches a customer's file. It is empty for a customer who has none."""
    desk = _desk.get()
    file = desk.files.get(customer_id) if desk else None
    return file if isinstance(file, dict) else {}


def customer_in_question() -> str | None:
    """None in a run that names no customer or has no files."""
    desk = _desk.get()
    return desk.customer_id if desk else None


def figure_in(file: object, name: str) -> float:
    """0 for a figure that is absent or redacted, or whose look-up was denied."""
    value = file.get(name) if isinstance(file, dict) else None
    return value if isinstance(value, int | float) else 0


def with_customer_files(agent: Agent) -> Agent:
    """Opens each run's files to the agent, under the guard. Packs with no policy still run."""
    # Not at the top: an agent that runs on its bare rules needs no Cedar.
    from convene_guard import GuardOptions, with_guard

    async def at_desk(session: Session) -> None:
        files = session.bootstrap.metadata.get("tool_data", {}).get("customers")
        customer_id = session.bootstrap.context.get("customerId")
        if isinstance(files, dict) and isinstance(customer_id, str):
            _desk.set(_Desk(customer_id, files))
        await agent(session)

    return with_guard(at_desk, GuardOptions(admit_without_policy=True))
