"""Matching the names that a user gives to the columns of a table."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

from ...metrics import Mean, Metric, parse
from .cells import MISSING, is_number
from .table import Table

_NUMBERED = r"([ _.]?(id|no|nr|num|number|index|#))?"
REPLICATION = re.compile(rf"(run|rep|repl|replica|replicate|replication|seed|trial){_NUMBERED}", re.I)
_BOOKKEEPING = re.compile(
    r"|unnamed: \d+|#|.*\bid|.*_id|index|scenario|tour|t|time|clock|step|customer|"
    r"(arrival|start|end)[ _]time",
    re.IGNORECASE,
)


def find(table: Table, name: str) -> str:
    """The column of this name or, failing that, of this name in another letter case."""
    matches = [each for each in table.names if each == name]
    matches = matches or [each for each in table.names if _folded(each) == _folded(name)]
    if len(matches) > 1:
        raise ValueError(f"{len(matches)} columns are called {name!r}; give them different names")
    return matches[0] if matches else str(parse(Mean(name), table.names))


def metric_of(table: Table, metric: str | Metric) -> Metric:
    if isinstance(metric, str):
        if _folded(metric) in map(_folded, table.names):
            return Mean(metric)
        with suppress(ValueError):
            return parse(metric, table.names)
    return parse(metric)


def measurements(table: Table, taken: Collection[str | None] = ()) -> list[str]:
    """The columns to estimate when the user names none: numbers that vary, and not ids or times."""
    filled = {
        name: [cell for cell in table.sample(name) if cell not in MISSING]
        for name in table.names
        if name not in taken and not REPLICATION.fullmatch(name)
    }
    numeric = [k for k, cells in filled.items() if 2 * sum(map(is_number, cells)) > len(cells)]
    measured = [name for name in numeric if not _BOOKKEEPING.fullmatch(name)]
    # A column that starts constant may be a rare event: keep it unless we have seen all of it.
    varying = [k for k in measured if len(set(filled[k])) > 1 or len(table.sample(k)) >= 190]
    if chosen := varying or measured or numeric or (table.names if len(table.names) == 1 else []):
        return chosen
    raise ValueError(f"none of the columns holds numbers: {table.names[:20]}")


def _folded(name: str) -> str:
    return " ".join(name.split()).casefold()
