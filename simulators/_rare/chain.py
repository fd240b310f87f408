"""A walk between two barriers: how to tilt it, and what theory says of a tilt."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from stopping.protocol import Array

from .runs import PAUSE, Pausing

CALLS_PER_PAUSE = 64
MISSES = 0.2
"""About what share of runs the default tilt lets miss, unless the swap decides that."""
LEAST_MISSES = 0.02
"""With too few misses, the runs would all be alike and show no error."""


@frozen(eq=False)
class Chain:
    """The jumps of a birth-death process that starts at 1 and ends at 0 or at a level.

    Holding times do not bear on which comes first, so likelihood ratios of the jumps are exact.
    """

    odds: Array
    """The log odds of a step up, in each state from 1 to the level less one."""

    @classmethod
    def of(cls, births: Array, deaths: Array) -> Chain:
        return cls(np.log(births) - np.log(deaths))

    @property
    def log_up(self) -> Array:
        return -np.logaddexp(0, -self.odds)

    @property
    def log_down(self) -> Array:
        return -np.logaddexp(0, self.odds)

    def above(self, state: int) -> Chain:
        """From the next state up, to the level or back to `state`."""
        return Chain(self.odds[state:])

    def below(self, state: int) -> Chain:
        """The mirror image of `above`: from the next state down, to 0 or back to `state`."""
        return Chain(-self.odds[: state - 1][::-1])

    def up_to(self, level: int) -> Chain:
        return Chain(self.odds[: level - 1])

    def tilted(self) -> Chain:
        """The swap of up and down, carried over to rates that depend on the state.

        The swap works because a step up and back keeps its probability, so that every path to
        the level has the same likelihood ratio. Swapping state by state loses this, and can make
        the variance infinite. The tilts that keep it are p*(i) = p(i) h(i + 1) / h(i), where the
        differences of h grow by q(i) / p(i) at each state. That leaves h(0) free, which sets the
        share of runs that miss. For constant rates, p / q gives the swap itself.

        A chain whose level is no rare event is left as it is.
        """
        differences = self._log_resistances()
        constant = (self.odds == self.odds[:1]).all()
        if np.logaddexp.reduce(differences) <= math.log(2) or (constant and self.odds[0] >= 0):
            return self
        misses = max(self.odds[0], math.log(LEAST_MISSES)) if constant else math.log(MISSES)
        h = np.logaddexp.accumulate(np.append(misses - math.log(-math.expm1(misses)), differences))
        return Chain(self.odds + h[2:] - h[:-2])

    def log_visits(self) -> Array:
        """The mean number of visits to each state in one run, read off the electrical network."""
        resistances = self._log_resistances()
        onwards = np.logaddexp.accumulate(resistances[::-1])[::-1]
        return onwards[1:] - onwards[0] - resistances[1:] - self.log_up

    def steps(self) -> float:
        return math.exp(min(np.logaddexp.reduce(self.log_visits(), initial=0.0), 700))

    def _log_resistances(self) -> Array:
        return np.append(0.0, -self.odds.cumsum())


@frozen(eq=False)
class Sampler:
    """Runs of the `model` chain, simulated as the `proposal` chain."""

    model: Chain
    proposal: Chain

    @classmethod
    def usual(cls, model: Chain) -> Sampler:
        return cls(model, model.tilted())

    @property
    def tilted(self) -> bool:
        return not np.allclose(self.model.odds, self.proposal.odds, rtol=0, atol=1e-12)

    @property
    def log_straight(self) -> float:
        """The log likelihood ratio of the path that goes straight up."""
        return float(self._gains()[0].sum())

    @property
    def too_strong(self) -> bool:
        """Some step up and back raises the likelihood ratio, which then has no bound."""
        up, down = self._gains()
        return bool((up[:-1] + down[1:] > 1e-9).any())

    def log_moment(self, power: int) -> float:
        """Of the weighted indicator. Solves its tridiagonal system by elimination from below."""
        up, down = self._gains()
        up, down = self.proposal.log_up + power * up, self.proposal.log_down + power * down
        total, returns = float(up.sum()), 1.0
        for loop in np.exp((up[:-1] + down[1:]).clip(max=0)).tolist():
            if loop * returns >= 1:  # The geometric series over returns to this state diverges.
                return math.inf
            returns = 1 / (1 - loop * returns)
            total += math.log(returns)
        return total

    def simulate(self, rng: np.random.Generator, runs: int) -> Pausing[tuple[Array, Array]]:
        """Which runs reached the level, and their log likelihood ratios."""
        level, states = len(self.model.odds) + 1, np.ones(runs, np.int64)
        up, gains = np.pad(np.exp(self.proposal.log_up), 1), np.pad(self._gains(), ((0, 0), (1, 1)))
        logs = yield from walk(rng, states, up, *gains, ends=[0, level])
        return states == level, logs

    def _gains(self) -> Array:
        model, proposal = self.model, self.proposal
        return np.stack([model.log_up - proposal.log_up, model.log_down - proposal.log_down])


def walk(
    rng: np.random.Generator,
    states: Array,
    up: Array,
    gain_up: Array,
    gain_down: Array,
    *,
    ends: list[int],
) -> Pausing[Array]:
    """Move each of `states` until it is at one of `ends`, and return what each gained on its way.

    The other arrays are indexed by state. A step up from the last state stays there.
    """
    from .._variates import LANES, fill_uniform, seed_lanes
    from . import kernels

    targets = (np.arange(len(up))[:, None] + [-1, 1]).clip(0, len(up) - 1).astype(np.uint32)
    gains, going = np.stack([gain_down, gain_up], axis=1), np.ones(len(up), bool)
    targets[ends], gains[ends], going[ends] = np.c_[ends], 0, False
    totals, runs = np.zeros(len(states)), np.arange(len(states))
    here, gained, calls = states.astype(np.uint32), totals.copy(), 0
    lanes, uniforms = seed_lanes(rng), np.empty(LANES * max(1024, len(states) // 8))
    while len(runs):
        fill_uniform(lanes, uniforms)
        kernels.walk(uniforms, up, targets.ravel(), gains.ravel(), here, gained)
        states[runs], totals[runs] = here, gained
        kept = np.flatnonzero(going[here])
        runs, here, gained, calls = runs[kept], here[kept], gained[kept], calls + 1
        if calls % CALLS_PER_PAUSE == 0:
            yield PAUSE
    return totals
