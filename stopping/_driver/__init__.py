"""The loop that carries rows through the five stages, on one core or many."""

from .loop import Run
from .session import Session, drive

__all__ = ["Run", "Session", "drive"]
