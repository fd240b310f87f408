"""Stopping when a decision is made: sequential tests above the driver's loop and the rule."""

from .choose import choose
from .decision import Decision
from .search import check, fewest

__all__ = ["Decision", "check", "choose", "fewest"]
