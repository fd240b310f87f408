"""What a worker does with a chunk: draw its rows, and send back only their summary."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from .._accumulators import Binder, Collector, Summary, width
from .._rule import Rule, witnesses
from ..metrics import Metric
from ..protocol import Array, Order, Plan
from .deadline import Abandoned
from .global_seeds import GlobalSeeds
from .groups import WHOLE, Key
from .schedule import Chunk
from .splitter import Splitter
from .state import Round

Summaries: TypeAlias = Mapping[Key, tuple[Summary, ...]]
"""For each group, a summary of each stratum."""
_REPLICATIONS = 2**32 - 1
"""Keeps their generators apart from those that a chunk's generator spawns."""


@frozen(eq=False, kw_only=True)
class Job:
    """All that a worker needs to know of a run."""

    rule: Rule
    bind: Binder
    seed: int
    by: tuple[str, ...] = ()
    common: bool = False
    """Other runs use the same random numbers, and must stay in step."""
    stream: tuple[int, ...] = ()
    """Sets this run's random numbers apart from those of others with its seed."""
    seeds_globals: bool = False

    @property
    def plan(self) -> Plan:
        return self.rule.plan

    def __call__(self, chunk: Chunk, abandoned: Callable[[], bool] = bool) -> Summaries:
        strata = []
        with GlobalSeeds(self.seeds_globals) as seeded:
            rng = seeded(self.generator(chunk.start))
            sizes = chunk.sizes(rng) if len(self.plan.strata) > 1 else [chunk.size]
            for stratum, size in enumerate(sizes):
                order = self.order(rng, int(size), chunk.start, chunk.round)
                streams = functools.partial(self._replication, seeded, stratum)
                order = evolve(order, stratum=stratum, streams=streams if self.common else None)
                strata.append(self._collect(order, chunk.round.slopes[stratum], abandoned))
        keys = dict.fromkeys(key for found in strata for key in found)
        return {key: tuple(found.get(key, found[WHOLE]) for found in strata) for key in keys}

    def order(self, rng: np.random.Generator, size: int, start: int, this: Round) -> Order:
        single = self.rule.options.classical or self.by or self.plan.sequential
        controls = this.controls and set(self.by) <= set(self.plan.exogenous)
        return Order(rng, size, 1 if single else width(this.end), start=start, controls=controls)

    def generator(self, *key: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*key, *self.stream))
        return np.random.Generator(np.random.PCG64(sequence))

    def splitter(
        self, start: Mapping[Key, Summary], slopes: Mapping[str, Array] | None = None
    ) -> Splitter:
        plan, options = self.plan, self.rule.options
        on_path = plan.method == "batch_means"  # There the splitter drops it for the groups.

        def collector(key: Key, start: Summary | None) -> Collector:
            return Collector(
                functools.partial(self._metrics, key),
                plan.method,
                start,
                warmup=None if on_path and key != WHOLE else options.warmup,
                cycle=options.cycle,
                slopes=slopes,
            )

        return Splitter(plan, self.by, collector, start, options.fixed_warmup if on_path else 0)

    def _replication(self, seeded: GlobalSeeds, stratum: int, position: int) -> np.random.Generator:
        return seeded(self.generator(_REPLICATIONS, stratum, position))

    def _collect(
        self, order: Order, slopes: Mapping[str, Array], abandoned: Callable[[], bool]
    ) -> dict[Key, Summary]:
        splitter = self.splitter({}, slopes)
        for block in self.plan.draw(order) if order.size else ():
            splitter.add(block)
            if splitter.whole.counts.unfinished > self.rule.patience:
                break
            if abandoned():
                raise Abandoned
        found = splitter.summaries()
        # Tours that ended before one that did not are too short to be a fair sample.
        if found[WHOLE].unfinished:
            return {k: evolve(v, tallies={}, profiles={}, tours=0) for k, v in found.items()}
        return found

    def _metrics(self, key: Key, variables: Collection[str]) -> Mapping[str, Metric]:
        counts_only = self.by and key == WHOLE and len(self.plan.strata) == 1
        return witnesses(self.plan) if counts_only else self.bind(variables)
