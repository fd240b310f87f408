"""Knowing a model by what it does: its output for a few fixed seeds."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from attrs import frozen

from ..protocol import Block, Order
from .global_seeds import GlobalSeeds
from .work import Job

Trial: TypeAlias = Mapping[str, float]
"""The total of each variable that matters, in one replication."""

MOST_TRIALS = 32
SECONDS = 0.1


@frozen
class Behaviour:
    trials: Sequence[Trial]
    repeatable: bool
    """The same seeds gave the same output again, so the model does not ignore its seed."""

    def matches(self, other: Behaviour) -> bool:
        return _agree(self.trials, other.trials)

    def contradicts(self, other: Behaviour) -> bool:
        """They cannot be of one model."""
        return self.repeatable and other.repeatable and not self.matches(other)

    def echoes(self, other: Behaviour) -> bool:
        """It ignores its seed, and yet gave the very same numbers: it carries them with it."""
        return not self.repeatable and _telling(self.trials) and self.matches(other)


def observe(job: Job, *, thorough: bool = True) -> Behaviour:
    """Unless `thorough`, output that no chance could match is not tried a second time."""
    trials = _trials(job)
    return Behaviour(trials, (_telling(trials) and not thorough) or _agree(trials, _trials(job)))


def _trials(job: Job) -> list[Trial]:
    """One replication in each stratum; more, while they are quick, if the output is coarse."""
    plan, trials, due = job.plan, list[Trial](), time.monotonic() + SECONDS
    for index in range(MOST_TRIALS):
        with GlobalSeeds(not plan.compiled) as seeded:
            rng = seeded(job.generator(index))
            order = Order(rng, plan.min_chunk, stratum=index % len(plan.strata), start=index)
            trials.append(_totals(job, next(iter(plan.draw(order)), Block({}))))
        if time.monotonic() > due or (len(trials) >= len(plan.strata) and _telling(trials)):
            break
    return trials


def _totals(job: Job, block: Block) -> Trial:
    numbers = {name: each for name, each in block.values.items() if each.dtype.kind in "biuf"}
    metrics = job.bind(numbers).values() if len(block) else ()
    used = {*job.by, *(name for metric in metrics for name in metric.variables)}
    arrays = {name: numbers[name] for name in used if name in numbers}
    if block.weights is not None:
        arrays[""] = block.weights
    return {name: float(np.nansum(arrays[name])) for name in sorted(arrays)}


def _telling(trials: Sequence[Trial]) -> bool:
    """Whether another model would hardly give these by chance, as it might a few small counts."""
    seen = [{trial.get(name, 0.0) for trial in trials} for name in trials[0]]
    return bool(seen) and all(len(some) > 4 or any(x * 1000 % 1 for x in some) for some in seen)


def _agree(some: Sequence[Trial], others: Sequence[Trial]) -> bool:
    """As far as both go, and but for the last digits, which differ between processors."""
    return all(
        a.keys() == b.keys() and all(math.isclose(a[name], b[name]) for name in a)
        for a, b in zip(some, others, strict=False)
    )
