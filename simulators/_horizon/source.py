"""The source that `Queue.first` and `Queue.until` return. Its options are pieces that compose."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Iterator
from typing import Literal, TypedDict

import numpy as np
from attrs import field, frozen

from stopping.metrics import Mean, Ratio
from stopping.protocol import Array, Block, Order, Plan, Request

from .._distributions import Distribution, Exponential
from .._station import Station
from .._station.variables import NONE
from .arrivals import CELLS, ByCount, ByLast, Renewal, plenty
from .draws import PARTNERS, SERVICES, Draws
from .totals import FATES, WAITS, totals

LONGEST = 10**7


class HorizonOptions(TypedDict, total=False):
    antithetic: Literal["complement", "swap", "both"] | None
    stratify: Literal["arrivals", "last"] | bool | None
    allocation: Literal["dynamic", "proportional"]
    conditional: bool
    controls: Literal["each", "sums"]


@frozen(kw_only=True, eq=False)
class Horizon:
    queue: Station
    count: int | None = None
    end: float | None = None
    expected: Array | None = field(default=None, repr=False)
    """Under a time-varying rate: the expected arrivals by evenly spaced times up to `end`."""
    antithetic: str | None = None
    stratify: str | bool | None = None
    allocation: Literal["dynamic", "proportional"] = "dynamic"
    conditional: bool = False
    controls: str = "each"

    def __attrs_post_init__(self) -> None:
        queue = self.queue
        for name, choices in {
            "antithetic": tuple(PARTNERS),
            "stratify": ("arrivals", "last", True, False, None),
            "allocation": ("dynamic", "proportional"),
            "conditional": (True, False),
            "controls": ("each", "sums"),
        }.items():
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {choices}, not {getattr(self, name)!r}")
        if queue.service.moment(2) == math.inf:
            raise ValueError(f"{queue.service} has no variance, so neither have the waits")
        if self.stratify and self.expected is None and not isinstance(queue.arrivals, Exponential):
            raise ValueError(f"stratify needs Poisson arrivals, not {queue.arrivals}")
        if self.stratify == "last" and (self.count or 0) < 2:
            raise ValueError("stratify='last' needs first(n) with n above 1; use 'arrivals'")
        if self.conditional and queue.servers > 1 and not isinstance(queue.service, Exponential):
            raise ValueError(
                f"conditional needs one server or exponential service, not {queue.service}"
            )
        if self.conditional and not queue.serves_all:
            raise ValueError("conditional needs a queue with no capacity and no patience")
        if self._customers > LONGEST:
            raise ValueError(
                f"a run of {self._customers:,} customers is too long; use the steady state"
            )

    def plan(self, request: Request) -> Plan:
        queue = self.queue
        usual = [*WAITS, *["lost"] * bool(queue.capacity), *["abandoned"] * bool(queue.patience)]
        metrics = request.resolve([*WAITS, "arrivals", *FATES * (not queue.serves_all)], usual)
        for label, metric in metrics.items():
            names = metric.variables
            if self.conditional and metric not in (Mean(names[0]), Ratio(names[0], names[-1])):
                raise ValueError(f"conditional keeps only the means of the waits, so not {label!r}")
        strata = self._process.strata
        techniques = {
            f"antithetic runs ({self.antithetic})": self.antithetic,
            f"{self.allocation} stratification": self.stratify,
            "conditional expectations": self.conditional,
        }
        rates = b"" if self.expected is None else self.expected.round(9).tobytes()
        return Plan(
            draw=functools.partial(self._draw, request.controls),
            method=request.choose("independent"),
            metrics=metrics,
            identity=f"{self!r} {hashlib.sha256(rates).hexdigest()[:12]}",
            compiled=True,
            min_chunk=32 * len(strata),
            max_chunk=max(2**22 // self._customers, 32),
            budget=10**10 // max(self._customers, 10),
            strata=strata.tolist(),
            allocation=self.allocation,
            technique=", ".join(name for name, used in techniques.items() if used) or None,
        )

    @functools.cached_property
    def _process(self) -> Renewal | ByCount | ByLast:
        law, end = self._clock
        if self.count and self.count > 1 and self.stratify in ("last", True):
            return ByLast(law, self.count)
        return (ByCount.of if self.stratify else Renewal)(law, self.count, end)

    @property
    def _clock(self) -> tuple[Distribution, float]:
        """The law of the gaps and the horizon. A varying rate is a unit rate on another clock."""
        if self.expected is not None:
            return Exponential(1.0), float(self.expected[-1])
        return self.queue.arrivals, self.end or (self.count or 0) * self.queue.arrivals.mean

    @property
    def _customers(self) -> int:
        law, end = self._clock
        return self.count or plenty(end / law.mean)

    def _draw(self, controls: bool, order: Order) -> Iterator[Block]:
        step = max(2**18 // self._customers, 1)
        for start in range(0, order.size, step):
            runs = min(step, order.size - start)
            yield self._block(
                Draws(order.rng, runs, self.antithetic), runs, order.stratum, controls
            )

    def _block(self, draws: Draws, runs: int, stratum: int, controls: bool) -> Block:
        law, arrivals = self.queue.service, self._process.draw(draws, stratum)
        counts = arrivals.counts
        times = np.ascontiguousarray(arrivals.times[:, : max(counts.max(), 1)])
        if self.expected is not None:
            times = np.interp(times, self.expected, np.linspace(0, self.end or 0, CELLS + 1))
        services = draws.next(SERVICES, law, times.shape[1])
        patience = draws.apart(self.queue.patience, times.shape[1]) if self.queue.patience else NONE
        values, plain = totals(self.queue, times, services, patience, counts, self.conditional)
        offered = {}
        if controls and law.moment(3) < math.inf:  # The last customer's service delays nobody.
            offered["services"] = (services - law.mean) * (
                np.arange(1, times.shape[1] + 1) < counts[:, None]
            )
        if controls and arrivals.surprises is not None and self._clock[0].moment(3) < math.inf:
            offered["gaps"] = arrivals.surprises
        return Block(
            values,
            ends=np.arange(1, runs + 1) * (draws.rows // runs) if self.antithetic else None,
            controls={name: self._shaped(table) for name, table in offered.items()},
            plain=plain,
            observations=runs,
        )

    def _shaped(self, table: Array) -> Array:
        """A fixed number of columns, the last being the sum of all that are left."""
        singly = max(self._customers - 2, 0) if self.controls == "each" else 0
        shaped = np.zeros((len(table), singly + 1))
        shaped[:, : min(singly, table.shape[1])] = table[:, :singly]
        shaped[:, -1] = table[:, singly:].sum(axis=1)
        return shaped
