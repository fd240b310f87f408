"""The data that the estimators are given."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Literal

from attrs import evolve, frozen

from .._accumulators import WITNESS, Summary
from ..metrics import Mean, Metric
from ..protocol import Plan
from .folding import Folding, folding


def witnesses(plan: Plan) -> dict[str, Metric]:
    """What must be collected beside the metrics, under labels that no result shows."""
    names = plan.witnesses if plan.method == "batch_means" else ()
    return {name + WITNESS: Mean(name) for name in names}


@frozen(kw_only=True)
class Sample:
    """A summary for each stratum, and how to read it."""

    plan: Plan
    summaries: Sequence[Summary]
    level: float
    classical: bool = False
    controls: bool = True
    warmup: int | None = None
    within: int | Literal["auto"] | None = None
    """The warm-up to drop from each replication."""
    min_tours: int | None = None
    cyclic: bool = False
    """Each group of a long run is a whole number of cycles."""
    paths: int = 1
    """How many long runs share the observations."""

    @property
    def labels(self) -> list[str]:
        labels = self.summaries[0].metrics or self.plan.metrics or ()
        return [label for label in labels if not label.endswith(WITNESS)]

    @functools.cached_property
    def witnessed(self) -> list[Folding]:
        tallies = self.summaries[0].tallies
        seen = [tally.groups for label, tally in tallies.items() if label.endswith(WITNESS)]
        return [
            folding(
                each.numerators[:, 0],
                each.denominators,
                find_warmup=self.warmup is None,
                cyclic=self.cyclic,
            )
            for each in seen
            if len(each) and each.denominators.any()
        ]

    def shared(self, intervals: int) -> Sample:
        """At the level at which so many intervals all hold together (Bonferroni)."""
        return evolve(self, level=1 - (1 - self.level) / max(intervals, 1))
