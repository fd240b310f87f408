"""From a table of draws to the controls of a block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve

from ..protocol import Array, Block

PLACE, WHEN, SCORE, SQUARE, STATE = range(5)
"""The columns of a table of draws. From `STATE` on are each station's line and busy servers."""
MOST_STATIONS = 4
MOST_VARIABLES = 8
WEIGHTED_PLACES = 12
"""Later places, which draw less often, get their plain sums alone."""


class Stations:
    """Weighs each draw by the lines and the busy servers that it met."""

    def __init__(self) -> None:
        self._last: Array | None = None
        self._rows = 0

    def book(self, block: Block, table: Array, rows: Array, names: Sequence[str]) -> Block:
        lines, busy = table[:, STATE::2].T, table[:, STATE + 1 :: 2].T
        weights = [*lines, *np.sqrt(np.abs(lines)), *busy]  # A chance levels off as a line grows.
        if block.ends is not None:
            return _booked(block, table, rows, names, weights)
        # A batch is far longer than this stretch of rows, and fewer entries cost less.
        self._rows += len(block)
        block = _booked(block, table, rows - rows % (self._rows // 2**13 + 1), names, weights)
        # The draws late in a batch act on the next. The change of state over the batch stands for
        # that debt. It sums to next to nothing over the run, so it moves the estimate little.
        state = np.vstack([lines, lines * lines, busy]).T
        last = np.searchsorted(rows, block.control_rows[1:]) - 1  # type: ignore[index]
        first = state[:1] if self._last is None else self._last
        self._last = state[-1:]
        changes = np.diff(np.vstack([first, state[last], self._last]), axis=0)
        return evolve(block, controls={**block.controls, "changes of state": changes})


class Recorded:
    """Weighs each draw by the last value of each variable before its row."""

    def __init__(self) -> None:
        self._latest: dict[str, float] = {}

    def book(self, block: Block, table: Array, rows: Array, names: Sequence[str]) -> Block:
        for name in block.values:
            if len(self._latest) < MOST_VARIABLES:
                self._latest.setdefault(name, 0.0)
        weights = [self._before(name, block.values, rows) for name in self._latest]
        return _booked(block, table, rows, names, weights)

    def _before(self, name: str, values: Mapping[str, Array], rows: Array) -> Array:
        series = np.append(self._latest[name], values.get(name, ()))
        known = np.flatnonzero(~np.isnan(series))
        self._latest[name] = series[known[-1]]
        return series[known[np.searchsorted(known, rows, side="right") - 1]]


def _booked(
    block: Block, table: Array, rows: Array, names: Sequence[str], weights: Sequence[Array]
) -> Block:
    """At each of `rows`, ascending, and by place: the sums of z, z² − 1 and z times each weight."""
    new = np.diff(rows, prepend=-1) > 0
    entries, booked, places = new.cumsum() - 1, rows[new], table[:, PLACE].astype(int)
    controls = {}
    for place in np.flatnonzero(np.bincount(places)).tolist():
        own = np.flatnonzero(places == place)
        at, scores = entries[own], table[own, SCORE]
        terms = {names[place]: [scores, table[own, SQUARE]]}
        if place < WEIGHTED_PLACES and weights:
            with np.errstate(over="ignore"):
                terms[f"{names[place]} weighted"] = [scores * each[own] for each in weights]
        for name, columns in terms.items():
            controls[name] = np.array([np.bincount(at, each, len(booked)) for each in columns]).T
    return evolve(block, controls=controls, control_rows=booked)
