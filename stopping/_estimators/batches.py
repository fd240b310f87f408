"""One metric's fit from one long run, by batch means."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from .._accumulators import Groups, Moments, Tally, grid
from ..protocol import Array
from .controls import are_inert
from .correlation import lag_one
from .evidence import Batches, Inert, Witness
from .fit import Fit
from .folding import Folding, folding
from .pieces import controlled_batches, pieces
from .pooled import controlled, pooled
from .quantile import curve
from .ratio import Stratum
from .sample import Sample
from .shares import FEW_CARRIERS, FEW_EXCEPTIONS, as_share

LONG_EXCURSION = 5
"""In a plainly skewed run, the one stretch that controls have not met may be so many usual ones."""
SHORTEST_TRIAL, FEWEST_TRIALS = 500, 60
"""Where nothing varies, no correlation can be measured. We then take the run for as many
independent trials as the floors on its length are meant to ensure."""


def by_batches(sample: Sample, tally: Tally, *, share: bool) -> Fit:
    groups = tally.groups
    if not groups.denominators.any():
        return Fit()
    series = _series(groups)
    within = _power_within(tally, series)
    fold = folding(
        series,
        groups.denominators,
        find_warmup=sample.warmup is None,
        cyclic=sample.cyclic,
        short=sample.plan.stable or sample.classical,
        least=min(sample.min_tours or 0, 256),
        dropped=max((each.dropped for each in sample.witnessed), default=0.0),
        within=within,
    )
    fit, memory = _fitted(sample, groups, fold, within), fold.memory
    later, count = groups[int(fold.starts[0]) :], len(fold.starts)
    rows, kept = float(groups.sizes.sum()), float(later.sizes.sum())
    observations = (sample.summaries[0].observations - (sample.warmup or 0)) / sample.paths
    scale = observations / (rows + (tally.unfinished.sizes.sum() if tally.unfinished else 0))
    length = Batches(count, rows, observations, (rows - kept) * scale, fold.abrupt)
    diagnostics: dict[str, float] = {
        "warmup": sample.warmup or round(length.dropped),
        "batches": count,
        "batch_size": round(kept * scale / count),
    }
    if fit.varied:
        diagnostics["lag1"], diagnostics["lag1_p"] = lag_one(fit.terms)
    states = [each.memory for each in sample.witnessed if each.memory]
    fit = evolve(fit, diagnostics=diagnostics).showing(length, *map(Witness, states))

    if not sample.classical and not (memory and memory.carriers >= FEW_CARRIERS):
        trials = max(kept * min(scale, 1) / SHORTEST_TRIAL, min(kept / 3, FEWEST_TRIALS))
        trials = min([trials, *(each.times for each in states if each.times < len(groups) / 2)])
        if bound := as_share(fit, later, trials, sample.level, known=share, most=FEW_EXCEPTIONS):
            return bound
    return fit.showing(memory) if memory else fit


def _fitted(sample: Sample, groups: Groups, fold: Folding, within: float) -> Fit:
    batches = Stratum.of(1.0, groups.fold(fold.starts), controls=False)
    freedom = len(fold.starts) - 1 if sample.classical else None
    fit = pooled([evolve(batches, inflation=fold.inflation)], sample.level, freedom)
    if not (fold.memory and sample.controls and groups.controls.size):
        return fit
    if found := controlled_batches(groups, fold.starts, short=sample.plan.stable, within=within):
        stratum, residue = found
        worth = 1 + (LONG_EXCURSION - 1) * fold.memory.skew
        better = controlled(fit, [stratum], sample.level, fold.memory.times / worth**2)
        fit = better.showing(residue) if better else fit
    inert = not sample.plan.compiled and are_inert(groups.fold(pieces(groups, fold.starts)))
    return fit.showing(Inert()) if inert else fit


def _power_within(tally: Tally, tops: Array) -> float:
    """The p for which the means of m rows keep m^(p − 1) of the rows' variance; 0 if unknown."""
    later = slice(len(tops) // 2, None)  # The start may be a warm-up.
    groups, tops, rows = tally.groups[later], tops[later], tally.moments
    weights = groups.denominators
    count = (groups.sizes if (weights % 1).any() else np.minimum(groups.sizes, weights)).mean()
    if count < 4 or not weights.sum() > 0:
        return 0.0
    means = Moments.of_rows(weights, tops, weights.sum(), tops.sum())
    with np.errstate(all="ignore"):
        if groups.points is None:
            spread = rows.across / np.float64(rows.length)
        else:
            share = tops.sum() / weights.sum()
            spread = np.sqrt(share * (1 - share))
        power = 1 + 2 * np.log(means.across / means.length / spread) / np.log(count)
    return min(float(power), 1.0) if np.isfinite(power) else 0.0


def _series(groups: Groups) -> Array:
    """For a quantile, correlation is judged on its indicator, as found in the later half."""
    if groups.points is None:
        return groups.numerators[:, 0]
    later = groups[len(groups) // 2 :]
    pilot = [Stratum.of(1.0, later if later.denominators.any() else groups, controls=False)]
    value = grid.invert(*curve(pilot), groups.probability)
    return groups.below(grid.cuts(np.array([value]))).mean(axis=1)
