"""A bounded table of the totals of consecutive rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from ..protocol import Array
from . import grid

CAPACITY = 1024
FIXED = 3
"""The columns before the controls: size, denominator and square."""


def width(rows: float, capacity: int = CAPACITY) -> int:
    """The least power of two that fits so many rows into so many groups."""
    return 1 << (max(int(rows) - 1, 0) // capacity).bit_length()


@frozen(eq=False)
class Groups:
    """One metric's totals, a line for each group of consecutive rows.

    Sums of consecutive tours are independent too and keep the skewness of the total, so the
    same table serves tours, replications, batch means and regressions on controls.
    """

    table: Array
    """Columns: rows in the group, denominator, plain squares, controls, numerators."""
    points: Array | None = None
    """For a quantile, the grid that the numerators lie on. Otherwise there is one numerator."""
    probability: float = 0.5
    names: tuple[str, ...] = ()
    """Of the controls."""

    @property
    def sizes(self) -> Array:
        return self.table[:, 0]

    @property
    def denominators(self) -> Array:
        return self.table[:, 1]

    @property
    def squares(self) -> Array:
        return self.table[:, 2]

    @property
    def controls(self) -> Array:
        return self.table[:, FIXED : self._first_numerator]

    @property
    def numerators(self) -> Array:
        return self.table[:, self._first_numerator :]

    @property
    def _first_numerator(self) -> int:
        return self.table.shape[1] - (1 if self.points is None else 2 * len(self.points))

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, lines: slice) -> Groups:
        return Groups(self.table[lines], self.points, self.probability, self.names)

    @staticmethod
    def stack(parts: Sequence[Groups], points: Array | None = None) -> Groups:
        """Put tables one after another; those of a quantile move to a common grid, or `points`."""
        if len(parts) == 1:
            return parts[0]
        names = tuple(dict.fromkeys(name for part in parts for name in part._control_names))
        parts = [part._with_controls(names) for part in parts]
        first = parts[0]
        grids = [part.points for part in parts if part.points is not None and len(part.points)]
        if not grids:
            return evolve(first, table=np.concatenate([part.table for part in parts]))
        if points is None:
            candidates = np.unique(np.concatenate(grids))
            total = sum(part.total().below(candidates)[0] for part in parts)
            points = grid.choose(candidates, np.asarray(total), first.probability)
        cuts = grid.cuts(points)
        tables = [np.hstack([p.table[:, : p._first_numerator], p.below(cuts)]) for p in parts]
        return evolve(first, table=np.concatenate(tables), points=points)

    @property
    def _control_names(self) -> tuple[str, ...]:
        """Checkpoints of format 1 hold controls without names."""
        return self.names or tuple(map(str, range(self._first_numerator - FIXED)))

    def _with_controls(self, names: tuple[str, ...]) -> Groups:
        """A control is zero wherever it was not offered."""
        if names == self.names:
            return self
        controls, place = np.zeros((len(self), len(names))), {k: i for i, k in enumerate(names)}
        controls[:, [place[name] for name in self._control_names]] = self.controls
        table = np.hstack([self.table[:, :FIXED], controls, self.numerators])
        return evolve(self, table=table, names=names)

    def below(self, values: Array) -> Array:
        """For a quantile: each group's weight at or below each of `values`."""
        assert self.points is not None
        return grid.interpolate(self.points, self.numerators, values)

    def total(self) -> Groups:
        return evolve(self, table=self.table.sum(axis=0, keepdims=True))

    def fold(self, starts: Array) -> Groups:
        """Sum the lines from each of `starts` to the next, dropping any before the first."""
        return evolve(self, table=np.add.reduceat(self.table, starts))

    def compact(self) -> Groups:
        """Merge neighbours until at most `CAPACITY` are left.

        A line's group depends only on the lines before it, never on its own length: otherwise
        long tours would be sorted apart from short ones.
        """
        ends = self.sizes.cumsum()
        groups = (ends - self.sizes).astype(np.int64) // width(ends[-1] if len(ends) else 0)
        joins = groups[1:] == groups[:-1]
        if not joins.any():
            return self
        settled = int(joins.argmax())
        rest = self.fold(np.append(settled, settled + 1 + np.flatnonzero(~joins[settled:])))
        return evolve(self, table=np.concatenate([self.table[:settled], rest.table]))
