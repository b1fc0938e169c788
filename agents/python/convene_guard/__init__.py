"""Checks an agent's tool calls and incoming messages against a Cedar policy. See docs/guard.md."""

from .dispatch import with_guard
from .for_kit import GuardOptions
from .guard import Guard, GuardDeniedError, GuardedSeat

__all__ = ["Guard", "GuardDeniedError", "GuardOptions", "GuardedSeat", "with_guard"]
