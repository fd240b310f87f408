"""One watched resource, node, line or stock."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from attrs import field, frozen

from ..protocol import Array
from ._visits import Visits, floats

State: TypeAlias = tuple[float, float, float]
"""The customers in line, the servers on duty and the servers busy."""

LINE = ("wait", "blocked", "served", "lost", "abandoned", "arrivals", "priority", "queue_length")
UNLIMITED = (*LINE, "sojourn", "in_system")
SERVERS = (*UNLIMITED, "utilization")
STOCK = (*LINE, "level")
"""The quantities that each sort of station offers."""

BUSY, ON_DUTY, LEFT_BEHIND = "busy servers", "servers on duty", "number present"
LEVELS = ("queue_length", "in_system", "utilization", "level", BUSY, ON_DUTY)

USUAL = ("wait", "blocked", "queue_length", "utilization")
USUAL_WITHOUT_LINE = ("sojourn", "in_system")
UNSEEN = (
    "A customer who turns away without making a request is not seen, so is not counted as lost."
)


class Gauge:
    """The history of a number that visits do not show: the servers on duty, or a stock."""

    def __init__(self, read: Callable[[], float]) -> None:
        self.read, self.value = read, read()
        self._log: list[float] = []

    def look(self, now: float) -> None:
        if (value := self.read()) != self.value:
            self._log += now, self.value
            self.value = value

    def take(self) -> tuple[Array, Array]:
        """Empty the log into the times of the changes, and the values before and after them."""
        log, self._log = self._log, []
        return floats(log[::2]), floats([*log[1::2], self.value])


@frozen(eq=False)
class Station:
    name: str
    visits: Visits
    state: Callable[[], State]
    gauge: Gauge = field(factory=lambda: Gauge(int))
    quantities: Sequence[str] = SERVERS
    usual: Sequence[str] = USUAL
    kinds: Sequence[str] | None = None
    """The kinds of customer, if they are known before the run."""

    @property
    def prefix(self) -> str:
        return f"{self.name}." if self.name else ""

    @property
    def place(self) -> str:
        return f" at {self.name}" if self.name else ""

    def codes(self, kind: str) -> list[int]:
        kinds = self.visits.kinds
        if kind in kinds or self.kinds is not None:
            return [kinds[kind]] if kind in kinds else []
        # `Patient.run` answers to either part. salabim itself spells classes in lower case.
        return [
            code
            for name, code in kinds.items()
            if kind in (name.rpartition(".")[2], self.called(name), self.called(name).lower())
        ]

    def called(self, kind: str) -> str:
        """The name by which to ask for a kind alone."""
        *owners, name = kind.split(".") if self.kinds is None else [kind]
        return owners[-1] if owners and owners[-1].isidentifier() else name


def resource(name: str, visits: Visits, state: Callable[[], State], capacity: Gauge) -> Station:
    """A station of servers. If they are unlimited, there is no line and no utilization."""
    if capacity.value < math.inf:
        return Station(name, visits, state, capacity)
    return Station(name, visits, state, capacity, UNLIMITED, USUAL_WITHOUT_LINE)
