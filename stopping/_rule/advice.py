"""What to tell the user: why a metric fell short, and what a met one rests on."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from .._accumulators import Summary
from .._estimators.evidence import Batches, Share, Tail
from .._result.spelling import rounded_up
from ..metrics import parse
from .checks import Case
from .rule import Rule
from .standing import Standing
from .verdict import Verdict

FEW_REPLICATIONS = 300
"""With fewer, the result says how rare an event they could have missed."""


def advice(rule: Rule, verdict: Verdict, summary: Summary) -> Iterator[str]:
    if verdict.reason == "decided":
        return
    if verdict.reason != "precision":
        yield from _shortfalls(rule, verdict, summary)
    met = {label: each.case for label, each in verdict.standings.items() if each.met}
    steady = [k for k, case in met.items() if not case.fit.varied and case.fit.found(Share)]
    if steady:
        yield f"{', '.join(steady)}: it never varied, so it was read as a share and bounded as one."
    jumps = [each.dropped for c in met.values() for each in c.fit.found(Batches) if each.abrupt]
    if jumps and not rule.plan.stable:
        yield (
            f"The first {max(jumps):,.0f} observations differ from the rest and were dropped; if "
            "that comes again, as a night does, give cycle."
        )
    yield from unseen(met.values())
    yield from _percentages(rule, verdict)


def _percentages(rule: Rule, verdict: Verdict) -> Iterator[str]:
    """A relative target of 100% or more was most likely meant as a percentage."""
    tolerances = rule.options.tolerances(verdict.fits) if verdict.fits else {}
    for rtol in sorted({rtol for rtol, _ in tolerances.values() if rtol >= 1}):
        yield f"An rtol of {rtol:g} is ±{rtol:.0%}; for ±{rtol:g}%, give {rtol / 100:g}."


def unseen(cases: Iterable[Case]) -> Iterator[str]:
    """How rare an event the fewest plain replications among these could have missed."""
    plain = [
        case
        for case in cases
        if case.plan.method == "independent" and len(case.plan.strata) == 1 and case.fit.count
        if all(tail.weighted is None for tail in case.fit.found(Tail))
    ]
    fewest = min(plain, key=lambda case: case.fit.count, default=None)
    if fewest and (count := fewest.fit.count) < FEW_REPLICATIONS:
        chance = -math.expm1(math.log1p(-fewest.options.confidence) / count)
        yield (
            f"An event rarer than 1 replication in {max(1 / chance, 1):,.0f} could have gone "
            f"unseen in these {count:,}."
        )


def _shortfalls(rule: Rule, verdict: Verdict, summary: Summary) -> Iterator[str]:
    if rule.plan.doubt:
        yield rule.plan.doubt
        return
    if summary.unfinished > max(verdict.observations / 2, 1000):
        yield (
            f"A tour had not ended after {summary.unfinished:,} observations: the model seldom or "
            "never regenerates, so use method='batch_means'."
        )
        return
    unmet = {label: each for label, each in verdict.standings.items() if not each.met}
    causes = defaultdict(list)
    for label, standing in unmet.items():
        causes[_misspelt(summary, label) or _cause(standing)].append(label)
    for cause, labels in causes.items():
        foreseen = [k for k in labels if unmet[k].failed[0].check.foresees]
        needed = max((verdict.estimates[label].needed or 0 for label in foreseen), default=0)
        yield f"{', '.join(labels)}: {cause}{_more(needed, unmet[labels[0]])}."
    if not verdict.observations:
        yield "No observations were made."
    # A model that ignored its seed would repeat all its outputs, not just one, and in every group.
    repeats = not any(each.case.fit.varied for each in verdict.standings.values())
    repeats &= not rule.options.by
    if verdict.reason == "no_variation" and rule.plan.advice and (repeats or rule.plan.compiled):
        yield rule.plan.advice
    given_up = verdict.observations < rule.budget(summary.observations, summary.tours) and all(
        each.futile for each in unmet.values()
    )
    if verdict.reason == "budget" and not (unmet and given_up):
        yield "The budget ran out: raise max_observations or max_seconds, or loosen the target."
    if verdict.reason == "exhausted":
        yield "The data ended before the target was met: supply more, or loosen the target."


def _cause(standing: Standing) -> str:
    """The check that gave up, or else the first to fail."""
    case, failed = standing.case, standing.failed
    first = next((each for each in failed if each.check.futile(each.seen, case)), failed[0])
    return first.check.sentence(first.seen, case)


def _more(needed: int, standing: Standing) -> str:
    case = standing.case
    if not needed:
        return ""
    if case.plan.method == "independent":
        amount, units = needed * case.fit.count / case.observations, "replications"
    else:
        amount, units = needed, "observations"
    return f"; about {rounded_up(math.ceil(amount))} {units} in all should do"


def _misspelt(summary: Summary, label: str) -> str | None:
    try:
        if summary.variables and label in summary.metrics:
            parse(summary.metrics[label], summary.variables)
    except ValueError as error:
        return str(error).removesuffix("?")
    return None
