"""Output that already exists, in memory, in files or on a pipe.

`formats` opens it as one of the `tables`. A `Question` finds the columns that matter, a `Layout`
cuts the rows into blocks, and a `Group` gives those to the driver.
"""

from . import measured
from .cutter import Roles, Unsorted
from .group import Group
from .layout import Layout
from .question import Question
from .selection import Where
from .tables.reading import Reading

__all__ = ["Group", "Layout", "Question", "Reading", "Roles", "Unsorted", "Where", "measured"]
