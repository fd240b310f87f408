"""The chance that a queue reaches a level within one busy period."""

from __future__ import annotations

import functools

import numpy as np
from attrs import field, frozen

from stopping.protocol import Array, Plan, Request

from .._distributions import Exponential
from .._station import Station
from . import checks, tilting
from .chain import Chain
from .runs import PAUSE, Pausing, overflow_plan
from .walks import chain_plan

LONGEST_PERIOD = 2**25


@frozen(init=False)
class Overflow:
    """The source that `Queue.overflow` returns."""

    queue: Station
    level: int
    tilt: bool | tuple[float, float] = field(kw_only=True)

    def __init__(
        self, queue: Station, level: int, *, tilt: bool | tuple[float, float] = True
    ) -> None:
        self.__attrs_init__(
            queue,
            checks.states("level", level, 2),
            tilt=checks.tilted_rates(tilt, "arrival rate, service rate"),
        )
        if queue.capacity is not None and self.level > queue.capacity:
            raise ValueError(f"level={level} is above capacity={queue.capacity}, so out of reach")

    def plan(self, request: Request) -> Plan:
        queue, tilt = self.queue, self.tilt
        if is_markov(queue):
            model = self._chain(1 / queue.arrivals.mean, 1 / queue.service.mean)
            proposal = tilt if isinstance(tilt, bool) else self._chain(*tilt)
            return chain_plan(request, model, proposal, repr(self))
        laws, steps = self._tilted_laws() if tilt else None, 16.0 * self.level
        simulate = functools.partial(self._simulate, laws, steps)
        return overflow_plan(request, simulate, steps=steps, tilted=bool(laws), identity=repr(self))

    def _chain(self, arrival_rate: float, service_rate: float) -> Chain:
        present = np.arange(1, self.level)
        served = np.minimum(present, min(self.queue.servers, self.level))
        deaths = served * service_rate
        if self.queue.patience is not None:
            deaths += (present - served) / self.queue.patience.mean
        return Chain.of(np.full(len(present), arrival_rate), deaths)

    def _tilted_laws(self) -> tuple[tilting.Tilted, tilting.Tilted] | None:
        """With one server, the tilt of the delay tail keeps the likelihood ratio bounded too."""
        queue, remedy = self.queue, "pass tilt=False to simulate it plainly"
        if self.tilt is not True:
            raise ValueError(
                f"tilt={self.tilt} gives other rates, which only a queue whose times are all "
                "exponential can take; pass True or False"
            )
        if queue.servers > 1 or queue.patience is not None:
            raise ValueError(
                "with several servers or with patience, only a queue whose times are all "
                f"exponential has a tilt that is known to be safe; {remedy}"
            )
        if queue.service.mean >= queue.arrivals.mean:
            return None  # Overflow is not rare.
        reach = self.level * queue.arrivals.mean
        _, gaps, services = tilting.conjugate(queue.arrivals, queue.service, reach, remedy)
        checks.representable((self.level - 2) * gaps.cumulant, f"reaching {self.level}")
        return gaps, services

    def _simulate(
        self,
        laws: tuple[tilting.Tilted, tilting.Tilted] | None,
        steps: float,
        rng: np.random.Generator,
        runs: int,
    ) -> Pausing[tuple[Array, Array]]:
        from . import kernels

        queue, impatient = self.queue, self.queue.patience is not None
        finishes = np.empty(min(queue.servers, self.level))
        line, carried = np.zeros((5, self.level)), np.zeros(4)
        hits, logs = np.zeros(runs, bool), np.zeros(runs)
        most = min(2**16, 2**26 // (self.level if impatient else len(finishes)))
        done = lasted = 0
        while done < runs:
            count = int(min((runs - done) * steps / 8 + 1024, most))
            customers = np.zeros((5, count))
            if laws:
                customers[[kernels.GAP, kernels.GAP_LOG]] = laws[0].sample(rng, count)
                customers[[kernels.SERVICE, kernels.SERVICE_LOG]] = laws[1].sample(rng, count)
            else:
                customers[kernels.GAP] = queue.arrivals.sample(rng, count)
                customers[kernels.SERVICE] = queue.service.sample(rng, count)
            patience = np.inf if queue.patience is None else queue.patience.sample(rng, count)
            customers[kernels.PATIENCE] = patience
            ended = kernels.busy_periods(
                customers, impatient, finishes, line, carried, hits[done:], logs[done:]
            )
            done, lasted = done + ended, 0 if ended else lasted + count
            if lasted > LONGEST_PERIOD:
                raise ValueError(
                    f"a busy period neither ended nor reached {self.level} in {lasted:,} "
                    "arrivals; for a queue that so seldom empties, ask its steady state for "
                    f"P(in_system >= {self.level})"
                )
            yield PAUSE
        return hits, logs


def is_markov(queue: Station) -> bool:
    laws = (queue.arrivals, queue.service, queue.patience)
    return all(isinstance(law, Exponential | None) for law in laws)
