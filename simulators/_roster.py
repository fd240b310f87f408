"""A day's calls from a file, and its roster to one."""

from __future__ import annotations

import csv
import itertools
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

import stopping
from stopping import cli

_COUNTS = re.compile(r"call|arriv|count|volume|offered|contact|demand|forecast", re.IGNORECASE)
_NAMES = re.compile(r"period|interval|start|time|hour|slot|from", re.IGNORECASE)
_DURATIONS = re.compile(r"duration|length|wait|handl", re.IGNORECASE)
_RATES = re.compile(r"(per[ _]?|/)(h|min|sec)|hourly|(?<![a-z])rate", re.IGNORECASE)
_CLOCK = re.compile(r"(?:\S+[ T])?(\d\d?):(\d\d)(?::00)?(?: ?[ap]m)?(?:\s*[-–].*)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,' ]*")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@frozen
class Demand:
    """What a file says of each period, in order."""

    names: Sequence[str]
    calls: Sequence[float]
    servers: Sequence[Any] | None
    """As in the file: `Day` refuses any that is not a whole number."""
    minutes: float | None = None
    """Between the start times, if it has those."""


def read(path: str, calls: str | None, servers: str | None, **marks: Any) -> Demand:
    """A row for each period. The columns of `calls` and `servers` are found by name."""
    cells = cli.read_cells(path, **marks)
    calls = calls or _counts_column(path, {k: each for k, each in cells.items() if k != servers})
    if _RATES.search(calls):
        warnings.warn(f"{calls!r} was read as the calls in each period, not a rate", stacklevel=2)
    others = [name for name in cells if name not in (calls, servers)]
    naming = next(filter(_NAMES.search, others), others[0] if others else None)
    rows = len(next(iter(cells.values())))
    names = cells[naming] if naming else [str(row) for row in range(rows)]
    minutes, last_named = _spacing(path, names), bool(naming and names[-1])

    def numbers(column: str) -> list[float]:
        with warnings.catch_warnings(action="ignore"):  # They repeat those of `read_cells`.
            values = stopping.read_column(path, column, keep_total=last_named, **marks)
        if len(values) == rows - 1 and all(cells.get(column, [""])):
            raise ValueError(
                f"the last row of {path!r} may be a total; remove it, or name each period"
            )
        if len(values) < rows:
            raise ValueError(f"{column!r} has an empty cell in {path!r}; write 0 for none")
        if values.min() < 0:
            raise ValueError(f"{column!r} cannot be negative, as {values.min():g} is in {path!r}")
        return [float(each) for each in values]

    return Demand(names, numbers(calls), numbers(servers) if servers else None, minutes)


def _counts_column(path: str, cells: Mapping[str, Sequence[str]]) -> str:
    """A name such as "calls per hour" or "arrival hour" may be the counts' or the periods'."""
    columns = list(cells)
    numeric = [k for k in columns if all(map(_NUMBER.fullmatch, cells[k]))]
    others = [k for k in columns if not _NAMES.search(k) or (k in numeric and _COUNTS.search(k))]
    plain = [k for k in others if not (_NAMES.search(k) or _DURATIONS.search(k))]
    found = [name for name in plain if _COUNTS.search(name)] or others or columns
    if len(found) != 1:
        raise ValueError(f"name the column of calls in {path!r} with --day-column: {columns[:20]}")
    return found[0]


def _spacing(path: str, names: Sequence[str]) -> float | None:
    """The minutes between start times. A row that is missing would move all the later ones."""
    clocks = list(itertools.takewhile(bool, map(_CLOCK.fullmatch, names)))
    if len(clocks) == len(names) > 2:
        # Modulo half a day, for the sake of midnight and of twelve-hour clocks.
        gaps = np.diff([60 * int(each[1]) + int(each[2]) for each in clocks if each]) % 720
    elif all(name.isdecimal() and len(name) < 3 for name in names) and len(names) > 2:
        gaps = np.diff([int(name) for name in names]) % 12
    else:
        return None
    if len(odd := np.flatnonzero(gaps != np.median(gaps))):
        raise ValueError(
            f"the periods in {path!r} are not evenly spaced: {names[odd[0] + 1]!r} follows "
            f"{names[odd[0]]!r}. Give each a row, with 0 if it has no calls"
        )
    if clocks and gaps[0] >= 600:
        raise ValueError(f"the periods in {path!r} run backwards; put the earliest first")
    return float(gaps[0]) if clocks and gaps[0] else None


def check_writable(path: str, inputs: Iterable[str | None]) -> None:
    """Before the search, so that neither its answer nor a file that it reads is lost."""
    existed = Path(path).exists()
    if existed and any(each and Path(path).samefile(each) for each in inputs):
        raise ValueError(f"--roster would overwrite {path!r}, which is an input")
    Path(path).open("a").close()
    if not existed:
        Path(path).unlink()


def write(path: str, demand: Demand, decision: stopping.Decision) -> None:
    metrics = list(dict.fromkeys(each.metric for each in decision.findings))
    # With the byte-order mark, spreadsheets read the names as UTF-8.
    with Path(path).open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(["period", "calls", "servers", *map(_as_text, metrics)])
        for period, name in enumerate(demand.names):
            found: Mapping[str, stopping.Estimate] = decision.results.get(period, {})
            values = [found[each].value if each in found else np.nan for each in metrics]
            cells = ["" if np.isnan(value) else f"{value:.4g}" for value in values]
            calls = f"{demand.calls[period]:.12g}"
            writer.writerow([_as_text(name), calls, decision.answer[period], *cells])


def _as_text(name: str) -> str:
    """A spreadsheet would run some names as formulas."""
    return f"'{name}" if name.lstrip(" ").startswith(_FORMULA) else name
