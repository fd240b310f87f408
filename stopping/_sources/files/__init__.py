"""Output that already exists, in memory, in a file or on a pipe."""

from . import columns
from .layout import Layout, Unsorted
from .table import Table, open_table

__all__ = ["Layout", "Table", "Unsorted", "columns", "open_table"]
