"""One metric's fit, by whichever method the run uses."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from .._accumulators import Groups, Summary, Tally, grid, norm
from ..metrics import Mean, Metric, Proportion, Quantile
from ..protocol import Array, Plan
from . import quantile as quantiles
from .batches import batching, lag_one
from .fit import ROUNDING, Fit
from .ratio import Stratum, ratio


@frozen(kw_only=True)
class Sample:
    """The data, a summary for each stratum, and how to read it."""

    plan: Plan
    summaries: Sequence[Summary]
    level: float
    classical: bool = False
    controls: bool = True
    warmup: int | None = None
    min_tours: int | None = None

    @property
    def labels(self) -> list[str]:
        return list(self.summaries[0].metrics or self.plan.metrics or ())

    def shared(self, intervals: int) -> Sample:
        """At the level at which so many intervals all hold together (Bonferroni)."""
        return evolve(self, level=1 - (1 - self.level) / max(intervals, 1))


def estimate(sample: Sample, label: str) -> Fit:
    tallies = [each.tallies[label] for each in sample.summaries if label in each.tallies]
    if len(tallies) < len(sample.summaries) or not all(len(tally.groups) for tally in tallies):
        return Fit()
    metric = sample.summaries[0].metrics[label]
    by = _by_batches if sample.plan.method == "batch_means" else _by_tours
    fit = by(sample, metric, tallies)
    if isinstance(metric, Proportion) and fit.varied and not sample.classical:
        return evolve(
            fit, low=max(fit.low, min(fit.value, 0)), high=min(fit.high, max(fit.value, 1))
        )
    return fit


def _by_tours(sample: Sample, metric: Metric, tallies: list[Tally]) -> Fit:
    groups = [tally.groups for tally in tallies]
    plain = len(tallies) == 1 and not isinstance(metric, Quantile)
    moments = tallies[0].moments
    base = Fit(
        lines=tuple(map(len, groups)),
        stepped=isinstance(metric, Proportion | Quantile),
        count=sum(each.tours for each in sample.summaries),
        effective=moments.effective if plain else sum(_effective(each) for each in groups),
    )
    fit = _fit(sample, groups, base, exact=moments.standard_error if plain else None)
    if not fit.varied:
        return fit
    if sample.plan.method == "regenerative":
        return evolve(fit, margin=_margin(groups[0])) if plain else fit
    weighted = sample.summaries[0].weighted
    if len(tallies) > 1:
        fit = evolve(fit, unseen=_unseen(sample.plan.strata, groups))
    unconditional = isinstance(metric, Mean) or (
        isinstance(metric, Proportion) and not metric.given
    )
    if unconditional and (sample.plan.technique or weighted or len(tallies) > 1):
        fit = evolve(fit, reduction=_reduction(sample.plan.strata, groups, fit))
    if sample.classical or isinstance(metric, Quantile):
        return fit
    index = _tail_index(max(tallies, key=lambda tally: tally.moments.count))
    if weighted:
        hits = int(np.count_nonzero(tallies[0].extremes))
        return fit.objecting(
            200 / max(hits, 1), f"only {hits} runs have weight, too few to check the weights"
        ).objecting(
            index / 0.5,
            f"a few runs carry nearly all the weight (tail index {index:.2f}, above 0.5), so the "
            "error bar cannot be trusted; use a milder change of measure",
        )
    return fit.objecting(
        index / 0.6,
        f"the values are so heavy-tailed (tail index {index:.2f}) that their variance may be "
        "infinite; ask for a quantile or a proportion instead",
    )


def _by_batches(sample: Sample, metric: Metric, tallies: list[Tally]) -> Fit:
    groups = tallies[0].groups
    if not groups.denominators.any():
        return Fit()
    series = groups.numerators[:, 0]
    if isinstance(metric, Quantile):
        # Judge the correlation on the indicator of the quantile, as found in the later half.
        later = groups[len(groups) // 2 :]
        pilot = [Stratum.of(1.0, later if later.denominators.any() else groups, controls=False)]
        value = grid.invert(*quantiles.curve(pilot), metric.probability)
        series = groups.below(grid.cuts(np.array([value]))).sum(axis=1)
    plan = batching(
        series, groups.denominators, find_warmup=sample.warmup is None, least=sample.min_tours or 0
    )
    batches = groups.fold(plan.starts)
    rows, kept = groups.sizes.sum(), batches.sizes.sum()
    base = Fit(count=len(batches), effective=rows, drift=plan.drift).objecting(
        plan.shortfall, "the run is too short for its correlation, so its interval is only a guess"
    )
    fit = _fit(sample, [batches], base, inflation=plan.inflation)
    observations = sample.summaries[0].observations - (sample.warmup or 0)
    diagnostics = {
        "warmup": sample.warmup or round(observations * (rows - kept) / rows),
        "batches": len(batches),
        "batch_size": round(observations * kept / rows / len(batches)),
    }
    if fit.varied:
        diagnostics["lag1"], diagnostics["lag1_p"] = lag_one(fit.terms)
    return evolve(fit, diagnostics=diagnostics)


def _fit(
    sample: Sample,
    groups: Sequence[Groups],
    base: Fit,
    *,
    exact: float | None = None,
    inflation: float = 1.0,
) -> Fit:
    """Fit without the controls, then with them. `exact` is the first's standard error."""

    def attempt(controls: bool, exact: float | None) -> Fit | None:
        pairs = zip(sample.plan.strata, groups, strict=True)
        strata = [Stratum.of(probability, each, controls) for probability, each in pairs]
        if controls and all(each.basis is None for each in strata):
            return None
        strata = [evolve(each, inflation=inflation) for each in strata]
        if groups[0].points is not None:
            return quantiles.quantile(strata, base, sample.level, sample.classical)
        value, terms = ratio(strata, [each.numerators[:, 0] for each in groups])
        if not len(terms) or len(terms) == len(strata):
            return evolve(base, value=value)
        error = exact or norm(terms)
        fit = evolve(base, value=value, terms=terms, standard_error=error)
        return fit.bounded(sample.level, sample.classical)

    plain = attempt(False, exact)
    assert plain is not None
    controlled = attempt(True, None) if sample.controls and plain.varied else None
    # Controls that explain a metric exactly leave no error to measure, so they are set aside.
    if controlled is None or not 0 < controlled.standard_error < math.inf:
        return plain
    reduction = (plain.standard_error / controlled.standard_error) ** 2
    return evolve(
        controlled,
        uncontrolled=plain.standard_error,
        reduction=reduction if reduction < math.inf else None,
    )


def _margin(groups: Groups) -> float:
    tops, bottoms = groups.numerators[:, 0], groups.denominators
    if tops.min() < 0 < tops.max():
        return math.inf
    size = abs(float(tops.sum()) / float(bottoms.sum() or math.inf))
    return min(size, 1 - size) if (np.abs(tops) <= bottoms).all() else size


def _effective(groups: Groups) -> float:
    return float(groups.denominators.sum() / (norm(groups.denominators) or math.inf)) ** 2


def _unseen(probabilities: Sequence[float], groups: Sequence[Groups]) -> float:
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
    """Hill's (1975) estimate of 1 / α. The variance is finite only if it is below one half."""
    count = tally.moments.count
    largest = tally.extremes[tally.extremes > 0]
    if len(largest) < len(tally.extremes):
        count = len(largest)
    top = largest[-1 - min(count // 5, int(3 * math.sqrt(count))) :]
    return float(np.log(top[1:]).mean() - math.log(top[0])) if len(top) > 20 else 0.0
