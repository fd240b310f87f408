"""The plan for independent runs that each reach a rare event or miss it."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from attrs import evolve

from stopping.metrics import Mean, Metric
from stopping.protocol import Array, Block, Method, Order, Plan, Request

T = TypeVar("T")
Pausing: TypeAlias = Generator[Block, None, T]
"""Long work that yields `PAUSE` between kernel calls, so that budgets and Ctrl-C are heard."""
PAUSE = Block({}, observations=0)

FIRST_RUNS = 1000
RUNS_PER_KURTOSIS = 10
"""A sample variance from n runs has a relative variance of about the kurtosis over n."""


def overflow_only(request: Request) -> dict[str, Metric]:
    metrics = request.resolve(["overflow"])
    for label, metric in metrics.items():
        if metric != Mean("overflow"):
            raise ValueError(f"{label!r} is not offered here; 'overflow' is itself a probability")
    return metrics


def compiled_plan(
    draw: Callable[[Order], Iterable[Block]], method: Method, steps: float, **fields: Any
) -> Plan:
    """A plan for rows that take about so many steps each."""
    most = int(min(max(2**24 / steps, 16), 2**16))
    fields |= {"min_chunk": FIRST_RUNS, "max_chunk": most, "budget": 10**9}
    return Plan(draw=draw, method=method, compiled=True, stable=True, **fields)


def overflow_plan(
    request: Request,
    simulate: Callable[[np.random.Generator, int], Pausing[tuple[Array, Array]]],
    *,
    steps: float,
    tilted: bool,
    identity: str,
) -> Plan:
    """`simulate` returns which of so many runs hit, and their log likelihood ratios."""

    def draw(order: Order) -> Iterable[Block]:
        hits, logs = yield from simulate(order.rng, order.size)
        # Only a miss can have a ratio so large, and it counts for nothing.
        yield Block({"overflow": hits}, weights=np.exp(logs.clip(max=700)) if tilted else None)

    return compiled_plan(
        draw,
        request.choose("independent"),
        steps,
        metrics=overflow_only(request),
        identity=identity,
        technique="importance sampling" if tilted else None,
        advice="" if tilted else "For a rare event, tilt=True uses importance sampling.",
    )


def vetted(plan: Plan, log_second: float, log_fourth: float, *, too_strong: bool) -> Plan:
    """Judge a user's change of measure by two moments of the weighted indicator.

    The error bar rests on the second moment, and the fourth says how many runs it takes to see
    that. The moments decide only whether and when to believe the runs, never the estimate.

    A tilt that is `too_strong` puts its largest weights on the paths it visits least. The other
    runs then agree on a wrong answer, so far less is allowed than for a weak tilt, whose runs
    betray themselves by disagreeing.
    """
    if log_fourth == math.inf:
        moment = "variance" if log_second == math.inf else "fourth moment"
        cause = f"the weighted runs have an infinite {moment}"
    elif (log_kurtosis := log_fourth - 2 * log_second) > math.log(1e3 if too_strong else 1e6):
        runs = log_kurtosis / math.log(10)
        cause = f"the variance comes from paths that only one run in about 1e{runs:.0f} takes"
    else:
        least = math.ceil(RUNS_PER_KURTOSIS * math.exp(log_kurtosis))
        return evolve(plan, min_chunk=max(plan.min_chunk, least))
    doubt = (
        f"This change of measure is too {'strong' if too_strong else 'weak'}: {cause}, so the "
        "error bar cannot be trusted however small it looks. Leave tilt at its default."
    )
    return evolve(plan, doubt=doubt, budget=10**6)
