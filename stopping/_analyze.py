"""`stopping.analyze` and `stopping.read_column`, for output that already exists."""

from __future__ import annotations

import math
import os
import time as clock
from collections.abc import Sequence
from contextlib import closing, nullcontext, suppress
from typing import TYPE_CHECKING, Any, Literal, Unpack

from attrs import evolve

from ._driver import drive
from ._driver.groups import check_count, in_order, key_of
from ._driver.loop import jointly
from ._driver.state import warn, warn_if_short
from ._result import Interrupted, Result, Results
from ._rule import Keywords, Metrics, Options
from .protocol import Array

if TYPE_CHECKING:  # The readers are a tenth of the time to import the package.
    from ._sources.files import Group, Question, Reading, Roles, Where


def analyze(
    data: Any,
    metrics: Metrics = None,
    *,
    replication: str | Literal[False] | None = None,
    tour: str | None = None,
    time: str | None = None,
    where: Where = None,
    events: Sequence[str] | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    **options: Unpack[Keywords],
) -> Any:
    """Estimate from all of some output: is it precise enough, and if not, how much more is needed?

    Args:
        data: An array, a data frame, a mapping of arrays, a list of records, or the path of a
            file. In a folder, a list of paths or a list of frames, each is a replication. The
            path "-" reads standard input until the target is met.
        metrics: In terms of the columns. Without them, the mean of each measured column.
        replication: The column that tells replications apart, or False for one long run. By
            default, a column with a name such as ``run``; a note then says so. For one row
            per replication and no such column, give ``method="independent"``.
        tour: The column that numbers regenerative tours, or marks their first rows with 1.
        time: The column of times. The metrics are then of levels, each held to the next row.
        where: Keep only these rows: ``{"scenario": 2}``, ``"wait > 0"``, or a list of such texts.
        events: An event log's columns for the entity, the event and the time, if their names do
            not tell. A metric such as ``"seen - joins"`` is the time between two events.
        sheet: The sheet of a workbook, by its name or its position from 1.
        delimiter, decimal: For text whose own are ambiguous.
        options: As for `stopping.run`.

    Returns:
        A `Result` or, with ``by``, a `Results`.
    """
    from ._sources.files import Question, Reading

    settings, live = Options(**options), isinstance(data, str) and data == "-"
    deadline = clock.monotonic() + (settings.max_seconds or math.inf)
    reading = Reading(delimiter, decimal, sheet, deadline=deadline)
    question = Question(
        data,
        settings.request(metrics),
        reading,
        replication=replication,
        tour=tour,
        time=time,
        where=where,
        events=events,
    )
    for roles in question.roles:
        result = _answer_sorted(question, roles, settings, live)
        # A column that turns out to have one value numbers nothing.
        parts = result.values() if isinstance(result, Results) else [result]
        single = all(part.tours == 1 for part in parts)
        if not (single and question.table.rereadable) or reading.cut_short:
            break
    warn_if_short(result)
    return result


def read_column(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    gaps: bool = False,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    keep_total: bool = False,
) -> Array:
    """The numbers in a column of a file, read as by `analyze`, whose notes are warnings here.

    Empty cells are left out, and times are in seconds. With `gaps`, a column of clock times gives
    the gaps between them, and any other column is taken to hold gaps already. With `keep_total`,
    a last row that happens to be the sum or the mean of the others is kept.
    """
    from ._sources.files import Reading, measured

    reading = Reading(delimiter, decimal, sheet, keep_total=keep_total)
    values = measured.read(path, column, reading, gaps=gaps)
    for note in reading.notes:
        warn(note)
    return values


def _answer_sorted(
    question: Question, roles: Roles, options: Options, live: bool
) -> Result | Results:
    """Most tables have each replication's rows together, so try that first."""
    from ._sources.files import Unsorted

    with suppress(Unsorted) if question.table.rereadable else nullcontext():
        return _answer(question, roles, options, live)
    return _answer(question, evolve(roles, sort=True), options, live)


def _answer(question: Question, roles: Roles, options: Options, live: bool) -> Result | Results:
    from ._sources.files import Group, Layout

    reading, results = question.table.reading, dict[Any, Result]()
    budget = options.max_observations or math.inf
    layout = Layout(
        question, roles, budget, lambda count: check_count(count, roles.by), options.fixed_warmup
    )

    def whole() -> Result | Results:
        notes = (*reading.notes, *question.cautions(roles), *layout.cautions())
        if roles.by:
            ordered = {key: results[key] for key in in_order(results)}
            return Results(ordered, by=options.request(None).by, notes=notes)
        return evolve(results[()], notes=(*notes, *results[()].notes))

    with closing(layout.keys(live=live)) as keys:
        for values in keys:
            group, key = Group(layout, values), tuple(map(key_of, values))
            key = key[0] if len(key) == 1 else key
            try:
                share = _share(options, reading.deadline, layout.groups)
                if (early := layout.early_rows(values)) is not None:
                    share = evolve(share, warmup=early)
                results[key] = _run(group, reading, share, live)
            except Interrupted as stop:
                results[key] = stop.result
                raise Interrupted(whole()) from None
    if not (layout.kept or reading.cut_short):
        if question.selection.tests:
            raise ValueError(f"no row has {question.selection}")
        grouped = f" with a value for {' and '.join(map(repr, roles.by))}" * bool(roles.by)
        raise ValueError(f"there is no data{grouped}")
    if reading.cut_short and not live:
        reading.note("The budget ended the reading, so any later rows were not used.")
    return whole()


def _share(options: Options, deadline: float, groups: int) -> Options:
    """The options for one group. What has been read in time is given a little more to be used."""
    changes: dict[str, Any] = {"by": None}
    if options.max_seconds:
        spare = options.max_seconds / 10 / groups if groups > 1 else 1e-9
        changes["max_seconds"] = max(deadline - clock.monotonic(), spare)
    return jointly(evolve(options, **changes), groups)


def _run(group: Group, reading: Reading, options: Options, live: bool) -> Result:
    result = drive(group, None, options, to_end=not live)
    reading.cut_short |= not (live or group.exhausted)
    notes = [
        f"{count:,} empty or NA cell{'s' * (count > 1)} of {name!r} skipped."
        for name, count in group.skipped.items()
    ]
    reason = "budget" if reading.cut_short and result.reason == "exhausted" else result.reason
    return evolve(result, reason=reason, notes=(*notes, *result.notes))
