"""What a worker does with a chunk: draw its rows, and send back only their summary."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from .._accumulators import Binder, Collector, Summary, width
from ..protocol import Order, Plan
from .schedule import Chunk


class Abandoned(BaseException):
    """Time is up, or the run has ended. Not an `Exception`, which a model might swallow."""


def generator(seed: int | None, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


@frozen
class Job:
    plan: Plan
    bind: Binder
    seed: int | None
    bundle: bool
    patience: float

    def __call__(
        self, chunk: Chunk, abandoned: Callable[[], bool] = lambda: False
    ) -> tuple[Summary, ...]:
        """A summary for each stratum."""
        rng = generator(self.seed, chunk.start)
        sizes = chunk.sizes(rng) if len(self.plan.strata) > 1 else [chunk.size]
        span = width(chunk.round.end) if self.bundle else 1
        summaries = []
        for stratum, size in enumerate(sizes):
            collector = Collector(self.bind, self.plan.method, slopes=chunk.round.slopes[stratum])
            order = Order(rng, int(size), span, stratum, start=chunk.start)
            for block in self.plan.draw(order) if size else ():
                collector.add(block)
                if collector.counts.unfinished > self.patience:
                    break
                if abandoned():
                    raise Abandoned
            summary = collector.summary()
            # Tours that ended before one that did not are too short to be a fair sample.
            summaries.append(
                evolve(summary, tallies={}, tours=0) if summary.unfinished else summary
            )
        return tuple(summaries)
