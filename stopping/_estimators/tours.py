"""One metric's fit from independent tours or replications."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from .._accumulators import Groups, Tally, norm
from ..metrics import Mean, Metric, Proportion, Quantile
from ..protocol import Array
from .controls import are_inert
from .evidence import Controls, Events, Inert, Strata, Tail, Tours
from .fit import ROUNDING, Fit
from .interval import shape
from .pooled import controlled, pooled
from .ratio import Stratum
from .sample import Sample
from .shares import FEW_CARRIERS, FEW_EXCEPTIONS, as_share


def by_tours(sample: Sample, metric: Metric, tallies: Sequence[Tally], *, share: bool) -> Fit:
    plan, groups = sample.plan, [tally.groups for tally in tallies]
    stratified, weighted = len(tallies) > 1, sample.summaries[0].weighted
    exact = None if stratified or isinstance(metric, Quantile) else tallies[0].moments
    count = sum(each.tours for each in sample.summaries)
    effective = exact.effective if exact else sum(map(_effective, groups))
    regenerative = plan.method == "regenerative"
    # Tours may come in bundles, from the source or in a quantile's groups. One of k uneven tours
    # is worth at least √k even ones, and about k / 10 at the worst.
    bundled = count / (exact.count if exact else sum(map(len, groups)))

    def strata(controls: bool) -> list[Stratum]:
        return [Stratum.of(p, each, controls) for p, each in zip(plan.strata, groups, strict=True)]

    freedom = count - 1 if sample.classical else None
    fit = pooled(strata(False), sample.level, freedom, exact.standard_error if exact else None)
    # The few tours that make a rare share mostly hold less of it than those still to come.
    rare = exact and shape(fit.terms)[1] < FEW_CARRIERS
    helped = strata(True) if sample.controls and fit.varied else []
    if any(each.regression is not None for each in helped) and (
        better := controlled(fit, helped, sample.level, count, replications=not regenerative)
    ):
        rough = not regenerative or isinstance(metric, Proportion | Quantile)
        size = effective * math.sqrt(bundled) if regenerative else count
        fit = better.showing(Controls(fit.standard_error, size, rough))
    if helped and not plan.compiled and all(map(are_inert, groups)):
        fit = fit.showing(Inert())
    room = _room(groups[0]) if exact and regenerative else math.inf
    fit = fit.showing(Tours(count, effective, room))
    if stratified:
        fit = fit.showing(Strata(tuple(map(len, groups)), _unvaried(plan.strata, groups)))
    if (rare or not fit.varied) and not (stratified or weighted or sample.classical):
        trials = effective * (max(bundled / 10, 1) if regenerative else 1 if exact else bundled)
        most = FEW_EXCEPTIONS * fit.varied
        if bound := as_share(fit, groups[0], trials, sample.level, known=share, most=most):
            return bound
    if exact and 0 < (events := np.count_nonzero(groups[0].numerators)) < len(groups[0]) / 4:
        fit = fit.showing(Events(int(events)))
    if regenerative or not fit.varied or isinstance(metric, Quantile):
        return fit
    unconditional = isinstance(metric, Mean | Proportion) and not metric.given
    if unconditional and (plan.technique or weighted or stratified):
        fit = evolve(fit, reduction=_reduction(plan.strata, groups, fit))
    if sample.classical:
        return fit
    index = _tail_index(max(tallies, key=lambda tally: tally.moments.count))
    return fit.showing(
        Tail(index, int(np.count_nonzero(tallies[0].extremes)) if weighted else None)
    )


def _room(groups: Groups) -> float:
    tops, bottoms = groups.numerators[:, 0], groups.denominators
    if tops.min() < 0 < tops.max():
        return math.inf
    size = abs(float(tops.sum()) / float(bottoms.sum() or math.inf))
    return min(size, 1 - size) if (np.abs(tops) <= bottoms).all() else size


def _effective(groups: Groups) -> float:
    return float(groups.denominators.sum() / (norm(groups.denominators) or math.inf)) ** 2


def _unvaried(probabilities: Sequence[float], groups: Sequence[Groups]) -> float:
    def constant(each: Groups) -> bool:
        means: Array = each.numerators / each.sizes[:, None]
        return bool(np.ptp(means, axis=0).max(initial=0) <= ROUNDING * np.abs(means).max(initial=0))

    pairs = zip(probabilities, groups, strict=True)
    return max((p / each.sizes.sum() for p, each in pairs if constant(each)), default=0.0)


def _reduction(probabilities: Sequence[float], groups: Sequence[Groups], fit: Fit) -> float | None:
    """The variance of the mean of as many plain runs, over ours."""
    runs = [float(each.denominators.sum()) for each in groups]
    pairs = zip(probabilities, groups, runs, strict=True)
    square = sum(p * float(each.squares.sum()) / (count or math.inf) for p, each, count in pairs)
    variance = square - fit.value * fit.value
    if not 1e-9 * square < variance < math.inf:
        return None
    return variance / fit.standard_error / fit.standard_error / sum(runs)


def _tail_index(tally: Tally) -> float:
    """Hill's (1975) estimate of 1 / α."""
    count = tally.moments.count
    largest = tally.extremes[tally.extremes > 0]
    if len(largest) < len(tally.extremes):
        count = len(largest)
    top = largest[-1 - min(count // 5, int(3 * math.sqrt(count))) :]
    return float(np.log(top[1:]).mean() - math.log(top[0])) if len(top) > 20 else 0.0
