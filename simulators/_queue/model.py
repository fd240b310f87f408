"""A queue, and the sources that it offers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Unpack

from stopping.protocol import Plan, Request

from .._checks import number, whole
from .._horizon import Horizon, HorizonOptions, expected_by
from .._rare import Overflow, Rare
from .._station import Station
from .steady import steady_plan


class Queue(Station):
    """A first-come, first-served queue. Pass it to `stopping.run` for its steady state.

    Its variables are ``blocked``, ``lost`` and ``abandoned`` (of all ``arrivals``), ``wait`` and
    ``sojourn`` (of those ``served``), and the levels ``queue_length``, ``in_system`` and
    ``utilization`` (over ``time``).

    Args:
        arrivals: The law of the time between arrivals.
        service: The law of the service time.
        capacity: The most that can be present, those in service included.
        patience: The law of how long a customer will wait before leaving the line.
        tour_state: Tours start when an arrival finds this many present. By default, the most
            likely number if service is exponential, and otherwise 0.
    """

    __slots__ = ()

    def plan(self, request: Request) -> Plan:
        return steady_plan(self, request)

    def first(self, n: int, **options: Unpack[HorizonOptions]) -> Horizon:
        """The first `n` customers from empty: ``total_wait``, ``mean_wait`` and ``last_wait``.

        Those are of the served. ``arrivals``, ``served``, ``lost`` and ``abandoned`` are counts.

        Args:
            antithetic: Give each run a partner with 1 − u ("complement"), one with the arrival
                and service streams exchanged ("swap"), or "both".
            stratify: For Poisson arrivals: on their number ("arrivals"), on the time of the
                "last", or True for the natural choice.
            allocation: "dynamic" or "proportional" shares for the strata.
            conditional: Replace each wait by its expectation given the line found.
            controls: Offer "each" time singly as a control variate, or only the "sums".
        """
        return Horizon(queue=self, count=whole("n", n, 1), **options)

    def until(
        self,
        t: float,
        *,
        rate: Callable[[float], float] | None = None,
        **options: Unpack[HorizonOptions],
    ) -> Horizon:
        """Those who arrive by time `t`, from empty. If nobody does, every variable is 0.

        A `rate`, as a function of time, gives Poisson arrivals in place of the queue's own. The
        other options are those of `first`.
        """
        end = number("t", t)
        expected = None if rate is None else expected_by(rate, end)
        return Horizon(queue=self, end=end, expected=expected, **options)

    def overflow(self, level: int, *, tilt: bool | tuple[float, float] = True) -> Overflow:
        """A source for ``overflow``: the number present reaches `level` within a busy period.

        Args:
            tilt: True for importance sampling (in M/M/1, with the rates swapped), False for plain
                sampling, or the pair (arrival rate, service rate) to simulate with.
        """
        return Overflow(self, level, tilt=tilt)

    def rare(self) -> Rare:
        """A source for rare events in the steady state, by importance sampling.

        It gives ``lost`` for M/M/c/K, and ``P(wait > x)`` for GI/G/1 with light-tailed service.
        """
        return Rare(self)
