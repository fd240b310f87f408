"""The blocks of a steady-state run, by tours or along one path, with their controls."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np
from attrs import evolve, frozen

from stopping.metrics import Mean, Metric, Quantile, Ratio
from stopping.protocol import Array, Block, Order, Request

from .._distributions import Exponential
from .._station import LEVELS, Station, requests
from .._station.controls import Controls, thresholds
from .._station.events import Tours
from .._station.sums import KNOTS
from . import trial
from .path import Extras, Path
from .stretch import Stretch, area

_DELAYS = (Mean("wait"), Mean("sojourn"), *(Ratio(area(level), "time") for level in LEVELS))


@frozen
class Runs:
    queue: Station
    names: tuple[str, ...]
    """The variables to give."""
    extras: Extras
    controls: Controls | None = None
    thresholds: tuple[float, ...] = ()

    @classmethod
    def of(
        cls, queue: Station, request: Request, metrics: Collection[Metric], *, batches: bool
    ) -> Runs:
        names = requests.names(request, metrics, *["crowd"] * batches)
        levels = {*LEVELS, *map(area, LEVELS if batches else ())}
        markov = isinstance(queue.arrivals, Exponential) and isinstance(queue.service, Exponential)
        alone = not (request.controls or request.common or batches)
        extras = Extras(
            levels=not levels.isdisjoint(names),
            departures="finished" in names,
            clock=bool(request.cycle),
            only_waits=markov and alone and set(names) <= {"wait", "blocked"},
        )
        runs = cls(queue, names, extras)
        return runs._controlled(metrics) if request.controls and not request.by else runs

    def _controlled(self, metrics: Collection[Metric]) -> Runs:
        queue, limits = self.queue, thresholds(metrics)
        quantiles = [m for m in metrics if isinstance(m, Quantile) and m.variable == "wait"]
        limits += [trial.usual_wait(queue, each.probability) for each in quantiles[:2]]
        # One who is nearly lost waits for a whole line.
        line = queue.capacity - queue.servers if queue.capacity and "lost" in self.names else 0
        longest = max([*limits, line * queue.service.mean / queue.servers])
        # With one server who serves all, local controls add nothing to the mean of a delay.
        plain = queue.lone and all(each in _DELAYS for each in metrics)
        controls = Controls(
            arrivals=queue.arrivals,
            service=queue.service,
            patience=queue.patience,
            drain=float(queue.servers),
            knots=None if plain else trial.knots(queue, longest),
        )
        return evolve(self, controls=controls, thresholds=tuple(limits))

    @property
    def local(self) -> bool:
        return bool(self.controls and self.controls.knots)

    def tours(self, order: Order) -> Iterator[Block]:
        path, state = Path(self.queue, order.rng, self.extras), trial.tour_state(self.queue)
        left, due = order.size, min(order.span, order.size)
        while True:
            # Past the size ordered, draw ever more at a time until the last tour ends.
            wanted = Tours(due, order.span, left, state)
            stretch, marks, tours = path.advance(abs(left) + 512, wanted)
            rows, ends = len(stretch.outcomes.waits), marks.ends
            stops = ends if len(ends) and ends[-1] == rows else np.append(ends, rows)
            block = self._block(stretch, stops, marks.work[: len(stops)] if state else None)
            yield evolve(block, ends=ends, tours=tours)
            if len(ends):
                if ends[-1] >= left:
                    return
                due = int(ends[-1]) + order.span
            due, left = min(due, left) - rows, left - rows

    def path(self, order: Order) -> Iterator[Block]:
        path = Path(self.queue, order.rng, self.extras, order.state)
        done, end = order.start, order.start + order.size
        # Controls are summed over a power of two of rows, and so stay in step with the batches.
        # Cycles, or a metric that skips some rows, put those out of step and need finer sums.
        clock = self.extras.clock
        skips = not self.queue.serves_all and {"wait", "sojourn"}.intersection(self.names)
        step = max(1 << (end >> (15 if skips or clock else 12)).bit_length(), 16)
        while done < end:
            began = path.clock
            stretch, marks, _ = path.advance(end - done, Tours())
            rows = len(stretch.gaps)
            stops = np.append(np.arange(step - done % step, rows, step), rows)
            work_left = np.append(stretch.outcomes.work[stops[:-1]], marks.work)
            block = self._block(stretch, stops, work_left)
            times = began + stretch.gaps.cumsum() if clock else None
            yield evolve(block, times=times, state=path.saved())
            done += rows

    def _block(self, stretch: Stretch, stops: Array, work_left: Array | None) -> Block:
        """Controls are summed up to each of `stops`, after which there is some `work_left`."""
        values = {name: getattr(stretch, name)() for name in self.names}
        levels = [name for name in self.names if name in LEVELS]
        block = Block(values, levels=levels, durations=stretch.gaps if levels else None)
        if not self.controls:
            return block
        knots, work, backlog = self.controls.knots, stretch.outcomes.work, stretch.outcomes.backlog
        crowd = values["crowd"] if "crowd" in values else stretch.crowd() if knots else work
        limits = (backlog - each if each else backlog for each in self.thresholds)
        controls = self.controls.sum(stretch, stretch.gaps, (work, crowd), limits, stops)
        if knots and work_left is not None:
            # The other controls explain a batch, or tours from a busy state, but for the work that
            # it takes over and leaves. That has one law at both ends, so its change has mean zero.
            found = work[np.append(0, stops[:-1])]
            controls["change in work"] = _ramps(work_left, *knots[0]) - _ramps(found, *knots[0])
        return evolve(block, controls=controls, control_rows=stops - 1)


def _ramps(states: Array, low: float, high: float) -> Array:
    """Each climbs from one knot to the next, and the last for ever."""
    places = (states - low) * ((KNOTS - 1) / (high - low))
    return (places[:, None] - np.arange(KNOTS)).clip(0, [*[1] * (KNOTS - 1), np.inf])
