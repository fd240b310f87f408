"""One metric's fit, by whichever method the run uses."""

from __future__ import annotations

import math
from collections.abc import Sequence

from attrs import evolve

from .._accumulators import Groups
from ..metrics import Proportion
from .batches import by_batches
from .fit import Fit
from .sample import Sample
from .settling import settle
from .tours import by_tours

ENOUGH_BELOW_ONE = 5
"""Fewer values than this may all be below 1 by chance, with a mean that is not."""


def estimate(sample: Sample, label: str) -> Fit:
    tallies = [each.tallies[label] for each in sample.summaries if label in each.tallies]
    if len(tallies) < len(sample.summaries) or not all(len(tally.groups) for tally in tallies):
        return Fit()
    metric = sample.summaries[0].metrics[label]
    bounds = (0, 1) if isinstance(metric, Proportion) else sample.plan.bounds.get(label)
    if sample.plan.method == "batch_means":
        fit = by_batches(sample, tallies[0], share=bounds == (0, 1))
    else:
        tallies, settling = settle(sample.summaries, label, sample.within)
        fit = by_tours(sample, metric, tallies, share=bounds == (0, 1))
        if settling:
            diagnostics = {"warmup": settling.cut} if sample.within else {}
            fit = evolve(fit.showing(settling), diagnostics=diagnostics)
    if sample.classical or not fit.varied:
        return fit
    return fit.within(*(bounds or _range([tally.groups for tally in tallies])))


def _range(strata: Sequence[Groups]) -> tuple[float, float]:
    """Zero and one bound a metric if every group keeps to them. That covers waits and shares."""
    if strata[0].points is not None:
        least = min(each.points.min(initial=0) for each in strata if each.points is not None)
        return (0 if least >= 0 else -math.inf), math.inf
    if any(each.numerators.min() < 0 or each.denominators.min() < 0 for each in strata):
        return -math.inf, math.inf
    share = all((each.numerators[:, 0] <= each.denominators).all() for each in strata)
    binary = not any((each.numerators % 1).any() for each in strata)
    return 0, 1 if share and (binary or sum(map(len, strata)) >= ENOUGH_BELOW_ONE) else math.inf
