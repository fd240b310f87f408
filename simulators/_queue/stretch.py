"""A stretch of one long path, with the variables that depend on its clock."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from stopping.protocol import Array

from .._station import Station, Trace


def area(level: str) -> str:
    """The name of a row's part in the integral of a level."""
    return f"{level}_area"


@frozen(eq=False)
class Stretch(Trace):
    """A row is a customer and the gap until the next."""

    queue: Station
    gaps: Array
    glimpsed: Array | None = None
    """The number present at a random instant of each gap: weighted by the gaps, a time average."""
    departures: Array | None = None
    """How many services ended in each gap."""

    def time(self) -> Array:
        return self.gaps

    def finished(self) -> Array:
        assert self.departures is not None
        return self.departures

    def crowd(self) -> Array:
        """The number present after each arrival, with the line measured by the wait it causes."""
        servers, outcomes = self.queue.servers, self.outcomes
        line = outcomes.backlog * (servers / self.queue.service.mean)
        return line + np.minimum(outcomes.present, servers) if len(outcomes.present) else line

    def in_system(self) -> Array:
        assert self.glimpsed is not None
        return self.glimpsed

    def queue_length(self) -> Array:
        return np.maximum(self.in_system() - self.queue.servers, 0)

    def utilization(self) -> Array:
        return np.minimum(self.in_system(), self.queue.servers) / self.queue.servers

    # Over whole tours, the times that customers spend add up to a level's area (Little's law).
    # Along one path they would count work not yet done, so there the level is always glimpsed.

    def in_system_area(self) -> Array:
        return self.time_present() if self.glimpsed is None else self.in_system() * self.gaps

    def queue_length_area(self) -> Array:
        return self.time_in_line() if self.glimpsed is None else self.queue_length() * self.gaps

    def utilization_area(self) -> Array:
        if self.glimpsed is None:
            return self.if_served(self.customers.services, 0.0) / self.queue.servers
        return self.utilization() * self.gaps
