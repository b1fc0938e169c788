"""Puts an agent's tools and its peers' messages under a Cedar policy. See docs/guard.md."""

from .dispatch import with_guard
from .for_kit import GuardOptions
from .guard import Guard, GuardDeniedError, GuardedSeat

__all__ = ["Guard", "GuardDeniedError", "GuardOptions", "GuardedSeat", "with_guard"]
