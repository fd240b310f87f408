"""The tail of the wait in GI/G/1, by Siegmund's (1976) tilted random walk.

The steady-state wait has the law of the highest point of the walk whose steps are a service time
less an interarrival time. Tilted, that walk passes every level, and the mean of its likelihood
ratio on passing x is P(wait > x).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from stopping.metrics import Condition, Mean
from stopping.protocol import Block, Order, Plan, Request

from .._station import Station
from . import checks, tilting
from .runs import PAUSE, compiled_plan


def delay_plan(
    request: Request, queue: Station, events: Mapping[str, Condition], identity: str
) -> Plan:
    if (load := queue.service.mean / queue.arrivals.mean) >= 1:
        raise ValueError(f"the queue has no steady state: its load is {load:.4g}, not below 1")
    # Times on a lattice land on a threshold exactly, but for rounding.
    slack = {">": 1e-9 * queue.service.mean, ">=": -1e-9 * queue.service.mean}
    by_label = {label: event.threshold + slack[event.operator] for label, event in events.items()}
    labels = sorted(by_label, key=by_label.__getitem__)
    levels = np.array([by_label[label] for label in labels])
    remedy = "run the queue itself, without rare()"
    theta, gaps, services = tilting.conjugate(queue.arrivals, queue.service, levels[-1], remedy)
    checks.representable(-theta * levels[-1], str(events[labels[-1]]))
    length = 1 + (levels[-1] + queue.service.mean) / (services.mean - gaps.mean)

    def draw(order: Order) -> Iterable[Block]:
        from . import kernels

        logs, carried, done = np.empty((order.size, len(levels))), np.zeros(3), 0
        while done < order.size:
            count = int(min((order.size - done) * length + 256, 2**16))
            (gap, gap_log), (service, service_log) = (
                law.sample(order.rng, count) for law in (gaps, services)
            )
            done += kernels.passages(
                service - gap, service_log + gap_log, levels, carried, logs[done:]
            )
            yield PAUSE
        # Each threshold has its own ratio, so they are the values. The indicator that they stand
        # for is its own square, and so has the mean square of their roots.
        yield Block(
            dict(zip(labels, np.exp(logs.T), strict=True)),
            plain=dict(zip(labels, np.exp(logs.T / 2), strict=True)),
        )

    return compiled_plan(
        draw,
        request.choose("independent"),
        4 * length,
        metrics={label: Mean(label) for label in events},
        identity=identity,
        technique="importance sampling, each run set against one independent steady-state wait",
    )
