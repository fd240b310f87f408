"""`stopping.compare`: the difference between two scenarios."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Unpack

from attrs import evolve

from ._driver import Session
from ._driver.checkpoint import ALONE, Checkpoint
from ._driver.loop import binder, planned
from ._driver.state import warn_if_short
from ._estimators import Fit, Sample, difference, estimate
from ._result import Reason, Result
from ._rule import Keywords, Metrics, Options, Rule, Verdict
from ._sources.pairs import SIDES, paired_plan, renamed
from .metrics import Metric
from .protocol import Method, Plan, Request, Source


def compare(a: Source, b: Source, metrics: Metrics = None, **options: Unpack[Keywords]) -> Result:
    """Estimate a − b for every metric, with the options of `stopping.run`.

    The target applies to the difference, so give an ``atol`` if that may be near zero. The two
    share their random numbers unless they are single long runs. The notes say which is larger.
    """
    settings = Options(**options)
    if settings.by:
        raise ValueError("compare has no groups; name each, as in 'mean(wait | kind == 1)'")
    request = settings.request(metrics)
    plans = _plans(a, b, request, settings)
    binders = [binder(plan, request) for plan in plans]

    def bind(variables: Collection[str]) -> dict[str, Metric]:
        bound: dict[str, Metric] = {}
        for side, own in zip(SIDES, binders, strict=True):
            if names := [name.removeprefix(side) for name in variables if name.startswith(side)]:
                bound |= {side + k: renamed(metric, side) for k, metric in own(names).items()}
        return bound

    # Two long runs each drop their own warm-up, before they are joined.
    dropped = settings.fixed_warmup if plans[0].method == "batch_means" else 0
    plan = paired_plan(plans[0], plans[1], warmup=dropped)
    rule = Rule(plan, evolve(settings, warmup=0) if dropped else settings, combine=_differences)
    session = Session(settings)
    run = session.start(rule, request, bind)

    def report(reason: Reason | None) -> Result:
        result = run.result(reason)
        assert isinstance(result, Result)
        notes = (*_statements(run.verdict, result), *result.notes)
        return evolve(result, notes=notes, warmup=result.warmup or dropped)

    result = session.conduct(session.finish, report)
    warn_if_short(result)
    return result


def _plans(a: Source, b: Source, request: Request, settings: Options) -> list[Plan]:
    """Both by one method: that of the checkpoint, if "auto" once chose otherwise."""
    plans = [planned(source, request) for source in (a, b)]
    methods = {plan.method for plan in plans}
    method: Method | None = "batch_means" if methods == {"regenerative", "batch_means"} else None
    if settings.checkpoint and request.method == "auto" and "batch_means" in methods:
        method = Checkpoint(Path(settings.checkpoint)).method(ALONE) or method
    return [planned(each, evolve(request, method=method)) for each in (a, b)] if method else plans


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


def _statements(verdict: Verdict, result: Result) -> Iterator[str]:
    """Of the chance of a false winner, half is spent here and half on looking again and again."""
    level = 1 - (1 - result.confidence) / 2 / (len(result) if result.joint else 1)
    for label, each in result.items():
        span, standing = (
            f"a − b is between {each.low:.4g} and {each.high:.4g}",
            verdict.standings[label],
        )
        low, high = standing.case.fit.interval(level)
        # An interval that the rule would not accept at any width is no ground for a verdict.
        if standing.trusted and (low > 0 or high < 0):
            larger, smaller = "ab" if low > 0 else "ba"
            yield f"{label}: {larger} is larger than {smaller}; {span}."
        else:
            yield f"{label}: cannot yet tell which is larger; {span}."
