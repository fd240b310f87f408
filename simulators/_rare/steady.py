"""Rare events in a queue's steady state."""

from __future__ import annotations

from attrs import frozen

from stopping.metrics import Condition, Mean, Metric, Proportion, parse
from stopping.protocol import Plan, Request

from .._station import Station
from .delay import delay_plan
from .loss import loss_plan
from .overflow import is_markov

OFFER = "rare() gives 'lost' for M/M/c/K, and 'P(wait > x)' for one server and unlimited room"


@frozen
class Rare:
    """The source that `Queue.rare` returns."""

    queue: Station

    def plan(self, request: Request) -> Plan:
        queue = self.queue
        if queue.patience is not None:
            raise ValueError(f"this queue has customers who abandon, and {OFFER}, without them")
        if request.metrics is None and queue.capacity is None:
            raise ValueError(f"name a metric: {OFFER}")
        metrics = {str(metric): parse(metric) for metric in request.metrics or ["lost"]}
        if queue.capacity is None:
            events = {label: _long_wait(label, metric) for label, metric in metrics.items()}
            if queue.servers > 1:
                raise ValueError(f"this queue has {queue.servers} servers, and {OFFER}")
            return delay_plan(request, queue, events, repr(self))
        # With no room to wait, all who are blocked are lost.
        losses = [Mean("lost"), *([Mean("blocked")] if queue.capacity == queue.servers else [])]
        for label, metric in metrics.items():
            if metric not in losses:
                raise ValueError(f"{label!r} is not offered at capacity={queue.capacity}: {OFFER}")
        if not is_markov(queue):
            raise ValueError(
                f"rare() needs exponential times for 'lost', not {queue.arrivals} between "
                f"arrivals and {queue.service} in service"
            )
        return loss_plan(request, queue, metrics, repr(self))


def _long_wait(label: str, metric: Metric) -> Condition:
    match metric:
        case Proportion(Condition("wait", ">" | ">=" as operator, threshold) as event, None):
            if threshold < 0 or (threshold == 0 and operator == ">="):
                raise ValueError(f"{label!r} is 1, as no wait is negative")
            return event
    raise ValueError(f"{label!r} is not offered for a queue with no capacity: {OFFER}")
