"""What to tell the user when a run ends short of its target."""

from __future__ import annotations

import math
from collections.abc import Iterator

from .._accumulators import Summary
from ..metrics import Proportion, parse
from .rule import Rule
from .verdict import DRIFTING, Verdict

_UNITS = {"regenerative": "tours", "independent": "replications", "batch_means": "observations"}


def advice(rule: Rule, verdict: Verdict, summary: Summary) -> Iterator[str]:
    if verdict.reason == "precision":
        return
    if rule.plan.doubt:
        yield rule.plan.doubt
        return
    if summary.unfinished > max(verdict.observations / 2, 1000):
        yield (
            f"A tour had not ended after {summary.unfinished:,} observations: the model seldom or "
            "never regenerates, so use method='batch_means'."
        )
        return
    unmet = [label for label, each in verdict.estimates.items() if not each.converged]
    for label in unmet:
        yield f"{label}: {_why(rule, verdict, summary, label)}."
    if not verdict.observations:
        yield "No observations were made."
    constant = [verdict.fits[label] for label in unmet if not verdict.fits[label].varied]
    if verdict.reason == "no_variation" and constant and rule.plan.advice:
        yield rule.plan.advice
    if verdict.reason == "budget" and not _stopped_early(rule, verdict):
        yield "The budget ran out: raise max_observations or max_seconds, or loosen the target."
    if verdict.reason == "exhausted":
        yield "The data ended before the target was met: supply more, or loosen the target."


def _stopped_early(rule: Rule, verdict: Verdict) -> bool:
    return verdict.hopeless and verdict.observations < rule.max_observations


def _why(rule: Rule, verdict: Verdict, summary: Summary, label: str) -> str:
    fit, estimate, units = verdict.fits[label], verdict.estimates[label], _UNITS[rule.plan.method]
    more = ""
    if estimate.needed:
        more = f"; about {float(f'{estimate.needed:.2g}'):,.0f} observations in all should do"
    if math.isnan(fit.value):
        return _unseen(summary, label)
    if not fit.varied and fit.count > 1:
        return _constant(rule, verdict, summary, label)
    if abs(fit.drift) > DRIFTING or (verdict.reason == "not_stationary" and fit.shortfall > 1):
        if rule.plan.stable:
            return "still drifting from its start, so the run must be far longer"
        return (
            f"it keeps {'rising' if fit.drift > 0 else 'falling'}, so it has no steady state or "
            "has not reached it; check for overload or a trend, or set a longer warmup"
        )
    if fit.shortfall > 1 and (rule.plan.method == "independent" or verdict.gaps[label].floor <= 1):
        return fit.objection + ("" if rule.plan.method == "independent" else more)
    if verdict.gaps[label].floor > 1:
        count = verdict.observations if rule.plan.method == "batch_means" else fit.count
        return f"too few {units} ({count:,}) to trust an interval{more}"
    if fit.low <= 0 <= fit.high and fit.half_width > 10 * estimate.target:
        return "it cannot be told from zero, where a relative target is never met; give an atol"
    return f"the half-width is {estimate.half_width:.2g}, and {estimate.target:.2g} is wanted{more}"


def _unseen(summary: Summary, label: str) -> str:
    if summary.variables and label in summary.metrics:
        try:
            parse(summary.metrics[label], summary.variables)
        except ValueError as error:
            return str(error).removesuffix("?")
    return "nothing has counted towards it yet (no value, or its condition never held)"


def _constant(rule: Rule, verdict: Verdict, summary: Summary, label: str) -> str:
    fit, method = verdict.fits[label], rule.plan.method
    said = f"it was {fit.value:.6g} throughout, so its error is unknown"
    event = isinstance(summary.metrics.get(label), Proportion) or fit.value == 0
    plain = method != "batch_means" and not summary.weighted and len(rule.plan.strata) == 1
    if event and plain and verdict.reason != "interrupted":  # Loading statsmodels takes seconds.
        from statsmodels.stats.proportion import proportion_confint

        alpha = 2 * (1 - rule.options.confidence)
        bound = proportion_confint(0, fit.count, min(alpha, 0.999), method="beta")[1]
        said += f" (a share of up to {bound:.2g} of {_UNITS[method]} could differ)"
    return f"{said}; if it is a rare event, raise max_observations"
