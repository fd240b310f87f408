"""Many days at once: their customers, the levels through them, and their controls."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from attrs import evolve, frozen

from stopping.metrics import Metric
from stopping.protocol import Array, Block, Order, Request

from .._distributions import Exponential
from .._station import CUSTOMER, LEVELS, Trace, events, requests
from .._station.controls import Controls, thresholds
from .._station.variables import NONE, Customers, Outcomes
from .arrivals import Renewal, plenty
from .draws import Draws

if TYPE_CHECKING:
    from .day import Day

_UNIT = Exponential(1.0)
_LEVELS = (*LEVELS, "period_now")
_KNOTS = (-2.5, 2.5)


class _Calls(NamedTuple):
    """The arrivals of some days, one day after another."""

    counts: Array
    """A row for each day, and a column for each period."""
    periods: Array
    times: Array
    gaps: Array
    """Until the next, in expected arrivals."""


@frozen(eq=False)
class Days:
    day: Day
    rates: Array
    servers: Array
    names: tuple[str, ...]
    """The variables to give."""
    by_period: bool
    controls: Controls | None
    thresholds: Sequence[float]

    @classmethod
    def of(cls, day: Day, request: Request, metrics: Collection[Metric]) -> Days:
        controls = Controls(
            arrivals=_UNIT,
            service=day.service,
            patience=day.patience,
            drain=day.service.mean,
            knots=(_KNOTS, _KNOTS),
        )
        return cls(
            day,
            np.array(day.rates),
            np.array(day.servers),
            requests.names(request, metrics),
            "period" in request.by,
            controls if request.controls else None,
            thresholds(metrics),
        )

    @property
    def rows(self) -> int:
        """More than nearly any day has."""
        return plenty(self.rates.sum() * self.day.period) + len(self.rates)

    def draw(self, order: Order) -> Iterator[Block]:
        most = 2**19 if self.by_period else 2**17  # Each group has an overhead in each block.
        step = max(most // self.rows, 1)
        for start in range(0, order.size, step):
            yield self._block(order.rng, min(step, order.size - start))

    def _block(self, rng: np.random.Generator, days: int) -> Block:
        # No stream depends on the servers, so one seed gives every roster the same customers.
        arrivals, services, patience, glimpses = rng.spawn(4)
        calls = self._calls(arrivals, days)
        rows, counts = len(calls.times), calls.counts.sum(axis=1)
        customers = Customers(
            calls.times,
            self.day.service.sample(services, rows),
            self.day.patience.sample(patience, rows) if self.day.patience else NONE,
        )
        shift_ends = self.day.period * np.arange(1, len(self.rates))
        system = events.System.empty(self.servers, self.day.capacity, rows, shift_ends=shift_ends)
        trace, ends = Trace(customers, Outcomes.blank(rows)), counts.cumsum()
        events.replicate(system, customers, trace.outcomes, ends - counts, counts)
        values = {name: getattr(trace, name)() for name in self.names if name in CUSTOMER}
        block = Block(values | {"period": calls.periods}, ends=ends, observations=days)
        if self.controls and rows:
            block = self._controlled(block, self.controls, calls, trace)
        timed = {"time", *_LEVELS}.intersection(self.names)
        return self._timed(block, calls, trace, glimpses) if timed else block

    def _calls(self, rng: np.random.Generator, days: int) -> _Calls:
        """A varying rate is a unit rate on the clock of expected arrivals."""
        edges = np.append(0.0, self.rates.cumsum() * self.day.period)
        drawn = Renewal(_UNIT, None, edges[-1]).draw(Draws(rng, days, None), 0)
        at = np.flatnonzero(drawn.times <= edges[-1])
        expected, following = drawn.times.take(at), drawn.times.take(at + 1)
        periods = np.searchsorted(edges[1:], expected)
        cells = np.repeat(np.arange(days) * len(self.rates), drawn.counts) + periods
        counts = np.bincount(cells, minlength=days * len(self.rates)).reshape(days, -1)
        times = (expected - edges[periods]) / self.rates[periods] + self.day.period * periods
        return _Calls(counts, periods, times, following - expected)

    def _controlled(self, block: Block, controls: Controls, calls: _Calls, trace: Trace) -> Block:
        """An entry for each period with a customer, whose mean is zero period by period."""
        filled = calls.counts.ravel() > 0
        stops = calls.counts.cumsum()[filled]
        spread = np.sqrt(self.servers + 1.0)
        crowd = (trace.outcomes.present - self.servers[calls.periods]) / spread[calls.periods]
        rates = self.rates[calls.periods]
        limits = ((trace.outcomes.backlog - each) * rates for each in self.thresholds)
        sums = controls.sum(trace, calls.gaps, (crowd, crowd), limits, stops)
        if self.by_period:  # The line carried over is the work of the period before.
            before = np.zeros((2, *calls.counts.shape))
            before[0] = calls.counts - self.rates * self.day.period
            before[1].flat[filled] = sums["noise"][:, -2] if sums else 0
            before = np.pad(before[..., :-1], ((0, 0), (0, 0), (1, 0)))
            sums["before"] = before.reshape(2, -1).T[filled]
        return evolve(block, controls=sums, control_rows=stops - 1)

    def _timed(self, block: Block, calls: _Calls, trace: Trace, rng: np.random.Generator) -> Block:
        """Open each period with a row of no customer, so that the rows' durations fill the day.

        A level is that at a random instant of its row: weighted by durations, a time average.
        """
        days, count = calls.counts.shape
        openings, each = (
            calls.counts.cumsum() - calls.counts.ravel(),
            np.tile(np.arange(count), days),
        )
        periods = np.insert(calls.periods, openings, each)
        length = count * self.day.period
        dawns = np.repeat(np.arange(days) * length, calls.counts.sum(axis=1))
        clock = np.insert(dawns + calls.times, openings, np.arange(days * count) * self.day.period)
        durations = np.diff(clock, append=days * length).clip(0)
        glimpses = clock + durations * rng.random(len(clock))

        def staying(stays: Array) -> Array:
            gone = np.sort(dawns + np.minimum(calls.times + stays, length))
            return np.searchsorted(dawns + calls.times, glimpses) - np.searchsorted(gone, glimpses)

        present, line = staying(trace.time_present()), staying(trace.time_in_line())
        on_duty = np.where(self.servers, self.servers, np.nan)[periods]
        values = {
            name: np.insert(column.astype(float), openings, np.nan)
            for name, column in block.values.items()
        }
        values |= {
            "time": durations,
            "in_system": present,
            "queue_length": line,
            "period_now": periods,
        }
        values["utilization"] = np.minimum((present - line) / on_duty, 1)
        if self.by_period:
            values["period"] = periods
        booked = block.control_rows
        return evolve(
            block,
            values=values,
            ends=(calls.counts + 1).sum(axis=1).cumsum(),
            levels=_LEVELS,
            durations=durations,
            control_rows=None
            if booked is None
            else booked + np.searchsorted(openings, booked, "right"),
        )
