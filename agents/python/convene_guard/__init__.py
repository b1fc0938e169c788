"""Puts an agent's tools and its peers' messages under a Cedar policy. See docs/guard.md."""

from .entry import with_guard
from .guard import Guard, GuardDeniedError, GuardedSeat
from .kit import GuardOptions

__all__ = ["Guard", "GuardDeniedError", "GuardOptions", "GuardedSeat", "with_guard"]
