"""The example specialists' tool: looks up a customer in the scenario's `toolData.customers`."""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any, NamedTuple

from convene_kit import Agent, Session


class _CustomerContext(NamedTuple):
    customer_id: str
    files: Mapping[str, Any]


_customer_context: ContextVar[_CustomerContext | None] = ContextVar("desk", default=None)


def look_up_customer(customer_id: str) -> dict[str, Any]:
    """Fetches a customer's file. It is empty for a customer who has none."""
    context = _customer_context.get()
    file = context.files.get(customer_id) if context else None
    return file if isinstance(file, dict) else {}


def current_customer_id() -> str | None:
    """The current run's customer id, or None if the run has no customer id or no customer files."""
    context = _customer_context.get()
    return context.customer_id if context else None


def number_field(file: object, name: str) -> float:
    """Returns a numeric field, or 0 if it is missing or redacted, or the look-up was denied."""
    value = file.get(name) if isinstance(file, dict) else None
    return value if isinstance(value, int | float) else 0


def with_customer_files(agent: Agent) -> Agent:
    """Gives the agent each run's customer files, and adds the guard. A policy is optional."""
    # Imported here, because an agent that runs on rules only does not need Cedar installed.
    from convene_guard import GuardOptions, with_guard

    async def run_with_files(session: Session) -> None:
        files = session.bootstrap.metadata.get("tool_data", {}).get("customers")
        customer_id = session.bootstrap.context.get("customerId")
        if isinstance(files, dict) and isinstance(customer_id, str):
            _customer_context.set(_CustomerContext(customer_id, files))
        await agent(session)

    return with_guard(run_with_files, GuardOptions(admit_without_policy=True))


# Deprecated aliases, which copies of the examples import.
customer_in_question = current_customer_id
figure_in = number_field
