"""How much to simulate next, in what chunks, and in which strata.

All of it follows from the merged data alone, never from the clock or the number of workers.
That is why one seed gives one result.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from .._accumulators import Summary, norm
from .._rule import Rule, Verdict
from ..protocol import Array, Plan
from .state import Round, State

PILOT = 10
"""Runs in every stratum before any is favoured."""
DEFENSIVE = 0.15
"""The share of runs that stays proportional, whatever variances the strata have shown."""


@frozen(eq=False)
class Chunk:
    """A part of a round, for one worker."""

    start: int
    size: int
    round: Round
    clipped: bool = False
    """Cut short by the budget, so unlike the chunk that a longer run would have here."""

    def sizes(self, rng: np.random.Generator) -> Array:
        """The runs in each stratum."""
        count = len(self.round.shares)
        if self.round.start == 0:  # Take turns, so that none is missed.
            return (np.arange(count)[::-1] + self.start + self.size) // count - (
                np.arange(count)[::-1] + self.start
            ) // count
        # Round up or down at random, so that a small share is not always lost.
        reached = np.floor(np.cumsum(self.round.shares) * self.size + rng.random())
        reached[-1] = self.size
        return np.diff(reached.clip(max=self.size), prepend=0).astype(int)


def first_round(rule: Rule) -> Round:
    plan, count = rule.plan, len(rule.plan.strata)
    size = max(plan.min_chunk, 500 if plan.method == "batch_means" else PILOT * count)
    size += rule.options.fixed_warmup if plan.sequential else 0
    return Round(0, size, (1 / count,) * count, ({},) * count)


def first_state(rule: Rule, seed: int | None) -> State:
    return State(seed, (Summary(),) * len(rule.plan.strata), first_round(rule))


def next_round(state: State, rule: Rule, verdict: Verdict) -> Round:
    """As long as the verdict suggests."""
    plan, start = rule.plan, state.position
    # A short compiled round is mostly overhead, so there the run may take longer strides.
    most = 4 if plan.sequential or (plan.compiled and start < 4096) else 2
    # Finished data is judged on the way only for the plot, where a long file can spare points.
    growth = min(verdict.growth, most) if rule.live else 1.25 if start < 10**4 else 2
    controlled = any(each.variance_reduction for each in verdict.estimates.values())
    if plan.compiled and controlled and start > plan.max_chunk / 128:
        # Fitting the controls for a look costs as much as this share of the run so far. While that
        # counts, look seldom, and go most of the way: the verdict's growth is a square root.
        look = plan.max_chunk / 32 / start
        growth = max(growth, 1 + min(look, 0.25), min(verdict.growth**1.7, 1 + 4 * look, 4))
    return round_to(math.ceil(start * growth - 1e-6), state, plan, verdict)


def round_to(end: int, state: State, plan: Plan, verdict: Verdict | None) -> Round:
    """Only strata need the verdict."""
    start, end = state.position, max(end, state.position + 1)
    slopes = tuple(
        {label: tally.slopes for label, tally in each.tallies.items() if tally.slopes is not None}
        for each in state.summaries
    )
    if len(state.summaries) == 1 or not verdict:
        return Round(start, end, slopes=slopes)
    have = np.array([summary.tours for summary in state.summaries])
    wanted = _allocation(state, plan, verdict) * have.sum() * end / start
    lacking = np.maximum(wanted - have, 0)
    return Round(start, end, tuple((lacking / lacking.sum()).tolist()), slopes)


def on_grid(this: Round, plan: Plan) -> Round:
    """The round, lengthened to end where a chunk of any run with common random numbers would."""
    size = _grid_size(this.end - 1, plan)
    return evolve(this, end=math.ceil(this.end / size) * size)


def chunks(state: State, rule: Rule, *, common: bool = False) -> Iterator[Chunk]:
    """What is left of the round, as far as the budget goes."""
    plan, this, start = rule.plan, state.round, state.position
    per_observation = state.position / state.observations if state.observations else 1
    last = (
        state.position
        + (rule.budget(state.observations, state.tours) - state.observations) * per_observation
    )
    while start < this.end:
        size = _grid_size(start, plan) if common else _even_size(state, plan)
        end = min(start + size, this.end)
        if end > last:
            yield Chunk(start, max(math.ceil(last - start - 1e-6), 1), this, clipped=True)
            return
        yield Chunk(start, end - start, this)
        start = end


def _longest(state: State, plan: Plan) -> int:
    """The longest chunk. Each group adds to the overhead that a compiled one must be worth."""
    return plan.max_chunk * (max(len(state.groups) // 8, 1) if plan.compiled else 1)


def _even_size(state: State, plan: Plan) -> int:
    # A compiled chunk must be long to be worth its overhead; a model in Python may be so slow
    # that every replication deserves a worker.
    this, most = state.round, _longest(state, plan)
    least = max(most // 4 if plan.compiled else 1, plan.min_chunk)
    size = min(max(this.end // 50, least), most)
    count = math.ceil((this.end - this.start) / size)
    return math.ceil((this.end - this.start) / (count + count % 2 if count > 1 else 1))


def _grid_size(position: int, plan: Plan) -> int:
    """A power of two that depends on the position alone, so that runs' chunks coincide."""
    size = min(position // (8 if plan.compiled else 16), plan.max_chunk)
    return 1 << max(size.bit_length() - 1, (plan.min_chunk - 1).bit_length())


def _allocation(state: State, plan: Plan, verdict: Verdict) -> Array:
    """Each stratum's share of all runs: nearly p·σ, the optimum (Ross and Lin 2001, 2.1)."""
    probabilities = np.asarray(plan.strata)
    if plan.allocation == "proportional":
        return probabilities
    runs = np.array([summary.tours for summary in state.summaries])
    spreads = np.zeros(len(runs))
    for label, fit in verdict.fits.items():
        if (
            len(fit.lines) == len(runs)
            and fit.varied
            and (target := verdict.estimates[label].target)
        ):
            parts = np.split(fit.terms / target, np.cumsum(fit.lines)[:-1])
            spreads = np.hypot(spreads, [norm(part) for part in parts] * np.sqrt(runs))
    if not 0 < spreads.sum() < math.inf:
        return probabilities
    # Pull each variance towards the common one, as if it had PILOT more runs that showed it.
    # A stratum whose first runs happened to agree is then not starved.
    spreads, prior = spreads / spreads.sum(), PILOT / (PILOT + runs)
    spreads = np.sqrt((1 - prior) * spreads**2 + prior * probabilities**2)
    return (1 - DEFENSIVE) * spreads / spreads.sum() + DEFENSIVE * probabilities
