"""`stopping.analyze` and `stopping.read_column`, for output that already exists."""

from __future__ import annotations

import math
import os
import time as clock
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
from attrs import evolve

from ._driver import drive
from ._driver.state import warn, warn_if_short
from ._result import Result
from ._rule import Keywords, Metrics, Options
from .protocol import Array

if TYPE_CHECKING:  # The reader is a tenth of the time to import the package.
    from ._sources.files import Table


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
    from ._sources.files import Layout, Unsorted, columns, open_table

    settings, live = Options(**options), isinstance(data, str) and data == "-"
    deadline = clock.monotonic() + (settings.max_seconds or math.inf)
    table = open_table(data, delimiter, decimal, deadline)
    if settings.max_seconds:  # Waiting for a pipe's first lines counts too.
        settings = Options(
            **options | {"max_seconds": max(deadline - clock.monotonic() - 0.01, 1e-9)}
        )
    guesses = []
    if replication is None and not tour and settings.method != "batch_means":
        asked = settings.request(metrics).metrics or ()
        used = [name for each in asked for name in columns.metric_of(table, each).variables]
        used += [name for name in (time, *(where or ())) if name]
        guesses = columns.replications(table, [columns.find(table, name) for name in used])

    def attempt(replication: str | None, sort: bool = False) -> Result:
        layout = Layout(
            table, replication=replication, tour=tour, time=time, where=where or {}, sort=sort
        )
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
        if replication in guesses:
            notes.append(
                f"Column {replication!r} was taken to number the replications; if it does not, "
                "give --one-run or replication=False."
            )
        return evolve(result, notes=(*notes, *_cautions(table, time, layout.pooled), *result.notes))

    for column in (*guesses, replication or None):
        result = attempt(column)
        # A column that turns out to have one value numbers nothing.
        if result.tours != 1 or not table.rereadable:
            break
    warn_if_short(result)
    return result


def read_column(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Array:
    """The numbers in a column of a file, read as by `analyze`. Empty cells go, with a warning."""
    from ._sources.files import columns, open_table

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


def _cautions(table: Table, time: str | None, pooled: list[str]) -> Iterator[str]:
    for name in table.names:
        if name.lower() == "time" and not time and len(table.names) > 1:
            yield f"Rows were weighted equally. For levels over time, give --time or time={name!r}."
    for name in pooled:
        yield f"Rows of more than one {name!r} were pooled; --where or where= picks one."
