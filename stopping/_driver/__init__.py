"""The loop that carries rows through the five stages, on one core or many."""

from .loop import drive, pursue

__all__ = ["drive", "pursue"]
