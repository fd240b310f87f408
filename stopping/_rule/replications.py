"""Notes on what went on within the replications: a drift, and values that were undefined."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import numpy as np

from .._accumulators import Summary
from .._accumulators.summary import merged
from .._estimators import Fit
from .._estimators.settling import Drift, Settling
from .._result.spelling import rounded
from ..metrics import Mean, Quantile
from ..protocol import Array
from .rule import Rule

MATTERS = 0.1
"""A drift that moves the estimate by fewer standard errors than this is not worth a note."""
CROWDED = 4
"""How many times the usual odds of being undefined a run's last value must have."""
MOST_LISTED = 3


def notes(rule: Rule, fits: Mapping[str, Fit], summaries: Sequence[Summary]) -> Iterator[str]:
    if rule.plan.method != "independent":
        return
    if rule.options.warmup is None:
        yield from _drifts(fits, summaries[0])
    elif rule.options.warmup:
        whole = [k for k, fit in fits.items() if fit.varied and not fit.found(Settling)]
        if whole:
            yield f"{', '.join(whole)}: one value for each replication, so no warm-up was dropped."
    missing: Mapping[str, Array] = {}
    missing = reduce(lambda total, each: merged(total, each.missing, np.add), summaries, missing)
    skipped = [f"{n[0]:,.0f} of {n[1]:,.0f} for {name!r}" for name, n in missing.items() if n[0]]
    if skipped and not rule.plan.sequential:  # A file counts its own empty cells.
        yield f"Undefined values were skipped: {', '.join(skipped)}."
    if cut_off := [repr(name) for name, counts in missing.items() if _crowd_at_the_end(*counts)]:
        yield (
            f"Warning: the missing values of {', '.join(cut_off)} crowd at the end of each "
            "replication. If they are unfinished customers, leaving them out biases the result, "
            "mostly downwards; let the model run until all have finished."
        )


def _drifts(fits: Mapping[str, Fit], summary: Summary) -> Iterator[str]:
    drifts: dict[str, Drift] = {}
    for label, fit in fits.items():
        if isinstance(metric := summary.metrics.get(label), Quantile):
            label = str(Mean(metric.variable, metric.given))  # Its mean was followed instead.
        for each in fit.found(Settling):
            # Replications that share a seed share their noise, which then looks like a drift.
            if fit.varied and each.drift and each.drift.bias > MATTERS:
                drifts[label] = each.drift
    if drifts:
        listed = [_said(*each) for each in list(drifts.items())[:MOST_LISTED]]
        rest, ongoing = len(drifts) - len(listed), any(each.ongoing for each in drifts.values())
        yield (
            f"There is a drift within the replications: {'; '.join(listed)}"
            f"{f'; and so on for {rest:,} more' * bool(rest)}. The estimate is for runs of this "
            "length and start. For the steady state, give warmup='auto'"
            f"{', make the runs longer and check for overload' * ongoing}."
        )


def _said(label: str, drift: Drift) -> str:
    early, late = drift.early, drift.late
    digits = next((n for n in range(3, 16) if rounded(early, n - 1) != rounded(late, n - 1)), 3)
    return (
        f"{label} averages {rounded(early, digits)} up to row {drift.rows:,} and "
        f"{rounded(late, digits)} in the last half{', and has not settled' * drift.ongoing}"
    )


def _crowd_at_the_end(blank: float, values: float, last: float, runs: float) -> bool:
    """Whether far more runs end on an undefined value than by chance, by Chernoff's bound."""
    if not 0 < blank < values or not runs:
        return False
    usual, final = blank / values, last / runs
    if final * (1 - usual) <= CROWDED * usual * (1 - final):
        return False
    pairs = (final, usual), (1 - final, 1 - usual)
    return last > 1 and runs * sum(p * math.log(p / q) for p, q in pairs if p) > math.log(200)
