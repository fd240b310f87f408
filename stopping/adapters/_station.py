"""One watched resource or node: its variables, and the log they are worked out from."""

from __future__ import annotations

import struct
from collections.abc import Callable, Collection, Sequence
from typing import TypeAlias

import numpy as np

from ..protocol import Array

State: TypeAlias = tuple[float, float, float] | tuple[float, float, float, float]
"""The customers in line, the servers on duty and the servers busy; then the customers in service,
unless each has one server."""

SERVED, LOST, ABANDONED = 0, 1, 2
FATES = {"served": SERVED, "lost": LOST, "abandoned": ABANDONED}
PER_CUSTOMER = ("wait", "sojourn", "blocked", *FATES, "arrivals")
BUSY, ON_DUTY = "busy servers", "servers on duty"
LEVELS = ("queue_length", "in_system", "utilization", BUSY, ON_DUTY)

USUAL = ("wait", "blocked", "queue_length", "utilization")
USUAL_WITHOUT_LINE = ("sojourn", "in_system")
UNSEEN = (
    "A customer who turns away without making a request is not seen, so is not counted as lost."
)


class Station:
    """Hooks append to flat lists, which is the least that can be done for each event."""

    def __init__(
        self,
        name: str,
        state: Callable[[], State],
        *,
        usual: Sequence[str] = USUAL,
        has_servers: bool = True,
    ) -> None:
        self.name, self.state = name, state
        self.prefix = f"{name}." if name else ""
        offered = (*PER_CUSTOMER, *LEVELS[: 3 if has_servers else 2])
        self.variables = [self.prefix + variable for variable in offered]
        self.usual = [self.prefix + variable for variable in usual if variable in offered]
        self.per_customer: list[str] = []
        self.levels: list[str] = []
        self.exits: list[float] = []
        """For each customer who left: when, when they came, their time in line, their fate."""
        self.changes: list[float] = []
        """For each change of state: when, and the `State` that held until then."""

    def is_empty(self) -> bool:
        state = self.state()
        return not (state[0] or state[-1])

    def want(self, variables: Collection[str]) -> None:
        self.per_customer = [name for name in PER_CUSTOMER if self.prefix + name in variables]
        self.levels = [name for name in LEVELS if self.prefix + name in variables]

    def take_exits(self) -> tuple[Array, dict[str, Array]]:
        """Empty the log into the times at which customers left, and their variables."""
        table = _table(self.exits, 4)
        left, came, wait, fate = table[:, : np.searchsorted(table[0], np.inf)]
        served = fate == SERVED
        columns = {
            "wait": np.where(served, wait, np.nan),
            "sojourn": np.where(served, left - came, np.nan),
            "blocked": ~served | (wait > 0),
            "arrivals": np.ones(len(left)),
            **{name: fate == code for name, code in FATES.items()},
        }
        return left, {self.prefix + name: columns[name] for name in self.per_customer}

    def take_changes(self) -> tuple[Array, dict[str, Array]]:
        """Likewise the levels, and until when they held: for the last of them, infinity."""
        state = self.state()
        self.changes += (np.inf, *state)
        table = _table(self.changes, 1 + len(state))
        times, waiting, on_duty, busy = table[:4]
        columns = {
            "queue_length": waiting,
            "in_system": waiting + table[-1],
            "utilization": busy / np.where(on_duty > 0, on_duty, np.nan),
            BUSY: busy,
            ON_DUTY: on_duty,
        }
        return times, {self.prefix + name: columns[name] for name in self.levels}


def _table(log: list[float], width: int) -> Array:
    """Empty a log into an array for each field. `struct` converts faster than numpy does."""
    packed = struct.pack(f"{len(log)}d", *log)
    log.clear()
    return np.frombuffer(packed).reshape(-1, width).T.copy()
