"""All that is kept of a run, or of one chunk of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from attrs import field, frozen

from ..metrics import Metric
from ..protocol import Array
from .groups import Groups
from .moments import Moments
from .profile import Profile

EXTREMES = 512
_Part = TypeVar("_Part")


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
    """Of the tours; in one long run, of the rows."""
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
    profiles: Mapping[str, Profile] = field(factory=dict)
    """By label, where replications have many rows."""
    missing: Mapping[str, Array] = field(factory=dict)
    """The totals of `Block.missing`."""

    def merge(self, later: Summary) -> Summary:
        """Join two independent chunks."""
        if not (self.variables and later.variables):
            return self if self.variables else later
        if set(self.variables) != set(later.variables):
            raise ValueError(
                f"the source changed its variables from {sorted(self.variables)} to "
                f"{sorted(later.variables)} after {self.observations:,} observations"
            )
        following = {label: each.shifted(self.tours) for label, each in later.profiles.items()}
        return Summary(
            self.metrics,
            merged(self.tallies, later.tallies, Tally.merge),
            self.variables,
            self.observations + later.observations,
            self.tours + later.tours,
            later.unfinished,
            self.weighted or later.weighted,
            merged(self.profiles, following, Profile.merge),
            merged(self.missing, later.missing, np.add),
        )


def merged(
    first: Mapping[str, _Part], second: Mapping[str, _Part], merge: Callable[[_Part, _Part], _Part]
) -> dict[str, _Part]:
    both = {key: merge(each, second[key]) for key, each in first.items() if key in second}
    return {**first, **second, **both}
