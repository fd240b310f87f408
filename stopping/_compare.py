"""`stopping.compare`: the difference between two scenarios."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterator
from typing import Unpack

from attrs import evolve

from ._driver import pursue
from ._driver.loop import binder, planned
from ._driver.state import warn_if_short
from ._estimators import Fit, Sample, difference, estimate
from ._result import Result
from ._rule import Keywords, Metrics, Options, Rule
from ._sources.pairs import SIDES, paired_plan, renamed
from .metrics import Metric
from .protocol import Source


def compare(a: Source, b: Source, metrics: Metrics = None, **options: Unpack[Keywords]) -> Result:
    """Estimate a − b for every metric, with the options of `stopping.run`.

    The target applies to the difference, so give an ``atol`` if that may be near zero. The two
    share their random numbers unless they are single long runs. The notes say which is larger.
    """
    settings = Options(**options)
    if settings.by:
        raise ValueError("compare has no groups; name each, as in 'mean(wait | kind == 1)'")
    request = settings.request(metrics)
    plans = [planned(source, request) for source in (a, b)]
    if {plan.method for plan in plans} == {"regenerative", "batch_means"}:
        request = evolve(request, method="batch_means")
        plans = [planned(source, request) for source in (a, b)]
    binders = [binder(plan, request) for plan in plans]

    def bind(variables: Collection[str]) -> dict[str, Metric]:
        bound: dict[str, Metric] = {}
        for side, own in zip(SIDES, binders, strict=True):
            if names := [name.removeprefix(side) for name in variables if name.startswith(side)]:
                bound |= {side + k: renamed(metric, side) for k, metric in own(names).items()}
        return bound

    rule = Rule(paired_plan(*plans), settings, combine=_differences)
    result = pursue(rule, request, bind)
    result = evolve(result, notes=(*_statements(result), *result.notes))
    warn_if_short(result)
    return result


def _differences(sample: Sample, joint: bool) -> tuple[dict[str, Fit], float]:
    a, b = ([k.removeprefix(s) for k in sample.labels if k.startswith(s)] for s in SIDES)
    if a and b and set(a) != set(b):
        raise ValueError(
            f"the scenarios have different metrics, {a} and {b}; name those to compare"
        )
    sample = sample.shared(len(a)) if joint else sample
    paired = not sample.plan.sequential
    sample = evolve(sample, paths=1 if paired else 2)
    subtract = functools.partial(difference, paired=paired, classical=sample.classical)
    fits = {label: subtract(*(estimate(sample, side + label) for side in SIDES)) for label in a}
    return fits, sample.level


def _statements(result: Result) -> Iterator[str]:
    for label, each in result.items():
        span = f"a − b is between {each.low:.4g} and {each.high:.4g}"
        # An interval that the rule would not accept at any width is no ground for a verdict.
        trusted = each.converged or (
            each.half_width > each.target and result.reason != "not_stationary"
        )
        if trusted and (each.low > 0 or each.high < 0):
            larger, smaller = "ab" if each.low > 0 else "ba"
            yield f"{label}: {larger} is larger than {smaller}; {span}."
        else:
            yield f"{label}: cannot yet tell which is larger; {span}."
