"""One metric's fit from one long run, by batch means."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from .._accumulators import Groups, Tally, grid
from ..protocol import Array
from .controls import are_inert
from .correlation import lag_one
from .evidence import Batches, Inert, Witness
from .fit import Fit
from .folding import folding
from .pieces import controlled_batches, pieces
from .pooled import controlled, pooled
from .quantile import curve
from .ratio import Stratum
from .sample import Sample
from .shares import as_share

FEW_EXCEPTIONS, FEW_CARRIERS = 12, 4
"""A share whose variance comes from so few stretches is given a binomial bound instead."""
SHORTEST_TRIAL, FEWEST_TRIALS = 500, 60
"""Where nothing varies, no correlation can be measured. We then take the run for as many
independent trials as the floors on its length are meant to ensure."""


def by_batches(sample: Sample, tally: Tally, *, share: bool) -> Fit:
    groups, witnessed = tally.groups, sample.witnessed
    if not groups.denominators.any():
        return Fit()
    fold = folding(
        _series(groups),
        groups.denominators,
        find_warmup=sample.warmup is None,
        cyclic=sample.cyclic,
        short=sample.plan.stable or sample.classical,
        least=min(sample.min_tours or 0, 256),
        dropped=max((each.dropped for each in witnessed), default=0.0),
    )
    batches, memory = groups.fold(fold.starts), fold.memory
    plain = evolve(Stratum.of(1.0, batches, controls=False), inflation=fold.inflation)
    fit = pooled([plain], sample.level, len(batches) - 1 if sample.classical else None)
    ordinary = memory and memory.carriers >= FEW_CARRIERS
    if (
        memory
        and ordinary
        and sample.controls
        and (found := controlled_batches(groups, fold.starts))
    ):
        better = controlled(fit, [found[0]], sample.level, memory.times)
        fit = better.showing(found[1]) if better else fit
    dear = groups.controls.size and not sample.plan.compiled
    if dear and are_inert(groups.fold(pieces(groups, fold.starts))):
        fit = fit.showing(Inert())

    rows, kept = float(groups.sizes.sum()), float(batches.sizes.sum())
    observations = (sample.summaries[0].observations - (sample.warmup or 0)) / sample.paths
    scale = observations / (rows + (tally.unfinished.sizes.sum() if tally.unfinished else 0))
    states = [each.memory for each in witnessed if each.memory]
    length = Batches(len(batches), rows, observations, (rows - kept) * scale, fold.abrupt)
    diagnostics = {
        "warmup": sample.warmup or round(length.dropped),
        "batches": len(batches),
        "batch_size": round(kept * scale / len(batches)),
    }
    if fit.varied:
        diagnostics["lag1"], diagnostics["lag1_p"] = lag_one(fit.terms)
    fit = evolve(fit, diagnostics=diagnostics).showing(length, *map(Witness, states))

    if not sample.classical and not ordinary:
        trials = max(kept * min(scale, 1) / SHORTEST_TRIAL, min(kept / 3, FEWEST_TRIALS))
        trials = min([trials, *(each.times for each in states if each.times < len(groups) / 2)])
        later = groups[int(fold.starts[0]) :]
        if bound := as_share(fit, later, trials, sample.level, known=share, most=FEW_EXCEPTIONS):
            return bound
    return fit.showing(memory) if memory else fit


def _series(groups: Groups) -> Array:
    """For a quantile, correlation is judged on its indicator, as found in the later half."""
    if groups.points is None:
        return groups.numerators[:, 0]
    later = groups[len(groups) // 2 :]
    pilot = [Stratum.of(1.0, later if later.denominators.any() else groups, controls=False)]
    value = grid.invert(*curve(pilot), groups.probability)
    return groups.below(grid.cuts(np.array([value]))).sum(axis=1)
