"""Picking the rows of a block, and cutting them into stretches."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
from attrs import evolve

from ..protocol import Array, Block
from .columns import column, present


def take(block: Block, rows: Array, names: Collection[str] | None = None) -> Block:
    """Some rows, in order, of a block that marks no tours."""

    def each(arrays: Mapping[str, Array]) -> dict[str, Array]:
        return {name: array[rows] for name, array in arrays.items()}

    def optional(array: Array | None) -> Array | None:
        return None if array is None else array[rows]

    # Dropping a control with its row would select on the outcome, and so shift its mean. It
    # moves to the next row that is kept.
    booked = None
    if block.controls:
        at = np.arange(len(block)) if block.control_rows is None else block.control_rows
        kept = np.zeros(len(block) + 1, np.int64)
        kept[rows + 1] = 1
        booked = kept.cumsum()[at].clip(max=max(len(rows) - 1, 0))
    return Block(
        each({k: v for k, v in block.values.items() if names is None or k in names}),
        levels=block.levels,
        durations=optional(block.durations),
        times=optional(block.times),
        controls=block.controls,
        control_rows=booked,
        weights=optional(block.weights),
        positions=optional(block.positions),
    )


def after(block: Block, first: int) -> Block:
    """Drop the rows before `first`, and their controls."""
    start, booked = first, block.control_rows
    if booked is not None:
        start = int(np.searchsorted(booked, first))
    return Block(
        {name: array[first:] for name, array in block.values.items()},
        levels=block.levels,
        durations=None if block.durations is None else block.durations[first:],
        times=None if block.times is None else block.times[first:],
        controls={name: array[start:] for name, array in block.controls.items()},
        control_rows=None if booked is None else booked[start:] - first,
        weights=None if block.weights is None else block.weights[first:],
    )


def blanked(block: Block, first: int) -> Block:
    """No values before position `first` of each replication. Controls stay, to keep their mean."""
    assert block.positions is not None
    early = block.positions < first
    values = {name: np.where(early, np.nan, array) for name, array in block.values.items()}
    return evolve(block, values=values)


def positioned(block: Block, carried: int) -> Block:
    """With the `positions` and `missing` of replications that lie end to end.

    The first of them had `carried` rows before this block.
    """
    assert block.ends is not None
    starts = np.append(-carried, block.ends)
    sizes = np.diff(block.ends, prepend=0, append=len(block))
    positions = np.arange(len(block)) - np.repeat(starts, sizes)
    last = block.ends[(np.diff(starts) > 1) & (block.ends > 0)] - 1
    missing = {}
    for name, values in block.values.items():
        blank = np.isnan(values)
        missing[name] = np.array(
            [np.count_nonzero(blank), len(blank), blank[last].sum(), len(last)]
        )
    return evolve(block, positions=positions, missing=missing)


def with_any(block: Block, names: Collection[str]) -> Array | None:
    """The rows that have a value for any of these variables, or None if all do."""
    masks = [present(column(block, name)) for name in names]
    known = [mask for mask in masks if mask is not None]
    return None if len(known) < len(masks) else np.flatnonzero(np.any(known, axis=0))


def control_totals(block: Block, starts: Array) -> dict[str, Array]:
    """Each control's sums from each of `starts` to the next, of shape (stretches, columns)."""
    booked = block.control_rows
    first = starts if booked is None else np.searchsorted(booked, starts)
    entries = len(block) if booked is None else len(booked)
    filled = first < np.append(first[1:], entries)
    every, totals = filled.all(), {}
    for name, array in block.controls.items():
        array = array[:, None] if array.ndim == 1 else array
        if every and len(starts) == entries:
            totals[name] = array
        elif every:
            totals[name] = np.add.reduceat(array, first, dtype=float)
        else:
            totals[name] = np.zeros((len(starts), array.shape[1]))
            totals[name][filled] = np.add.reduceat(array, first[filled], dtype=float)
    return totals


def cycle_ends(block: Block, cycle: float, due: float | None) -> tuple[Array, float | None]:
    """The row counts at which cycles end, and when the one still in progress will.

    Without a clock, that is counted in rows from the start of the next block.
    """
    if not (rows := len(block)):
        return np.empty(0, np.int64), due
    times = np.arange(1.0, rows + 2) if block.times is None else block.times
    if due is None:
        lead = (
            1.0
            if block.times is None
            else 0
            if block.durations is None
            else np.nan_to_num(block.durations[0])
        )
        due = float(times[0] - lead) + cycle
    passed = np.ceil((times - due) / cycle).clip(0)
    due += float(passed[-1]) * cycle - (rows if block.times is None else 0)
    return np.flatnonzero(np.diff(passed, prepend=0)), due
