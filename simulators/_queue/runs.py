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
from .path import Path
from .stretch import Stretch, area

_DELAYS = (Mean("wait"), Mean("sojourn"), *(Ratio(area(level), "time") for level in LEVELS))


@frozen
class Runs:
    queue: Station
    names: tuple[str, ...]
    """The variables to give."""
    extras: tuple[str, ...]
    """What the `Path` must be told in order to give them."""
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
        extras = {
            "levels": not levels.isdisjoint(names),
            "departures": "finished" in names,
            "clock": bool(request.cycle),
            "only waits": markov and alone and set(names) <= {"wait", "blocked"},
        }
        runs = cls(queue, names, tuple(name for name, wanted in extras.items() if wanted))
        return runs._controlled(metrics) if request.controls else runs

    def _controlled(self, metrics: Collection[Metric]) -> Runs:
        queue = self.queue
        quantiles = [each for each in metrics if isinstance(each, Quantile)]
        limits = (
            thresholds(metrics)
            + [
                trial.usual_wait(queue, each.probability)
                for each in quantiles
                if each.variable == "wait"
            ][:2]
        )
        # With one server who serves all, local controls add nothing to the mean of a delay.
        plain = queue.lone and all(each in _DELAYS for each in metrics)
        controls = Controls(
            arrivals=queue.arrivals,
            service=queue.service,
            patience=queue.patience,
            drain=float(queue.servers),
            knots=None if plain else trial.knots(queue, max(limits, default=0.0)),
        )
        return evolve(self, controls=controls, thresholds=tuple(limits))

    def tours(self, order: Order) -> Iterator[Block]:
        path, state = Path(self.queue, order.rng, self.extras), trial.tour_state(self.queue)
        left, due = order.size, min(order.span, order.size)
        while True:
            # Past the size ordered, draw ever more at a time until the last tour ends.
            stretch, ends, tours = path.advance(
                abs(left) + 512, Tours(due, order.span, left, state)
            )
            rows = len(stretch.outcomes.waits)
            yield evolve(self._block(stretch, np.union1d(ends, rows)), ends=ends, tours=tours)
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
        skips = not self.queue.serves_all and {"wait", "sojourn"}.intersection(self.names)
        step = max(1 << (end >> (15 if skips or "clock" in self.extras else 12)).bit_length(), 16)
        while done < end:
            began, stretch = path.clock, path.advance(end - done, Tours()).stretch
            times = began + stretch.gaps.cumsum() if "clock" in self.extras else None
            rows = len(stretch.gaps)
            stops = np.append(np.arange(step - done % step, rows, step), rows)
            yield evolve(self._block(stretch, stops, changes=True), times=times, state=path.saved())
            done += rows

    def _block(self, stretch: Stretch, stops: Array, *, changes: bool = False) -> Block:
        values = {name: getattr(stretch, name)() for name in self.names}
        levels = [name for name in self.names if name in LEVELS]
        block = Block(values, levels=levels, durations=stretch.gaps if levels else None)
        if not self.controls:
            return block
        knots, outcomes = self.controls.knots, stretch.outcomes
        crowd = values["crowd"] if changes else stretch.crowd() if knots else outcomes.work
        limits = (outcomes.backlog - each if each else outcomes.backlog for each in self.thresholds)
        controls = self.controls.sum(stretch, stretch.gaps, (outcomes.work, crowd), limits, stops)
        if changes and knots:
            edges = np.append(0, stops - 1)
            controls["change in work"] = _changes(outcomes.work[edges], *knots[0])
            controls["change in crowd"] = _changes(crowd[edges], *knots[1])
        return evolve(block, controls=controls, control_rows=stops - 1)


def _changes(states: Array, low: float, high: float) -> Array:
    """The changes in ramps of the state, which have mean zero in the steady state.

    The other controls explain a batch but for what its last draws leave to the next. That
    cancels over the run, and without these it would pass for error.
    """
    places = (states - low) * ((KNOTS - 1) / (high - low))
    ramps = (places[:, None] - np.arange(KNOTS)).clip(0, [*[1] * (KNOTS - 1), np.inf])
    return np.diff(ramps, axis=0)
