"""The upper tail of the binomial distribution."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import frozen

from stopping.protocol import Array, Plan, Request

from . import checks
from .runs import Pausing, overflow_plan, vetted


@frozen(init=False)
class BinomialTail:
    """Its variable ``overflow``: `n` trials of probability `p` give `at_least` successes or more.

    Args:
        tilt: The probability of success to simulate with, or False for `p` itself. By default,
            the one that makes `at_least` the mean.
    """

    n: int
    p: float
    at_least: int
    tilt: bool | float

    def __init__(self, n: int, p: float, at_least: int, *, tilt: bool | float = True) -> None:
        n = checks.states("n", n, 1, 10**10)
        self.__attrs_init__(
            n,
            checks.probability("p", p),
            checks.states("at_least", at_least, 1, n),
            bool(tilt) if isinstance(tilt, bool | np.bool_) else checks.probability("tilt", tilt),
        )

    def plan(self, request: Request) -> Plan:
        # Stay short of 1, where every run would be alike and show no error.
        usual = max(self.p, min(self.at_least, self.n - 0.5) / self.n)
        checks.representable(self._log_ratio(self.at_least, usual), f"{self.at_least} successes")
        chance = usual if self.tilt is True else self.tilt or self.p

        def simulate(rng: np.random.Generator, runs: int) -> Pausing[tuple[Array, Array]]:
            yield from ()
            successes = rng.binomial(self.n, chance, runs)
            return successes >= self.at_least, self._log_ratio(successes, chance)

        plan = overflow_plan(
            request, simulate, steps=1, tilted=chance != self.p, identity=repr(self)
        )
        if chance in (usual, self.p):
            return plan
        second, fourth = (self._log_moment(power, chance) for power in (2, 4))
        return vetted(plan, second, fourth, too_strong=chance > usual)

    def _log_ratio(self, successes: Any, chance: float) -> Any:
        success, failure = self._log_factors(chance)
        return successes * success + (self.n - successes) * failure

    def _log_factors(self, chance: float) -> tuple[float, float]:
        return math.log(self.p) - math.log(chance), math.log1p(-self.p) - math.log1p(-chance)

    def _log_moment(self, power: int, chance: float) -> float:
        """Of the weighted indicator, when sampling with `chance`."""
        from scipy.special import expit, logit, logsumexp
        from scipy.stats import binom

        # The terms are proportional to those of another binomial; sum them round its peak.
        success, failure = self._log_factors(chance)
        share = expit(logit(chance) + power * (success - failure))
        peak = max(round(self.n * share), self.at_least)
        reach = 50 + int(10 * math.sqrt(peak * (1 - peak / self.n)))
        counts = np.arange(max(peak - reach, self.at_least), min(peak + reach, self.n) + 1)
        terms = binom.logpmf(counts, self.n, chance) + power * self._log_ratio(counts, chance)
        return float(logsumexp(terms))
