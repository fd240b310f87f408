"""Totals by position within the replications, from which any warm-up can be cut afterwards."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from ..metrics import Metric, Quantile
from ..protocol import Array, Block
from . import columns
from .groups import FIXED, Groups, width
from .rows import take

BINS = 64
LINES = 128


@frozen(eq=False)
class Profile:
    """A bounded grid: a line for each group of replications, and a bin for each few positions."""

    cells: Groups
    """The bins of the first line, then those of the second. Controls are in each line's first."""
    firsts: Array
    """The number of each line's first replication."""
    longest: int
    """One more than the greatest position."""

    @property
    def width(self) -> int:
        """Positions in a bin."""
        return width(self.longest, BINS)

    def grid(self, values: Array) -> Array:
        """Something of each cell, by line and bin."""
        return values.reshape(len(self.firsts), -1, *values.shape[1:])

    @classmethod
    def of(
        cls,
        metric: Metric,
        block: Block,
        own: Array | None,
        first: int,
        controls: Callable[[Array], Mapping[str, Array]],
    ) -> Profile:
        """Sum the `own` rows of a block whose first row is in replication number `first`.

        `controls` gives the columns of the controls, summed from each of some rows to the next.
        """
        assert block.ends is not None
        starts = np.append(0, block.ends[block.ends < len(block)])
        numbers = first + np.arange(len(starts))
        heads = _heads(numbers)
        lines, sums = starts[heads], controls(starts[heads])
        block = evolve(block, controls={})
        if own is not None:
            block, lines = take(block, own, metric.variables), np.searchsorted(own, lines)
        assert block.positions is not None
        longest = int(block.positions.max()) + 1
        stretches, cells, bins = _cells(block.positions, lines, longest)
        sizes, count = np.diff(stretches, append=len(block)), len(heads) * bins

        def total(values: Array) -> Array:
            return np.bincount(cells, np.add.reduceat(values, stretches, dtype=float), count)

        table = np.zeros((count, FIXED + len(sums) + 1))
        top, bottom = columns.fraction(metric, block)
        table[:, 0] = np.bincount(cells, sizes, count)
        table[:, 1] = table[:, 0] if bottom is None else total(bottom)
        for index, column in enumerate(sums.values(), FIXED):
            table[::bins, index] = column
        if isinstance(metric, Quantile):
            late = take(block, np.flatnonzero(block.positions >= block.positions.mean()))
            fine, _ = columns.distribution(metric, late, np.zeros(len(late), np.int64), 1)
            by_row = np.repeat(cells, sizes)
            points, below = columns.distribution(metric, block, by_row, count, fine)
            table = np.hstack([table[:, :-1], below])
            groups = Groups(table, points, metric.probability, tuple(sums))
        else:
            table[:, -1] = total(top)
            groups = Groups(table, names=tuple(sums))
        return cls(groups, numbers[heads], longest)

    def shifted(self, replications: int) -> Profile:
        """As it stands after so many others."""
        return evolve(self, firsts=self.firsts + replications)

    def merge(self, later: Profile) -> Profile:
        """A replication that is partly in each has one number, and so ends up on one line."""
        longest = max(self.longest, later.longest)
        parts = [each._stretched(longest) for each in (self, later)]
        points = None if self.cells.points is None else _common_points(parts)
        cells = Groups.stack([each.cells for each in parts], points)
        both = Profile(cells, np.concatenate([self.firsts, later.firsts]), longest)
        heads = _heads(both.firsts)
        if len(heads) == len(both.firsts):
            return both
        table = _sums(both.grid(cells.table), heads).reshape(-1, cells.table.shape[1])
        return Profile(evolve(cells, table=table), both.firsts[heads], longest)

    def after(self, cut: int) -> Groups:
        """Each line's totals from bin `cut` on. Its controls stay whole, to keep their mean."""
        grid = self.grid(self.cells.table)
        table, controls = grid[:, cut:].sum(axis=1), slice(FIXED, FIXED + len(self.cells.names))
        table[:, controls] = grid[:, :, controls].sum(axis=1)
        return evolve(self.cells, table=table)

    def by_bin(self) -> Groups:
        return evolve(self.cells, table=self.grid(self.cells.table).sum(axis=0))

    def _stretched(self, longest: int) -> Profile:
        """In the bins of a profile whose runs are so long."""
        grid, wide = self.grid(self.cells.table), width(longest, BINS)
        if wide > self.width:
            grid = np.add.reduceat(grid, np.arange(0, grid.shape[1], wide // self.width), axis=1)
        if lacking := -(-longest // wide) - grid.shape[1]:
            grid = np.pad(grid, [(0, 0), (0, lacking), (0, 0)])
        cells = evolve(self.cells, table=grid.reshape(-1, grid.shape[2]))
        return Profile(cells, self.firsts, longest)


def _common_points(parts: Sequence[Profile]) -> Array:
    """A quantile's grid is fine for the later rows, which are kept, and coarse for the rest."""
    bins = [each.by_bin() for each in parts]
    sizes = np.sum([each.sizes for each in bins], axis=0)
    middle = int(np.average(np.arange(len(sizes)), weights=sizes))
    late, whole = (Groups.stack([b[first:].total() for b in bins]).points for first in (middle, 0))
    assert late is not None
    assert whole is not None
    return np.union1d(late, whole[::4])


def _heads(numbers: Array) -> Array:
    """Which of these replications begin a line, for there to be at most `LINES`."""
    return np.flatnonzero(np.diff(numbers // width(numbers[-1] + 1, LINES), prepend=-1))


def _cells(positions: Array, lines: Array, longest: int) -> tuple[Array, Array, int]:
    """Where each stretch of rows in one cell starts, its cell, and the bins in a line."""
    shift = width(longest, BINS).bit_length() - 1
    places, bins = positions.astype(np.int64, copy=False) >> shift, (longest - 1 >> shift) + 1
    new = np.ones(len(places) + 1, bool)
    new[1:-1] = places[1:] != places[:-1]
    new[lines] = True
    starts = np.flatnonzero(new[:-1])
    return starts, (np.searchsorted(lines, starts, "right") - 1) * bins + places[starts], bins


def _sums(grid: Array, heads: Array) -> Array:
    """As `np.add.reduceat`, which is slow where most lines stand alone."""
    sums, sizes = grid[heads], np.diff(heads, append=len(grid))
    for step in range(1, sizes.max()):
        sums[sizes > step] += grid[heads[sizes > step] + step]
    return sums
