"""The variables of a queue, each worked out only if a metric asks for it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from attrs import frozen

from stopping.protocol import Array

SERVED, LOST, ABANDONED = 0, 1, 2
CUSTOMER = ("blocked", "lost", "abandoned", "wait", "sojourn", "arrivals", "served")
LEVELS = ("queue_length", "in_system", "utilization")
VARIABLES = (*CUSTOMER, *LEVELS, "time")
NONE = np.empty(0)


class Customers(NamedTuple):
    """What a kernel is given."""

    times: Array
    services: Array
    patience: Array = NONE
    """Empty if nobody abandons."""
    glimpses: Array = NONE
    """If wanted, an instant before each next arrival at which to count those present."""


class Outcomes(NamedTuple):
    """What a kernel finds for each customer."""

    fates: Array
    """Empty if all are served."""
    waits: Array
    """Until a server is free for them, whether or not they stay so long. 0 if lost."""
    work: Array
    """The service still to be given to those found there, if the servers do not change."""
    present: Array
    """Just after they arrive, as is `backlog`."""
    backlog: Array
    """How long a next customer would wait."""

    @classmethod
    def blank(cls, rows: int) -> Outcomes:
        return cls(np.empty(rows, np.int8), *np.empty((4, rows)))


@frozen(eq=False)
class Trace:
    """Consecutive customers. Each variable is the method of its name."""

    customers: Customers
    outcomes: Outcomes

    def arrivals(self) -> Array:
        return np.ones(len(self.outcomes.waits))

    def served(self) -> Array:
        return self._fate(SERVED)

    def lost(self) -> Array:
        return self._fate(LOST)

    def abandoned(self) -> Array:
        return self._fate(ABANDONED)

    def blocked(self) -> Array:
        delayed = self.outcomes.waits > 0
        return delayed | self.lost() if len(self.outcomes.fates) else delayed

    def wait(self) -> Array:
        return self.if_served(self.outcomes.waits, np.nan)

    def sojourn(self) -> Array:
        return self.wait() + self.customers.services

    def time_in_line(self) -> Array:
        """Whatever the customer's fate, as is `time_present`."""
        waits, patience = self.outcomes.waits, self.customers.patience
        return np.minimum(waits, patience) if len(patience) else waits

    def time_present(self) -> Array:
        return self.time_in_line() + self.if_served(self.customers.services, 0.0)

    def if_served(self, values: Array, otherwise: float) -> Array:
        return np.where(self.served(), values, otherwise) if self.outcomes.fates.any() else values

    def _fate(self, fate: int) -> Array:
        fates, rows = self.outcomes.fates, len(self.outcomes.waits)
        return fates == fate if len(fates) else np.full(rows, fate == SERVED)
