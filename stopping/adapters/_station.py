"""One watched resource or node: its variables, and the log they are worked out from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import TypeAlias

import numpy as np

from ..protocol import Array

State: TypeAlias = tuple[float, float, float, float]
"""How many are in line, how many are there in all, the servers busy, and the servers on duty."""

SERVED, LOST, ABANDONED = 0, 1, 2
FATES = {"served": SERVED, "lost": LOST, "abandoned": ABANDONED}
PER_CUSTOMER = ("wait", "sojourn", "blocked", *FATES, "arrivals")
STATE = ("queue_length", "in_system", "busy servers", "servers on duty")
LEVELS = (*STATE, "utilization")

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
        offered = (*PER_CUSTOMER, *STATE[:2], *(["utilization"] if has_servers else []))
        self.variables = [self.prefix + variable for variable in offered]
        self.usual = [self.prefix + variable for variable in usual if variable in offered]
        self.per_customer: list[str] = []
        self.levels: list[str] = []
        self.exits: list[float] = []
        """For each customer who left: when, when they came, their time in line, their fate."""
        self.changes: list[float] = []
        """For each change of state: when, and the `State` that held until then."""

    def want(self, variables: Collection[str]) -> None:
        self.per_customer = [name for name in PER_CUSTOMER if self.prefix + name in variables]
        self.levels = [name for name in LEVELS if self.prefix + name in variables]

    def take_exits(self) -> tuple[Array, dict[str, Array]]:
        """Empty the log into the times at which customers left, and their variables."""
        left, came, wait, fate = _take(self.exits, 4).T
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
        """Likewise the times of changes, and the levels before each and after the last."""
        changes = _take(self.changes, 5)
        states = np.vstack([changes[:, 1:], np.array(self.state(), dtype=float)])
        columns = dict(zip(STATE, states.T, strict=True))
        busy, on_duty = states[:, 2:].T
        columns["utilization"] = busy / np.where(on_duty > 0, on_duty, np.nan)
        return changes[:, 0], {self.prefix + name: columns[name] for name in self.levels}


def _take(log: list[float], width: int) -> Array:
    table = np.fromiter(log, float, len(log)).reshape(-1, width)
    log.clear()
    return table[: np.searchsorted(table[:, 0], np.inf)]  # What happens at infinity never does.
