"""Noticing a line that grows without bound.

The metrics alone may not show it (utilization settles at 1), and all three libraries slow down
with the length of a line, so it pays to notice early.
"""

from __future__ import annotations

import math

from ._station import Station

LONG_LINE = 3000


class Growth:
    """Follows one station's line from the start of a run."""

    def __init__(self, station: Station) -> None:
        self._station, self._start = station, station.state()[0]
        self._first_seen: tuple[float, float] | None = None
        self.hopeless = False

    def check(self, arrivals: int, now: float) -> str | None:
        """Say so if the line has outgrown chance, which gives about √n in n arrivals at load 1."""
        growth = self._station.state()[0] - self._start
        if growth <= 20 + 3 * math.sqrt(arrivals):
            self._first_seen = None
            return None
        # A crowd that came all at once is not a trend.
        if self._first_seen is None or self._first_seen[1] == now:
            self._first_seen = growth, now
        self.hopeless = growth >= max(LONG_LINE, 4 * self._first_seen[0])
        where = f" at {self._station.name}" if self._station.name else ""
        return (
            f"The line{where} grew by {growth:,.0f} in {arrivals:,} arrivals, so the model seems "
            "overloaded: customers come faster than they can be served."
        )
