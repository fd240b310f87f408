"""Planning a steady-state run: is there one, and by which method?"""

from __future__ import annotations

import math
from collections.abc import Mapping

from stopping.metrics import Mean, Metric, Ratio, renamed
from stopping.protocol import Plan, Request, Unstable

from .._station import LEVELS, VARIABLES, Station, requests
from .stretch import area

_UNBOUNDED = ("wait", "sojourn", "queue_length", "in_system")


def steady_plan(queue: Station, request: Request) -> Plan:
    method = request.choose("regenerative", "batch_means")
    asked = requests.resolve(
        request,
        VARIABLES,
        line=queue.capacity != queue.servers,
        lost=bool(queue.capacity),
        abandoned=bool(queue.patience),
    )
    _check_steady_state(queue, asked)
    from .runs import Runs  # These two load numba.
    from .trial import tours_are_dear

    notes = [] if queue.serves_all else requests.served_notes(asked)
    if request.method == "auto" and request.cycle:
        method = "batch_means"
    elif request.method == "auto" and tours_are_dear(queue):
        method = "batch_means"
        notes.append(
            "The queue regenerates so seldom that batch means took the place of tours. "
            "Tours (method='regenerative') would need a longer run, but can use workers."
        )
    batches = method == "batch_means"
    metrics = {label: _by_totals(metric, batches) for label, metric in asked.items()}
    runs = Runs.of(queue, request, metrics.values(), batches=batches)
    return Plan(
        draw=runs.path if batches else runs.tours,
        method=method,
        metrics=metrics,
        witnesses=["crowd"] * batches,
        bounds=requests.bounds(asked, queue.capacity, queue.servers),
        sequential=batches,
        identity=repr(queue),
        compiled=True,
        min_chunk=_least_arrivals(queue, _times(asked) if runs.local and not batches else 0),
        max_chunk=2**23 if queue.lone else 2**21,
        budget=10**10 if queue.lone else 10**9,
        stable=True,
        notes=notes,
        advice="For a rare loss or a rare long wait, queue.rare() uses importance sampling.",
    )


def _check_steady_state(queue: Station, metrics: Mapping[str, Metric]) -> None:
    if queue.serves_all and queue.load >= queue.servers * (1 - 1e-12):
        raise Unstable(
            f"the queue is unstable: {queue.load:.6g} erlangs are offered to {queue.servers} "
            f"server{'s' * (queue.servers > 1)}, so it has no steady state"
        )
    bounded = queue.capacity or (queue.patience and queue.patience.moment(4) < math.inf)
    for label, metric in metrics.items():
        # One service of length S delays about S customers by about S each, so the total wait of
        # a tour has a variance only if S has four moments. A count of customers needs two.
        degree = requests.degree(metric, _UNBOUNDED)
        requests.check_moments(label, queue.service, 2 * max(degree + (not bounded), 1))
        if {"time", *LEVELS}.intersection(metric.variables):
            requests.check_moments(label, queue.arrivals, 2)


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


def _times(metrics: Mapping[str, Metric]) -> int:
    """The correlation times that local controls need, to be fitted to the tails of the line.

    Batch means waits for those by itself, but tours from a busy state are many long before the
    long ones come. A mean leans on them more than a share or a quantile does.
    """
    means = (each for each in metrics.values() if isinstance(each, Mean | Ratio))
    return 150 if any(requests.degree(each, _UNBOUNDED) for each in means) else 80


def _least_arrivals(queue: Station, times: int) -> int:
    """So many correlation `times`, and enough to have met the long services that make up E S²."""
    spread = queue.service.moment(4) / (queue.service.moment(2) ** 2 or math.inf)
    least = max(30 * spread, 256) if spread < math.inf else 4096
    return int(min(max(least, times * _memory(queue) if times else 0), 2**20))


def _memory(queue: Station) -> float:
    """Roughly the correlation time in arrivals: of the services, and of the line as a diffusion."""
    gap, service = queue.arrivals, queue.service
    scatter = gap.moment(2) / gap.mean**2 + service.moment(2) / service.mean**2 - 2
    spare = 1 - queue.load / queue.servers
    line = min(
        2 * scatter / spare**2 if spare else math.inf,
        2 * queue.patience.mean / gap.mean if queue.patience else math.inf,
        (queue.capacity - queue.servers) ** 2 if queue.capacity else math.inf,
    )
    return line + service.moment(2) / service.mean / gap.mean
