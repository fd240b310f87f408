"""The variables of a queue, each worked out only if a metric asks for it."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from stopping.protocol import Array

SERVED, LOST, ABANDONED = 0, 1, 2
LEVELS = ("queue_length", "in_system", "utilization")
VARIABLES = (
    *("blocked", "lost", "abandoned", "wait", "sojourn"),
    *LEVELS,
    *("arrivals", "served", "time"),
)


def area(level: str) -> str:
    """The name of a customer's part in the integral of a level."""
    return f"{level}_area"


@frozen(eq=False)
class Trace:
    """What a kernel found for consecutive arrivals. Each variable is the method of its name."""

    servers: int
    gaps: Array
    services: Array
    line_times: Array
    fates: Array | None = None
    """None if all are served."""
    present: Array | None = None
    """At a uniformly random instant of each gap: weighted by the gaps, a time average."""
    departures: Array | None = None
    """How many services ended in each gap."""

    def arrivals(self) -> Array:
        return np.ones(len(self.gaps))

    def time(self) -> Array:
        return self.gaps

    def served(self) -> Array:
        return self._fate(SERVED)

    def finished(self) -> Array:
        assert self.departures is not None
        return self.departures

    def lost(self) -> Array:
        return self._fate(LOST)

    def abandoned(self) -> Array:
        return self._fate(ABANDONED)

    def blocked(self) -> Array:
        delayed = self.line_times > 0
        return delayed if self.fates is None else delayed | (self.fates != SERVED)

    def wait(self) -> Array:
        return self._if_served(self.line_times, np.nan)

    def sojourn(self) -> Array:
        return self._if_served(self.line_times + self.services, np.nan)

    def in_system(self) -> Array:
        assert self.present is not None
        return self.present

    def queue_length(self) -> Array:
        return np.maximum(self.in_system() - self.servers, 0)

    def utilization(self) -> Array:
        return np.minimum(self.in_system(), self.servers) / self.servers

    def queue_length_area(self) -> Array:
        return self.line_times if self.present is None else self.queue_length() * self.gaps

    def in_system_area(self) -> Array:
        return self.queue_length_area() + self.utilization_area() * self.servers

    def utilization_area(self) -> Array:
        """Over whole tours, the time that customers bring adds up to the area (Little's law).

        Along one path it would count work not yet done, so there `present` is always given.
        """
        if self.present is None:
            return self._if_served(self.services, 0.0) / self.servers
        return self.utilization() * self.gaps

    def _fate(self, fate: int) -> Array:
        return np.full(len(self.gaps), fate == SERVED) if self.fates is None else self.fates == fate

    def _if_served(self, values: Array, otherwise: float) -> Array:
        return values if self.fates is None else np.where(self.fates == SERVED, values, otherwise)
