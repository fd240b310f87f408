"""Noticing a line that grows without bound.

The metrics alone may not show it (utilization settles at 1), and all three libraries slow down
with the length of a line, so it pays to notice early.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from ._station import Station
from ._stretch import Stretch

LONG_LINE = 3000


class _Look(NamedTuple):
    arrivals: int
    time: float
    most: float
    """The most customers present so far."""


class Growth:
    """Compares the number at a station with the most there were in the first half of the run.

    Under overload it is twice that. A line that builds and clears, or levels off, is no longer.
    """

    def __init__(self, station: Station, now: float, cycle: float | None) -> None:
        self._station, self._cycle = station, cycle
        self._start = _Look(0, float(now), len(station.visits.turns))
        self._second_half = deque([self._start])
        self.sign: str | None = None
        """Why the station seems overloaded, if it does."""
        self.hopeless = False

    def look(self, stretch: Stretch, departures: int, now: float) -> None:
        station, looks = self._station, self._second_half
        line, present = station.state()[0], len(station.visits.turns)
        arrivals, most = departures + present, max(present, looks[-1].most)
        looks.append(_Look(arrivals, now, stretch.left_behind.max(initial=most)))
        while len(looks) > 2 and looks[1].arrivals <= arrivals / 2:
            looks.popleft()
        halfway = looks[0]
        # At a load of 1, chance moves a line by about √n in half of n arrivals.
        if min(present - halfway.most, line) <= max(20 + 2 * math.sqrt(arrivals), halfway.most / 4):
            self.sign, self.hopeless = None, False
            return
        self.sign = (
            f"The line{station.place} grew to {line:,.0f} in {arrivals:,} "
            "arrivals, so the model seems overloaded: customers come faster than they can be "
            "served."
        )
        if self._cycle is None:
            self.sign += " If this is a rush that will clear, give the length of its `cycle`."
        self.hopeless = (
            line >= LONG_LINE
            # A desk that is shut for a while has not yet had its chance to catch up.
            and (departures >= 3 * LONG_LINE or line >= 10 * LONG_LINE)
            # Nor is a crowd that came all at once a trend, or a rush within the first cycles.
            and now - halfway.time > (self._cycle or 0)
            and halfway.time - self._start.time >= (self._cycle or 0)
        )
