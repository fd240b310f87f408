"""Planning a steady-state run: is there one, where do tours start, and are they short enough?"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, frozen

from stopping.metrics import Formula, Mean, Metric, Quantile, Ratio, renamed
from stopping.protocol import Block, Order, Plan, Request

from .._distributions import Exponential
from .variables import LEVELS, VARIABLES, area

if TYPE_CHECKING:
    from .model import Queue

NEVER = 2**62
PILOT = 2**17
SHORT_TOUR = 600
"""The rule wants some 150 tours: at this length, three times its floor for batch means."""


def steady_plan(queue: Queue, request: Request) -> Plan:
    method = request.choose("regenerative", "batch_means")
    waits = queue.capacity != queue.servers
    usual = {
        "blocked": True,
        "lost": waits and queue.capacity,
        "abandoned": waits and queue.patience,
        "wait": waits,
    }
    metrics = request.resolve(VARIABLES, [name for name, wanted in usual.items() if wanted])
    _check_steady_state(queue, metrics)
    notes = []
    if request.method == "auto" and _tours_are_dear(queue):
        method = "batch_means"
        notes.append(
            "The queue regenerates so seldom that batch means took the place of tours. "
            "Tours (method='regenerative') would need a longer run, but can use workers."
        )
    bounds = _bounds(queue, metrics)
    batches = method == "batch_means"
    witnesses = ("in_system",) if batches else ()
    metrics = {label: _by_totals(metric, batches) for label, metric in metrics.items()}
    names = [name for metric in metrics.values() for name in metric.variables]
    runs = _Runs(
        queue,
        tuple(dict.fromkeys([*names, *witnesses])),
        _control_order(queue) if request.controls else 0,
    )
    simple = queue.servers == 1 and not (queue.capacity or queue.patience)
    return Plan(
        draw=runs.tours if method == "regenerative" else runs.path,
        method=method,
        metrics=metrics,
        witnesses=witnesses,
        bounds=bounds,
        sequential=batches,
        identity=repr(queue),
        compiled=True,
        min_chunk=_least_arrivals(queue),
        max_chunk=2**23 if simple else 2**21,
        budget=10**10 if simple else 10**9,
        stable=True,
        notes=notes,
        advice="For a rare loss or a rare long wait, queue.rare() uses importance sampling.",
    )


@frozen
class _Runs:
    queue: Queue
    names: tuple[str, ...]
    controls: int

    def tours(self, order: Order) -> Iterator[Block]:
        from .path import Path

        path = Path(self.queue, self.names, self.controls, tour_state(self.queue), order.rng)
        left, due = order.size, min(order.span, order.size)
        while True:
            # Past the size ordered, draw ever more at a time until the last tour ends.
            block = path.advance(abs(left) + 512, due, order.span, left)
            yield block
            assert block.ends is not None
            if len(block.ends):
                if block.ends[-1] >= left:
                    return
                due = int(block.ends[-1]) + order.span
            due, left = min(due, left) - len(block), left - len(block)

    def path(self, order: Order) -> Iterator[Block]:
        from .path import Path

        path = Path(self.queue, self.names, self.controls, 0, order.rng, order.state)
        left = order.size
        while left:
            block = path.advance(left, NEVER, NEVER, NEVER)
            left -= len(block)
            yield evolve(block, ends=None, tours=None, state=path.saved())


def tour_state(queue: Queue) -> int:
    """The user's choice, or the mode of the birth-death chain with the same rates."""
    if queue.tour_state is not None or not isinstance(queue.service, Exponential):
        return queue.tour_state or 0
    load = queue.service.mean / queue.arrivals.mean
    if load >= queue.servers:
        if queue.patience is None:
            load = math.inf
        elif isinstance(queue.patience, Exponential):
            load = queue.servers + (load - queue.servers) * queue.patience.mean / queue.service.mean
        else:
            load = queue.servers
    return int(min(load, queue.capacity or math.inf))


@functools.lru_cache(maxsize=64)
def _tours_are_dear(queue: Queue) -> bool:
    """Whether the fewest tours that the rule accepts would cost several times what batches do.

    It wants about as many correlation times as tours, so a long tour is dear only if the queue
    forgets its state well within it. A trial decides, with a fixed seed so that the method is
    the same every time.
    """
    if queue.servers == 1 and not (queue.capacity or queue.patience):
        return False
    if isinstance(queue.service, Exponential) and isinstance(queue.patience, Exponential | None):
        return False
    from .path import Path

    path = Path(queue, ("in_system",), 0, tour_state(queue), np.random.default_rng(0))
    # The first stretch is left out: a queue that is filling up may pass through empty often.
    _, *stretches = (path.advance(PILOT // 4, NEVER, NEVER, NEVER) for _ in range(5))
    tours = sum(block.tours or 0 for block in stretches)
    present = np.reshape([block.values["in_system"] for block in stretches], (32, -1))
    correlation_time = present.shape[1] * present.mean(axis=1).var() / (present.var() or 1.0)
    return bool(tours * max(SHORT_TOUR, 3 * correlation_time) < PILOT)


def _check_steady_state(queue: Queue, metrics: Mapping[str, Metric]) -> None:
    load = queue.service.mean / queue.arrivals.mean
    if not (queue.capacity or queue.patience) and load >= queue.servers * (1 - 1e-12):
        raise ValueError(
            f"the queue is unstable: {load:.6g} erlangs are offered to {queue.servers} "
            f"server{'s' * (queue.servers > 1)}, so it has no steady state"
        )
    bounded = queue.capacity or (queue.patience and queue.patience.moment(4) < math.inf)
    for label, metric in metrics.items():
        # One service of length S delays about S customers by about S each, so the total wait of
        # a tour has a variance only if S has four moments. A count of customers needs two.
        degree = _degree(metric)
        order = 2 * (degree + 1) if degree and not bounded else 2 * max(degree, 1)
        timed = {"time", *LEVELS}.intersection(metric.variables)
        for law, needed in [(queue.service, order), (queue.arrivals, 2 if timed else 1)]:
            if law.moment(needed) == math.inf:
                instead = "; a proportion or a quantile needs only two" * (needed > 2)
                raise ValueError(
                    f"an interval for {label!r} needs {needed} finite moments, and the tail of "
                    f"{law} is too heavy to have them{instead}"
                )


def _degree(part: object) -> int:
    """The power of a delay, or of the length of the line, that is averaged."""
    match part:
        case Mean(value):
            return _degree(value)
        case Ratio(top, bottom):
            return max(_degree(top), _degree(bottom))
        case Formula(operands, operators):
            return (
                max(map(_degree, operands)) if operators[0] in "+-" else sum(map(_degree, operands))
            )
    return int(part in ("wait", "sojourn", "queue_length", "in_system"))


def _bounds(queue: Queue, metrics: Mapping[str, Metric]) -> dict[str, tuple[float, float]]:
    room = queue.capacity or math.inf
    most = {"utilization": 1, "in_system": room, "queue_length": room - queue.servers}
    return {
        label: (0, most[str(metric.variable)])
        for label, metric in metrics.items()
        if isinstance(metric, Mean | Quantile) and metric.variable in most
    }


def _by_totals(metric: Metric, batches: bool) -> Metric:
    """Average a level by its area and, along one path, count services as they end."""
    if isinstance(metric, Mean) and metric.variable in LEVELS and not metric.given:
        return Ratio(area(str(metric.variable)), "time")
    if not isinstance(metric, Ratio):
        return metric
    if batches and set(metric.variables) == {"served", "time"}:
        return renamed(metric, lambda name: name.replace("served", "finished"))
    sides = metric.numerator, metric.denominator
    return Ratio(*(area(str(side)) if side in LEVELS else side for side in sides))


def _control_order(queue: Queue) -> int:
    """Controls may be of degree k in the times only if those have 2k moments."""
    laws = queue.arrivals, queue.service
    return sum(all(law.moment(2 * degree) < math.inf for law in laws) for degree in (1, 2))


def _least_arrivals(queue: Queue) -> int:
    """Enough to have met the long services that make up E S², on which waits depend."""
    spread = queue.service.moment(4) / (queue.service.moment(2) ** 2 or math.inf)
    return int(min(max(30 * spread, 256), 2**20)) if spread < math.inf else 4096
