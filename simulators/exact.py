"""Closed forms, stable for thousands of servers.

A `load` is in erlangs: the arrival rate times the mean service time. Functions that return a
dictionary use the names of `Queue`'s variables, so it can go straight to `stopping.audit`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from stopping.protocol import Array

from ._checks import number, whole
from ._distributions import Empirical, as_distribution

__all__ = [
    "erlang_a",
    "erlang_b",
    "erlang_c",
    "gi_m_1",
    "mmc_wait_cdf",
    "mmck",
    "pollaczek_khinchine",
]


def erlang_b(servers: int, load: float) -> float:
    """The probability that an arrival to M/G/c/c is lost."""
    load, lost = number("load", load), 1.0
    for count in range(1, whole("servers", servers, 1) + 1):
        lost = load * lost / (count + load * lost)
    return lost


def erlang_c(servers: int, load: float) -> float:
    """The probability that an arrival to M/M/c has to wait."""
    lost = erlang_b(servers, load)
    _stable(load, servers)
    return servers * lost / (servers - load * (1 - lost))


def mmc_wait_cdf(wait: float, arrival_rate: float, service_rate: float, servers: int = 1) -> float:
    """The probability that the time in line in M/M/c is at most `wait`."""
    delayed = erlang_c(servers, _load(arrival_rate, service_rate))
    wait = number("wait", wait, strictly=False)
    return 1 - delayed * math.exp(-(servers * service_rate - arrival_rate) * wait)


def mmck(
    arrival_rate: float, service_rate: float, servers: int = 1, capacity: int | None = None
) -> dict[str, float]:
    """M/M/c/K, where `capacity` counts those in service. Without one, M/M/c."""
    load, servers = _load(arrival_rate, service_rate), whole("servers", servers, 1)
    if capacity is None:
        blocked = erlang_c(servers, load)
        return _patient(blocked, blocked / (servers - load), load, service_rate, servers)
    return _chain(load, service_rate, servers, whole("capacity", capacity, servers), 0.0)


def erlang_a(
    arrival_rate: float, service_rate: float, servers: int, patience_rate: float
) -> dict[str, float]:
    """M/M/c+M: each waiting customer abandons at `patience_rate`."""
    load, servers = _load(arrival_rate, service_rate), whole("servers", servers, 1)
    impatience = number("patience_rate", patience_rate) / service_rate
    # Past the most likely length of the line, its law falls off at least as a Poisson law does.
    line = max(load - servers, 0) / impatience + 12 * math.sqrt(load / impatience) + 60
    if line > 1e8:
        raise ValueError(f"patience_rate={patience_rate} is too small: the line is too long to sum")
    return _chain(load, service_rate, servers, servers + int(line), impatience) | {"lost": 0.0}


def pollaczek_khinchine(arrival_rate: float, service: Any) -> dict[str, float]:
    """M/G/1, for any `service` law that `Queue` takes."""
    law = as_distribution(service, "service")
    load = _stable(number("arrival_rate", arrival_rate) * law.mean, 1)
    wait = load * law.moment(2) / law.mean**2 / (2 * (1 - load))
    return _patient(load, wait, load, 1 / law.mean, 1)


def gi_m_1(arrivals: Any, service_rate: float) -> dict[str, float]:
    """GI/M/1. A delayed customer's wait is exponential, with mean ``wait / blocked``."""
    from scipy import integrate, optimize

    law = as_distribution(arrivals, "arrivals")
    load = _stable(_load(1 / law.mean, service_rate), 1)

    def excess(idle: float) -> float:
        """Zero at 1 − σ, where σ = E exp(−μ (1 − σ) A); divided by it to drop the root at 0."""

        def share(gaps: Array) -> Array:
            return -np.expm1(-service_rate * idle * gaps) / idle

        if isinstance(law, Empirical):
            return float(share(law.values).mean()) - 1
        return integrate.quad(lambda u: share(law.ppf(np.array([u])))[0], 0, 1, limit=200)[0] - 1

    idle = optimize.brentq(excess, 1e-6 * (1 - load), 1.0, xtol=1e-14)
    return _patient(1 - idle, (1 - idle) / idle, load, service_rate, 1)


def _load(arrival_rate: float, service_rate: float) -> float:
    return number("arrival_rate", arrival_rate) / number("service_rate", service_rate)


def _stable(load: float, servers: int) -> float:
    if load >= servers:
        raise ValueError(f"a load of {load:g} erlangs is unstable on {servers} server(s)")
    return load


def _patient(
    blocked: float, wait: float, load: float, service_rate: float, servers: int
) -> dict[str, float]:
    """By Little's law, for a queue that serves everyone; `wait` is in mean service times."""
    return {
        "blocked": blocked,
        "wait": wait / service_rate,
        "sojourn": (wait + 1) / service_rate,
        "queue_length": load * wait,
        "in_system": load * (wait + 1),
        "utilization": load / servers,
    }


def _chain(
    load: float, service_rate: float, servers: int, capacity: int, impatience: float
) -> dict[str, float]:
    """A birth-death chain, with the mean service time as the unit, summed in logarithms."""
    present = np.arange(capacity + 1)
    busy, line = np.minimum(present, servers), np.maximum(present - servers, 0)
    deaths = busy + impatience * line
    logs = np.append(0.0, np.log(load / deaths[1:]).cumsum())
    p = np.exp(logs - logs.max())
    p /= p.sum()
    # One who joins in place k passes through k stages, and is served unless they leave first.
    served = p[:-1] * (busy / np.maximum(deaths, 1))[1:]
    waits = np.where(line > 0, 1 / np.maximum(deaths, 1), 0).cumsum()[1:]
    wait = float(served @ waits / served.sum())
    return {
        "blocked": float(p[servers:].sum()),
        "lost": float(p[-1]),
        **({"abandoned": float(impatience * (p @ line) / load)} if impatience else {}),
        "wait": wait / service_rate,
        "sojourn": (wait + 1) / service_rate,
        "queue_length": float(p @ line),
        "in_system": float(p @ present),
        "utilization": float(p @ busy) / servers,
    }
