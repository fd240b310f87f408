"""What a queue is, apart from the ways to simulate it."""

from __future__ import annotations

import math
from typing import Any

from attrs import field, frozen

from .._checks import whole
from .._distributions import Distribution, Exponential, as_distribution


def checked_law(law: Any, role: str) -> Distribution:
    checked = as_distribution(law, role)
    if not 0 < checked.mean < math.inf:
        raise ValueError(f"{role} must have a positive, finite mean, not {checked.mean}")
    return checked


def checked_capacity(capacity: Any, servers: int) -> int | None:
    if capacity in (None, math.inf):
        return None
    if (places := whole("capacity", capacity, 1)) < servers:
        raise ValueError(
            f"capacity={places} is below servers={servers}, but it counts those in service too"
        )
    return places


@frozen(init=False)
class Station:
    """The parameters of a `Queue`. Its `repr` identifies it in checkpoints."""

    arrivals: Distribution
    service: Distribution
    servers: int
    capacity: int | None
    patience: Distribution | None
    tour_state: int | None = field(kw_only=True)

    def __init__(
        self,
        arrivals: Any,
        service: Any,
        servers: int = 1,
        capacity: int | None = None,
        patience: Any = None,
        *,
        tour_state: int | None = None,
    ) -> None:
        self.__attrs_init__(
            checked_law(arrivals, "arrivals"),
            checked_law(service, "service"),
            servers := whole("servers", servers, 1),
            checked_capacity(capacity, servers),
            None if patience is None else as_distribution(patience, "patience"),
            tour_state=None if tour_state is None else whole("tour_state", tour_state, 0),
        )

    def __attrs_post_init__(self) -> None:
        state = self.tour_state or 0
        if state and not isinstance(self.service, Exponential):
            raise ValueError(
                f"tour_state={state} needs exponential service: with {self.service} "
                "only the empty system regenerates"
            )
        if state > self.servers and not isinstance(self.patience, Exponential | None):
            raise ValueError(
                f"tour_state={state} has customers waiting, which needs exponential patience"
            )
        if state > (self.capacity or math.inf):
            raise ValueError(f"tour_state={state} is above capacity={self.capacity}")

    @property
    def load(self) -> float:
        """In erlangs."""
        return self.service.mean / self.arrivals.mean

    @property
    def serves_all(self) -> bool:
        return self.capacity is None and self.patience is None

    @property
    def lone(self) -> bool:
        """One server, who serves all."""
        return self.servers == 1 and self.serves_all
