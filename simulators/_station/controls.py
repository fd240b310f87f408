"""Control variates: the surprise in a draw, times something known before it, has mean zero.

With V the work found and X the surprise in the work that a customer brings, net of what the
servers can do before the next one, V·X and X² are the noise in the growth of V². That is nearly
all the noise in the mean wait of a busy queue. A probability or a quantile feels a surprise only
near its threshold, so the local controls weigh each by hat functions of the state, and add
whether the next arrival, or the customer's patience, falls short of the wait.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from attrs import frozen

from stopping.metrics import Compound, Condition, Metric, Proportion
from stopping.protocol import Array

from .._distributions import Distribution
from . import sums
from .variables import Trace

Knots = tuple[float, float]


@frozen(kw_only=True)
class Controls:
    arrivals: Distribution
    service: Distribution
    patience: Distribution | None
    drain: float
    """The work that the servers can do in a unit of the gaps."""
    knots: tuple[Knots, Knots] | None
    """For the state before a service, and before a gap. With none, no control is local."""

    def sum(
        self,
        trace: Trace,
        gaps: Array,
        states: tuple[Array, Array],
        limits: Iterable[Array],
        stops: Array,
    ) -> dict[str, Array]:
        """Totals up to each of `stops`. A gap within one of its `limits` means a long wait."""
        laws, customers = (self.service, self.arrivals), trace.customers
        # A control may be of degree k in the times only if those have 2k moments.
        degree = sum(all(law.moment(2 * k) < math.inf for law in laws) for k in (1, 2))
        if not degree:
            return {}
        knots = self.knots or ((0.0, 1.0), (0.0, 1.0))
        services = _draws(self.service, customers.services, states[0], knots[0])
        arrivals = _draws(self.arrivals, gaps, states[1], knots[1])
        table = np.zeros((len(stops), 4 + len(sums.LOCAL) * sums.KNOTS * bool(self.knots)))
        sums.surprises(services, arrivals, trace.outcomes.fates, self.drain, stops, table)
        found = {"noise": table[:, 0 if degree == 2 else 2 : 4]}
        if not self.knots:
            return found
        local = zip(sums.LOCAL, np.hsplit(table[:, 4:], len(sums.LOCAL)), strict=True)
        found |= {name: hats for name, hats in local if degree == 2 or "²" not in name}
        for number, limit in enumerate(limits):
            found[f"next wait {number}"] = _in_time(self.arrivals, gaps, limit, stops)
        if self.patience:
            waits = trace.outcomes.waits
            found["patience"] = _in_time(self.patience, customers.patience, waits, stops)
        return found


def thresholds(metrics: Iterable[Metric]) -> list[float]:
    """The first few waits with which the metrics compare, and 0 for one on being delayed."""
    found = [limit for metric in metrics for limit in _thresholds(metric)]
    return list(dict.fromkeys(found))[:4]


def _thresholds(part: object) -> Iterator[float]:
    match part:
        case Proportion(event):
            yield from _thresholds(event)
        case Compound(_, parts):
            yield from (limit for each in parts for limit in _thresholds(each))
        case Condition("wait", _, limit):
            yield max(limit, 0.0)
    if {"blocked", "lost"}.intersection(getattr(part, "variables", ())):
        yield 0.0


def _draws(law: Distribution, times: Array, states: Array, knots: Knots) -> sums.Draws:
    return sums.Draws(times, law.mean, law.moment(2) - law.mean**2, states, knots)


def _in_time(law: Distribution, times: Array, limits: Array, stops: Array) -> Array:
    totals = np.empty(len(stops))
    sums.in_time(times, limits, _table(law), stops, totals)
    return totals


@functools.lru_cache(maxsize=16)
def _table(law: Distribution) -> Array:
    top = float(law.ppf(np.array([0.999]))[0]) or 1.0
    points = top * np.linspace(0, 1, sums.CELLS + 1) ** 2
    return np.array([points, law.cdf(points)])
