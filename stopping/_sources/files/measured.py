"""One column of a file by itself, such as the measured times that a simulation draws from."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...protocol import Array
from . import columns
from .formats import open_table
from .formats.several import within
from .tables import cells, spellings
from .tables.chunk import hold
from .tables.reading import Reading
from .tables.table import Table

_GAPS = re.compile(r"gap|inter[-_ ]?arriv|between|\biat\b|headway", re.IGNORECASE)


def read(path: Any, column: str | None, reading: Reading, *, gaps: bool) -> Array:
    suits = None if column is None else lambda table: columns.lookup(table, column) is not None
    with within(repr(str(path))):
        table = open_table(path, reading, suits)
    names = _candidates(table, gaps) if column is None else [columns.find(table, column)]
    if len(names) > 1:
        raise ValueError(f"name one of the columns of {str(path)!r}: {names[:20]}")
    name = names[0]
    others = (table.sample(each) for each in table.names if each != name and column is None)
    if any(all(map(cells.is_number, each)) and not _counts_rows(each) for each in others):
        reading.note(f"Of the columns of {str(path)!r}, {name!r} was used.")
    with within(repr(str(path))):
        whole = hold(table.chunks(names), table.room, f"holding column {name!r}", "unpack the file")
    values = whole.columns[name] if whole else np.empty(0)
    missing = np.isnan(values)
    if missing.all():
        raise ValueError(f"column {name!r} of {str(path)!r} has no numbers")
    if missing.any() and not table.traits.sparse:
        reading.note(f"{missing.sum():,} empty or NA cells of {name!r} skipped")
    return _as_gaps(table, name, values[~missing]) if gaps else values[~missing]


def texts(path: Any, reading: Reading) -> dict[str, list[str]]:
    """Every named column as text, with numbers in their shortest form."""
    with within(repr(str(path))):
        table = open_table(path, reading)
    names = [name for name in table.names if name and columns.find(table, name)]
    whole = hold(table.chunks([], names), table.room / 10, "holding its cells", "unpack the file")
    return {k: list(map(_text, whole.columns[k].tolist())) if whole else [] for k in names}


def _text(label: float | str) -> str:
    return (
        label if isinstance(label, str) else "" if label != label else str(label).removesuffix(".0")
    )


def _candidates(table: Table, gaps: bool) -> list[str]:
    """The columns that could be meant. Arrivals may be given by their timestamps."""
    stamps = [name for name in table.names if gaps and _has_timestamps(table, name)]
    if stamps and not any(map(_GAPS.search, table.names)):
        return stamps
    names = columns.measurements(table)
    # Clock times are not measurements, and what is left beside them may be the service times.
    if gaps and (clock := columns.clock(table)) and not any(map(_GAPS.search, names)):
        return [clock] if spellings.suggests_clock(clock) else list(dict.fromkeys([clock, *names]))
    return [name for name in names if not _counts_rows(table.sample(name))] or names


def _as_gaps(table: Table, name: str, times: Array) -> Array:
    """The times between arrivals, whether the column has those or the clock's."""
    if not (_has_timestamps(table, name) or _is_clock(name, times)):
        return times
    steps, runs = np.diff(times), [times]
    if not _has_timestamps(table, name) and np.mean(steps >= 0) > 0.5:
        # A row out of order falls a little; a new run or day falls most of the way back.
        least = min(15 * np.median(np.abs(steps)), np.ptp(times) / 4)
        far = (times[1:] - times.min() < -steps) & (-steps > least)
        runs = np.split(times, np.flatnonzero(far) + 1)
    gaps = np.concatenate([np.diff(np.sort(run)) for run in runs])
    if not len(gaps):
        raise ValueError(f"column {name!r} has clock times, and one alone gives no gap")
    restarts = f", leaving out the {len(runs) - 1:,} where it starts again" * (len(runs) > 1)
    table.reading.note(
        f"Column {name!r} was taken for clock times, and the gaps between them were used"
        f"{restarts}: their mean is {gaps.mean():.4g}."
    )
    return gaps


def _has_timestamps(table: Table, name: str) -> bool:
    return any(map(spellings.is_timestamp, table.sample(name)[:10]))


def _counts_rows(sample: list[str]) -> bool:
    values = list(map(cells.label, sample))
    return any(values == list(range(first, first + len(sample))) for first in (0, 1))


def _is_clock(name: str, times: Array) -> bool:
    """Gaps rise as often as they fall. A few may rise throughout by chance, so ask the name."""
    steps = np.diff(times)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if _GAPS.search(name) or rises + falls < (2 if spellings.suggests_clock(name) else 7):
        return False
    if falls <= 0.1 * rises or (len(times) >= 30 and falls <= 0.3 * rises):
        return True
    return len(times) >= 15 and abs(np.corrcoef(np.arange(len(times)), times)[0, 1]) > 0.95
