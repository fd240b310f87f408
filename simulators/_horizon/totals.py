"""The variables of whole runs, from tables of their customers with a row for each run."""

from __future__ import annotations

import numpy as np

from stopping.protocol import Array

from .._distributions import Exponential
from .._station import Station, Trace
from .._station.variables import Customers, Outcomes

WAITS = ("total_wait", "mean_wait", "last_wait")
FATES = ("served", "lost", "abandoned")


def totals(
    queue: Station,
    times: Array,
    services: Array,
    patience: Array,
    counts: Array,
    conditional: bool,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The values and, if they are `conditional` expectations, the plain ones."""
    from .._station import events  # This loads numba.

    runs, width = times.shape
    customers = Customers(times.ravel(), services.ravel(), patience.ravel())
    trace = Trace(customers, Outcomes.blank(times.size))
    system = events.System.empty([min(queue.servers, width)], queue.capacity, times.size)
    events.replicate(system, customers, trace.outcomes, np.arange(runs) * width, counts)

    came = np.arange(width) < counts[:, None]
    found = {"arrivals": counts}
    served = came
    if not queue.serves_all:
        fates = {name: getattr(trace, name)().reshape(came.shape) & came for name in FATES}
        found |= {name: each.sum(axis=1) for name, each in fates.items()}
        served = fates["served"]
    waits = np.where(served, trace.outcomes.waits.reshape(came.shape), 0.0)
    plain = _summed(waits, served)
    if not conditional:
        return plain | found, {}
    present = np.where(came, trace.outcomes.present.reshape(came.shape), 0)
    return _summed(_expected(queue, times, waits, present), served) | found, plain


def _summed(waits: Array, served: Array) -> dict[str, Array]:
    total, last = waits.sum(axis=1), -1 - served[:, ::-1].argmax(axis=1)
    values = (
        total,
        total / np.count_nonzero(served, axis=1).clip(1),
        waits[np.arange(len(last)), last],
    )
    return dict(zip(WAITS, values, strict=True))


def _expected(queue: Station, times: Array, waits: Array, present: Array) -> Array:
    """Each wait given the line found (Ross and Lin 2001, section 4).

    Unless service is memoryless there is one server, and what is left of the service in progress
    is given too.
    """
    each = queue.service.mean / queue.servers
    ahead = (present - 1 - queue.servers).clip(0).astype(np.intp)
    first: float | Array = each
    if not isinstance(queue.service, Exponential):
        head = np.arange(times.shape[1]) - ahead
        first = np.take_along_axis(times + waits, head, axis=1) - times
    return np.where(waits > 0, first + ahead * each, 0.0)
