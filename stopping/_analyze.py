"""`stopping.analyze` and `stopping.read_column`, for output that already exists."""

from __future__ import annotations

import math
import os
import time as clock
from collections.abc import Iterator, Mapping
from typing import Any, Literal, Unpack

import numpy as np
from attrs import evolve

from ._driver import drive
from ._driver.state import warn, warn_if_short
from ._result import Result
from ._rule import Keywords, Metrics, Options
from ._sources.files import Layout, Table, Unsorted, columns, open_table
from .protocol import Array


def analyze(
    data: Any,
    metrics: Metrics = None,
    *,
    replication: str | Literal[False] | None = None,
    tour: str | None = None,
    time: str | None = None,
    where: Mapping[str, Any] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Estimate from all of some output: is it precise enough, and if not, how much more is needed?

    Args:
        data: An array, a data frame, a mapping of arrays, or the path of a CSV, TSV, gzipped,
            xlsx or npy file. The path "-" reads standard input until the target is met.
        metrics: In terms of the columns. Without them, the mean of each measured column.
        replication: The column that tells replications apart, or False for one long run. By
            default, a column with a name such as ``run``; a note then says so. For one row
            per replication and no such column, give ``method="independent"``.
        tour: The column that numbers regenerative tours, or marks their first rows with 1.
        time: The column of times. The metrics are then of levels, each held to the next row.
        where: Keep only the rows with these values: ``{"scenario": 2}``.
        delimiter, decimal: For text whose own are ambiguous.
        options: As for `stopping.run`.
    """
    settings, live = Options(**options), isinstance(data, str) and data == "-"
    deadline = clock.monotonic() + (settings.max_seconds or math.inf)
    table = open_table(data, delimiter, decimal, deadline)
    if settings.max_seconds:  # Waiting for a pipe's first lines counts too.
        settings = Options(**options | {"max_seconds": max(deadline - clock.monotonic() - 0.01, 1e-9)})
    unsaid = replication is None and not tour and settings.method != "batch_means"
    guess = _replication_column(table) if unsaid else None

    def attempt(replication: str | None, sort: bool = False) -> Result:
        layout = Layout(table, replication=replication, tour=tour, time=time, where=where or {}, sort=sort)
        try:
            result = drive(layout, metrics, settings, to_end=not live)
        except Unsorted:
            if not table.rereadable:
                raise
            return attempt(replication, sort=True)
        if where and not result.observations:
            raise ValueError(f"no row has {dict(where)}")
        notes = [
            f"{count:,} empty or NA cell{'s' * (count > 1)} of {name!r} skipped."
            for name, count in layout.skipped.items()
        ]
        if guess and replication:
            notes.append(
                f"Column {guess!r} was taken to number the replications; if it does not, give "
                "--one-run or replication=False."
            )
        return evolve(result, notes=(*notes, *_cautions(table, time, where or {}), *result.notes))

    result = attempt(replication or guess)
    if guess and result.tours == 1 and table.rereadable:  # It has one value: one long run after all.
        result = attempt(None)
    warn_if_short(result)
    return result


def read_column(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Array:
    """The numbers in one column of any file that `analyze` reads. Empty cells go, with a warning."""
    table = open_table(path, delimiter, decimal)
    names = columns.measurements(table) if column is None else [columns.find(table, column)]
    if len(names) > 1:
        raise ValueError(f"name one of the columns of {str(path)!r}: {names[:20]}")
    values = np.concatenate([[], *(chunk.columns[names[0]] for chunk in table.chunks(names))])
    missing = np.isnan(values)
    if missing.all():
        raise ValueError(f"column {names[0]!r} of {str(path)!r} has no numbers")
    if missing.any():
        warn(f"{missing.sum():,} empty or NA cells of {names[0]!r} skipped")
    return values[~missing]


def _replication_column(table: Table) -> str | None:
    """A seed column may stand beside the number of the run; either then tells them apart."""
    named = [name for name in table.names if columns.REPLICATION.fullmatch(name)]
    named.sort(key=lambda name: name.lower().startswith("seed"))
    return named[0] if named and len(table.names) > 1 else None


def _cautions(table: Table, time: str | None, where: Mapping[str, Any]) -> Iterator[str]:
    chosen = {name.lower() for name in where}
    for name in table.names:
        if name.lower() == "time" and not time and len(table.names) > 1:
            yield f"Rows were weighted equally. For levels over time, give --time or time={name!r}."
        if name.lower() in {"scenario", "resource"} - chosen and len(set(table.sample(name))) > 1:
            yield f"Rows of more than one {name!r} were pooled. To pick one, give --where or where=."
