"""A day of periods, each with its own rate of arrivals and its own servers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from attrs import frozen

from stopping import Decision
from stopping.metrics import Metric, renamed
from stopping.protocol import Plan, Request

from .._checks import number, whole
from .._distributions import Distribution, as_distribution
from .._station import LEVELS, VARIABLES, checked_capacity, checked_law, requests
from .source import LONGEST
from .staff import staff

MOST_SERVERS = 10**6


@frozen(init=False)
class Day:
    """A first-come, first-served queue through one day, which starts empty.

    Its variables are those of `Queue`, and ``period``: that of the arrival, from 0. Service starts
    only while fewer are busy than are on duty, and is always finished. After the last period
    nobody arrives, and its servers finish the line.

    Args:
        rates: Of Poisson arrivals in each period, per unit of time.
        period: The length of each period.
        service: The law of the service time.
        servers: On duty in each period, or one number for all. `staff` needs none.
        patience: The law of how long a customer will wait before leaving the line.
        capacity: The most that can be present, those in service included.
    """

    rates: tuple[float, ...]
    period: float
    service: Distribution
    servers: tuple[int, ...] | None
    patience: Distribution | None
    capacity: int | None

    def __init__(
        self,
        rates: Iterable[float],
        period: float,
        service: Any,
        servers: int | Iterable[int] | None = None,
        patience: Any = None,
        capacity: int | None = None,
    ) -> None:
        rates = tuple(
            number(f"rates[{k}]", rate, strictly=False)
            for k, rate in enumerate(_listed("rates", rates))
        )
        roster = None if servers is None else _roster(servers, len(rates))
        self.__attrs_init__(
            rates,
            number("period", period),
            checked_law(service, "service"),
            roster,
            None if patience is None else as_distribution(patience, "patience"),
            checked_capacity(capacity, max(roster or [1])),
        )

    def __attrs_post_init__(self) -> None:
        if not 0.001 <= (expected := sum(self.rates) * self.period) <= LONGEST:
            raise ValueError(
                f"a day must expect from 0.001 to {LONGEST:,} arrivals, not {expected:g}: "
                "each period expects its rate times its length"
            )
        if self.servers and not self.servers[-1] and self.patience is None:
            raise ValueError(
                "the last period has no servers and nobody abandons, so a line left at the end "
                "would wait for ever; give it a server, or leave it out"
            )

    def plan(self, request: Request) -> Plan:
        if self.servers is None:
            raise ValueError("this day has no servers: give them, or ask day.staff(...) for them")
        lost, abandoned = bool(self.capacity), bool(self.patience)
        variables = (*VARIABLES, "period")
        asked = requests.resolve(request, variables, line=True, lost=lost, abandoned=abandoned)
        for label, metric in asked.items():
            degree = requests.degree(metric, ["sojourn"] if abandoned else ["wait", "sojourn"])
            requests.check_moments(label, self.service, 2 * degree)
        notes = requests.served_notes(asked) if lost or abandoned else []
        closed = [str(k) for k, rate in enumerate(self.rates) if not rate]
        if closed and "period" in request.by:
            notes.append(f"Nobody arrives in period {', '.join(closed)}.")
        from .days import Days  # This loads numba.

        metrics = {label: _on_the_clock(metric) for label, metric in asked.items()}
        days = Days.of(self, request, metrics.values())
        return Plan(
            draw=days.draw,
            method=request.choose("independent"),
            metrics=metrics,
            identity=repr(self),
            compiled=True,
            min_chunk=16,
            max_chunk=max(2**21 // days.rows, 16),
            budget=10**9 // max(days.rows, 10),
            notes=notes,
            bounds=requests.bounds(asked, self.capacity, 0),
            exogenous=("period",),
        )

    def staff(
        self,
        require: str | Iterable[str],
        *,
        within: float | Mapping[str, float] | None = None,
        **options: Any,
    ) -> Decision:
        """Find the servers for each period that meet the requirements there, as the `answer`.

        The roster is confirmed on fresh random numbers. The arguments are those of
        `stopping.check`, and any `servers` that the day has are ignored.
        """
        return staff(self, require, within, options)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list, with a number for each period, not {values!r}")
    return list(values)


def _roster(servers: Any, periods: int) -> tuple[int, ...]:
    if not isinstance(servers, Iterable):
        servers = [whole("servers", servers, 1)] * periods
    roster = tuple(whole(f"servers[{k}]", n, 0) for k, n in enumerate(_listed("servers", servers)))
    if len(roster) != periods:
        raise ValueError(f"servers has {len(roster)} periods, but rates has {periods}")
    if not 0 < max(roster, default=1) <= MOST_SERVERS:
        raise ValueError(f"the most servers must be from 1 to {MOST_SERVERS:,}, not {max(roster)}")
    return roster


def _on_the_clock(metric: Metric) -> Metric:
    """Beside a level, ``period`` is the one in progress, and so a level too."""
    if set(LEVELS).isdisjoint(metric.variables):
        return metric
    return renamed(metric, lambda name: "period_now" if name == "period" else name)
