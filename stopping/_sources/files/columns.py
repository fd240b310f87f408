"""Matching the names that a user gives to the columns of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from contextlib import suppress

from ...metrics import Mean, Metric, parse
from .cells import MISSING, is_number, label
from .table import Table

_NUMBERED = r"([ _.-]?(id|no|nr|num|number|idx|index|#))"
_REPLICATION = re.compile(
    r"((sim|simulation|model|mc|random|rng)[ _.-]?)?"
    rf"(run|rep|repl|replica|replicate|replication|repetition|seed){_NUMBERED}?|"
    rf"(sim|simulation|trial){_NUMBERED}|\[run number\]",
    re.IGNORECASE,
)
_PERHAPS = re.compile(
    rf"(sim|simulation|trial|iter|iteration|experiment|episode){_NUMBERED}?", re.I
)
_BOOKKEEPING = re.compile(
    r"|unnamed: \d+|#|.*\bid|.*_id|(?-i:.*[a-z]I[Dd])|index|scenario|tour|t|time|timestamp|clock|"
    r"step|customer|(arrival|departure|start|end)[ _]?time|.*[ _](start|end)",
    re.IGNORECASE,
)


def find(table: Table, name: str) -> str:
    """The column of this name or, failing that, of this name in another case or spacing."""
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


def replications(table: Table, taken: Collection[str]) -> list[str]:
    """The columns that plainly number replications, the best first. Doubt is an error."""
    sure, doubtful = [], []
    for name in table.names if len(table.names) > 1 else ():
        if name in taken or not _could_number(table, name):
            continue
        sample = table.sample(name)
        if _REPLICATION.fullmatch(name):
            sure.append(name)
        elif len(set(sample)) < len(sample) and all(map(is_number, sample)):
            doubtful.append(name)
    # A seed may stand beside the number of the run; either then tells them apart.
    seeds = [name for name in sure if "seed" in name.lower()]
    numbers = [name for name in sure if name not in seeds]
    if unclear := numbers if len(numbers) > 1 else [] if sure else doubtful:
        raise ValueError(
            f"column {' or '.join(map(repr, unclear))} may number replications; give "
            f"--replication {unclear[-1]!r} (replication=) if so, "
            "or else --one-run (replication=False)"
        )
    return numbers + seeds


def _could_number(table: Table, name: str) -> bool:
    """By its name, and because it is filled, and not with fractions."""
    if not (_REPLICATION.fullmatch(name) or _PERHAPS.fullmatch(name)):
        return False
    values = [label(cell.replace(",", ".")) for cell in table.sample(name) if cell not in MISSING]
    return bool(values) and all(isinstance(each, str) or each % 1 == 0 for each in values)


def measurements(table: Table, taken: Collection[str | None] = ()) -> list[str]:
    """The columns to estimate when the user names none: numbers that vary, and not ids or times."""
    filled = {
        name: [cell for cell in table.sample(name) if cell not in MISSING]
        for name in table.names
        if name not in taken and not _could_number(table, name)
    }
    numeric = [k for k, cells in filled.items() if 2 * sum(map(is_number, cells)) > len(cells)]
    measured = [
        k for k in numeric if not _BOOKKEEPING.fullmatch(k) and not _is_setting_or_count(filled[k])
    ]
    # A column that starts constant may be a rare event: keep it unless we have seen all of it.
    varying = [k for k in measured if len(set(filled[k])) > 1 or len(table.sample(k)) >= 190]
    if chosen := varying or measured or numeric or (table.names if len(table.names) == 1 else []):
        return chosen
    raise ValueError(f"none of the columns holds numbers: {table.names[:20]}")


def _is_setting_or_count(sample: list[str]) -> bool:
    """Infinite throughout, as an unlimited capacity is, or counting the rows."""
    values = list(map(label, sample))
    counts = len(values) >= 10 and any(values == list(range(i, i + len(values))) for i in (0, 1))
    return counts or set(values) <= {math.inf, -math.inf}


def _folded(name: str) -> str:
    return " ".join(name.replace("_", " ").split()).casefold()
