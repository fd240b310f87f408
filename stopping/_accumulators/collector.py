"""From blocks of raw rows to a `Summary`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from typing import Literal, TypeAlias

import numpy as np
from attrs import evolve, frozen

from ..metrics import Mean, Metric, Quantile
from ..protocol import Array, Block, Method
from . import columns, slopes
from .groups import FIXED, Groups, width
from .moments import Moments
from .profile import Profile
from .rows import after, blanked, control_totals, cycle_ends, take, with_any
from .summary import Summary, Tally, largest, merged
from .within import profiles_of

Binder: TypeAlias = Callable[[Collection[str]], Mapping[str, Metric]]
"""Gives the metrics, by label, once the variables are known."""
WITNESS = "\0witness"
"""Ends the label of a variable that is only watched for its correlation, and needs no controls."""
_NO_ROWS = Moments()


@frozen
class _Piece:
    """One metric's totals over the stretches into which the ends of tours cut one block."""

    groups: Groups
    ends: Array
    slopes: Array | None = None
    due: float | None = None
    rows: int = 0
    moments: Moments = _NO_ROWS
    """Of the rows themselves, in one long run."""


class Collector:
    """Sums each block over its tours or batches at once, and folds the sums in now and then."""

    def __init__(
        self,
        bind: Binder,
        method: Method,
        start: Summary | None = None,
        *,
        warmup: int | Literal["auto"] | None = None,
        cycle: float | None = None,
        slopes: Mapping[str, Array] | None = None,
    ) -> None:
        self._bind, self._method, self._slopes = bind, method, slopes or {}
        self._warmup, self._cycle = warmup, cycle
        self.counts = start or Summary()
        """Up to date in all but its tallies."""
        self._pieces: dict[str, tuple[_Piece, ...]] = {}

    def add(self, block: Block) -> None:
        old, rows = self.counts, len(block)
        observations = rows if block.observations is None else block.observations
        metrics, variables = old.metrics, old.variables
        if rows and not block.values.keys() <= set(variables):
            variables = tuple(dict.fromkeys([*variables, *block.values]))
            metrics = self._bind(variables)
        missing, profiles = block.missing, {}
        if self._method == "independent" and rows and metrics:
            profiles = profiles_of(metrics, block, self._warmup, old.tours, self._slopes)
        same = [label for label, metric in metrics.items() if old.metrics.get(label) == metric]
        self._pieces = {label: self._pieces[label] for label in same if label in self._pieces}
        block = self._warmed(block, observations)
        ends = np.arange(1, rows + 1) if self._marks_every_row(block) else block.ends
        pieces = {
            label: (*self._pieces.get(label, ()), self._cut(label, metric, block, ends))
            for label, metric in metrics.items()
        }
        finished = 0 if ends is None else len(ends)
        counts = Summary(
            metrics,
            {label: old.tallies[label] for label in same if label in old.tallies},
            variables,
            old.observations + observations,
            old.tours + (finished if block.tours is None else block.tours),
            0 if ends is None else rows - int(ends[-1]) if finished else old.unfinished + rows,
            old.weighted or block.weights is not None,
            merged(
                {k: old.profiles[k] for k in same if k in old.profiles}, profiles, Profile.merge
            ),
            merged(old.missing, missing, np.add),
        )
        self.counts, self._pieces = counts, pieces
        held = sum(piece.groups.table.size + 1024 for some in pieces.values() for piece in some)
        if held > 2**17 * len(pieces) or any(map(self._grid_is_stale, metrics)):
            self.summary()

    def summary(self) -> Summary:
        tallies = dict(self.counts.tallies)
        for label, pieces in self._pieces.items():
            if tally := self._fold(self.counts.metrics[label], tallies.get(label), pieces):
                tallies[label] = evolve(tally, due=pieces[-1].due)
        self.counts, self._pieces = evolve(self.counts, tallies=tallies), {}
        return self.counts

    def _rows(self, label: str) -> tuple[int, int]:
        """Those that are folded in, and those that wait."""
        tally = self.counts.tallies.get(label)
        waiting = sum(piece.rows for piece in self._pieces.get(label, ()))
        return int(tally.groups.sizes.sum()) if tally else 0, waiting

    def _grid_is_stale(self, label: str) -> bool:
        """Pieces are exact on the grid of the last fold, which must rest on most of the rows."""
        if not isinstance(self.counts.metrics[label], Quantile):
            return False
        folded, waiting = self._rows(label)
        return 2 * waiting > folded

    def _warmed(self, block: Block, observations: int) -> Block:
        """Less a warm-up that was given: of the one long run, or of each replication."""
        if not self._warmup or isinstance(self._warmup, str):
            return block
        if self._method != "batch_means":
            return block if block.positions is None else blanked(block, self._warmup)
        left = self._warmup - self.counts.observations
        return after(block, len(block) * left // max(observations, left)) if left > 0 else block

    def _marks_every_row(self, block: Block) -> bool:
        return block.ends is None and self._method != "batch_means"

    def _cut(self, label: str, metric: Metric, block: Block, ends: Array | None) -> _Piece:
        if label.endswith(WITNESS):
            block = evolve(block, controls={})
        last = (self.counts.tallies.get(label), *self._pieces.get(label, ()))[-1]
        seen, due = sum(self._rows(label)), last.due if last else None
        if self._method == "batch_means":
            ends = np.empty(0, np.int64)
            if self._cycle and not block.values.keys().isdisjoint(metric.variables):
                ends, due = cycle_ends(block, self._cycle, due)
            # Without the rows that say nothing of it, each metric has batches of its own length.
            if (own := with_any(block, metric.variables)) is not None:
                block, ends = take(block, own, metric.variables), np.searchsorted(own, ends)
        rows = len(block)
        step = width(seen + rows)
        assert ends is not None
        if self._method == "batch_means" and not self._cycle:
            ends = np.append(np.arange(step - seen % step, rows, step), rows)[:rows]
        elif isinstance(metric, Quantile) and len(ends):  # A line for each would be far too many.
            ends = ends[np.append(np.diff(ends // step) > 0, True)]
        return evolve(self._sum(label, metric, block, ends), due=due, rows=rows)

    def _sum(self, label: str, metric: Metric, block: Block, ends: Array) -> _Piece:
        tally, rows = self.counts.tallies.get(label), len(block)
        if not (rows or block.controls):
            return _Piece(Groups(np.empty((0, 0))), ends)
        edges = np.concatenate([[0], ends, [rows]])
        sizes = edges[1:] - edges[:-1]
        # Controls without rows wait for the next batch. To drop them would shift their mean.
        kept = sizes > 0 if rows else slice(-1, None)
        starts, sizes = edges[:-1][kept], sizes[kept]

        def total(values: Array) -> Array:
            if not rows:
                return np.zeros(1)
            return values if len(starts) == rows else np.add.reduceat(values, starts, dtype=float)

        top, bottom = columns.fraction(metric, block)
        known = self._slopes.get(label)
        controls, many = slopes.columns(control_totals(block, starts), known)
        names = tuple(controls)
        table = np.zeros((len(sizes), FIXED + len(controls) + 1))
        table[:, 0] = sizes
        table[:, 1] = sizes if bottom is None else total(bottom)
        for index, control in enumerate(controls.values(), FIXED):
            table[:, index] = control
        if isinstance(metric, Quantile):
            old = tally.groups.points if tally else None
            lines = np.repeat(np.arange(len(sizes)), sizes)
            points, below = columns.distribution(metric, block, lines, len(sizes), old)
            table = np.hstack([table[:, :-1], below])
            return _Piece(Groups(table, points, metric.probability, names), ends)
        table[:, -1] = total(top)
        if self._method == "independent" and block.positions is None:
            table[:, 2] = total(_plain_squares(metric, block, top))
        groups = Groups(table, names=names)
        if self._method == "batch_means" and many is None and not label.endswith(WITNESS):
            totals = float(table[:, 1].sum()), float(table[:, -1].sum())
            return _Piece(groups, ends, moments=Moments.of_rows(bottom, top, *totals))
        if many is None:
            return _Piece(groups, ends)
        values = table[:, -1] - table[:, 1] * (table[:, -1].sum() / (table[:, 1].sum() or 1.0))
        return _Piece(groups, ends, slopes.learn(values, table[:, FIXED:-1], many, known))

    def _fold(self, metric: Metric, old: Tally | None, pieces: Sequence[_Piece]) -> Tally | None:
        parts = [old.unfinished] if old and old.unfinished else []
        ends, offset = [], sum(part.sizes.sum() for part in parts)
        for piece in pieces:
            ends.append(piece.ends + offset)
            if len(piece.groups):
                parts.append(piece.groups)
                offset += piece.groups.sizes.sum()
        if not parts:  # A tour ended that had no rows.
            return old
        lines = Groups.stack(parts)
        stops = np.searchsorted(lines.sizes.cumsum(), np.concatenate(ends), side="right")
        stops = stops[stops > np.append(0, stops[:-1])]
        done = int(stops[-1]) if len(stops) else 0
        tours = lines[:done] if len(stops) == done else lines[:done].fold(np.append(0, stops[:-1]))
        new = Tally(tours, unfinished=lines[done:].total() if done < len(lines) else None)
        if self._method == "batch_means":
            new = evolve(new, moments=reduce(Moments.merge, (each.moments for each in pieces)))
        elif not isinstance(metric, Quantile):
            learnt = [piece.slopes for piece in pieces if piece.slopes is not None]
            tops = tours.numerators[:, 0]
            new = evolve(
                new,
                moments=Moments.of(tours.denominators, tops),
                extremes=largest(np.abs(tops)) if self._method == "independent" else new.extremes,
                slopes=np.sum(learnt, axis=0) if learnt else None,
            )
        return old.merge(new) if old else evolve(new, groups=tours.compact())


def _plain_squares(metric: Metric, block: Block, numerators: Array) -> Array:
    """Terms whose mean is that of the squared value in a run without variance reduction."""
    with np.errstate(all="ignore"):
        if isinstance(metric, Mean) and (name := str(metric)) in block.plain:
            return np.square(block.plain[name], dtype=float)
        if block.weights is None:
            return np.square(numerators, dtype=float)
        return np.where(numerators, numerators / block.weights * numerators, 0.0)
