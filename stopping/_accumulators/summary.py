"""All that is kept of a run, or of one chunk of it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import field, frozen

from ..metrics import Metric
from ..protocol import Array
from .groups import Groups
from .moments import Moments

EXTREMES = 512


def largest(values: Array) -> Array:
    """The `EXTREMES` largest of the values, in ascending order."""
    if len(values) > EXTREMES:
        values = np.partition(values, -EXTREMES)[-EXTREMES:]
    return np.sort(values)


@frozen(eq=False)
class Tally:
    """What is kept for one metric."""

    groups: Groups
    moments: Moments = field(factory=Moments)
    extremes: Array = field(factory=lambda: np.empty(0))
    """The largest magnitudes among replications, from which a heavy tail is recognised."""
    slopes: Array | None = None
    """For a long vector of controls: a weight, then the weighted slopes on each control."""
    unfinished: Groups | None = None
    """The tour or the cycle in progress."""
    due: float | None = None
    """When that cycle ends."""

    def merge(self, later: Tally) -> Tally:
        slopes = [part.slopes for part in (self, later) if part.slopes is not None]
        return Tally(
            Groups.stack([self.groups, later.groups]).compact(),
            self.moments.merge(later.moments),
            largest(np.concatenate([self.extremes, later.extremes])),
            np.sum(slopes, axis=0) if slopes else None,
            later.unfinished,
            later.due,
        )


@frozen(eq=False)
class Summary:
    """The tallies of every metric, by label. Only these travel between workers."""

    metrics: Mapping[str, Metric] = field(factory=dict)
    tallies: Mapping[str, Tally] = field(factory=dict)
    variables: tuple[str, ...] = ()
    observations: int = 0
    tours: int = 0
    unfinished: int = 0
    """Rows since the last tour ended."""
    weighted: bool = False

    def merge(self, later: Summary) -> Summary:
        """Join two independent chunks."""
        if not (self.variables and later.variables):
            return self if self.variables else later
        if set(self.variables) != set(later.variables):
            raise ValueError(
                f"the source changed its variables from {sorted(self.variables)} to "
                f"{sorted(later.variables)} after {self.observations:,} observations"
            )
        return Summary(
            self.metrics,
            {**self.tallies, **later.tallies}
            | {
                k: each.merge(later.tallies[k])
                for k, each in self.tallies.items()
                if k in later.tallies
            },
            self.variables,
            self.observations + later.observations,
            self.tours + later.tours,
            later.unfinished,
            self.weighted or later.weighted,
        )
