"""What follows from the metrics that are asked of a queue."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from stopping.metrics import Formula, Mean, Metric, Quantile, Ratio, of_those_served, parse
from stopping.protocol import Request

from .._distributions import Distribution


def resolve(
    request: Request, variables: Collection[str], *, line: bool, lost: bool, abandoned: bool
) -> dict[str, Metric]:
    """The metrics, or else the usual ones. With no `line`, to be blocked is to be lost."""
    for name in request.by:
        parse(Mean(name), variables)
    usual = [*["lost"] * lost, *["abandoned"] * abandoned, "wait"]
    return request.resolve(variables, ["blocked", *usual * line])


def names(request: Request, metrics: Collection[Metric], *more: str) -> tuple[str, ...]:
    """The variables that blocks must carry."""
    named = [name for metric in metrics for name in metric.variables]
    return tuple(dict.fromkeys([*named, *request.by, *more]))


def served_notes(metrics: Mapping[str, Metric]) -> list[str]:
    return of_those_served(metrics, {"wait": "served", "sojourn": "served"})


def bounds(
    metrics: Mapping[str, Metric], capacity: int | None, servers: int
) -> dict[str, tuple[float, float]]:
    room, shares = capacity or math.inf, ("blocked", "lost", "abandoned", "served")
    most = {
        "wait": math.inf,
        "sojourn": math.inf,
        "in_system": room,
        "queue_length": room - servers,
    }
    most |= dict.fromkeys([*shares, "utilization"], 1)
    found = {}
    for label, metric in metrics.items():
        match metric:
            case Mean(str(name)) | Quantile(str(name)) if name in most:
                found[label] = (0.0, most[name])
            case Ratio(name, "arrivals") if name in shares:
                found[label] = (0.0, 1.0)
    return found


def degree(part: object, among: Collection[str]) -> int:
    """The highest power of these variables that a metric averages."""
    match part:
        case Mean(value):
            return degree(value, among)
        case Ratio(top, bottom):
            return max(degree(top, among), degree(bottom, among))
        case Formula(operands, operators):
            degrees = [degree(operand, among) for operand in operands]
            return max(degrees) if operators[0] in "+-" else sum(degrees)
    return int(part in among)


def check_moments(label: str, law: Distribution, needed: int) -> None:
    if law.moment(needed) == math.inf:
        instead = "; a proportion or a quantile needs only two" * (needed > 2)
        raise ValueError(
            f"an interval for {label!r} needs {needed} finite moments, and the tail of "
            f"{law} is too heavy to have them{instead}"
        )
