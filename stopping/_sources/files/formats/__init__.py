"""A reader for each named format, and the choice among them."""

from . import events
from .opening import open_table

__all__ = ["events", "open_table"]
