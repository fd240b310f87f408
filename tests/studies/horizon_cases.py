"""Finite horizons with every technique, and their exact values from a Markov chain."""

import numpy as np
from scipy.integrate import solve_ivp

from simulators import Exponential, Queue

STATES = np.arange(250)


def _generator(rate, servers):
    """Of the number present, with unit mean service."""
    matrix = np.diag(np.full(len(STATES) - 1, float(rate)), 1)
    matrix += np.diag(np.minimum(STATES[1:], servers), -1)
    return matrix - np.diag(matrix.sum(axis=1))


def _waits(servers):
    return np.maximum(STATES - servers + 1, 0) / servers


def exact_first(n, rate, servers):
    """Between arrivals the chain only falls, for an exponential time."""
    gap = rate * np.linalg.inv(rate * np.eye(len(STATES)) - _generator(0, servers))
    found, waits = (STATES == 0) * 1.0, []
    for _ in range(n):
        waits.append(found @ _waits(servers))
        found = np.roll(found, 1) @ gap
    return {"total_wait": sum(waits), "mean_wait": np.mean(waits), "last_wait": waits[-1]}


def exact_until(end, rate, servers):
    falling, rising = _generator(0, servers), _generator(1, 0)

    def change(time, state):
        present = state[:-1]
        moved = present @ falling + rate(time) * (present @ rising)
        return np.append(moved, rate(time) * present @ _waits(servers))

    solution = solve_ivp(change, (0, end), np.append(STATES == 0, 0.0), rtol=1e-9, atol=1e-12)
    return {"total_wait": solution.y[-1, -1]}


def rush(time):
    return 2 + 1.5 * np.sin(time / 2)


def _cases():
    one, two = Queue(Exponential(1), Exponential(1)), Queue(Exponential(0.5), Exponential(1), 2)
    first, until = exact_first(20, 1, 1), exact_until(15, lambda time: 1, 1)
    plain = {"controls": False}
    yield "first(20)", one.first(20), first, plain
    for kind in ("complement", "swap", "both"):
        yield f"antithetic, {kind}", one.first(20, antithetic=kind), first, plain
    yield "strata on the last arrival", one.first(20, stratify="last"), first, plain
    yield "strata on the count", one.until(15, stratify=True), until, plain
    proportional = one.first(20, stratify="arrivals", allocation="proportional")
    yield "proportional strata", proportional, first, plain
    yield "controls, sums", one.first(20, controls="sums"), first, {}
    yield "controls, each", one.until(15), until, {}
    yield "conditional, M/M/2", two.first(20, conditional=True), exact_first(20, 2, 2), plain
    yield "conditional with controls", one.first(20, conditional=True), first, {}
    together = two.until(12, rate=rush, stratify=True, antithetic="complement", conditional=True)
    yield "all together, varying rate", together, exact_until(12, rush, 2), {}


CASES = {name: (source, exact, options) for name, source, exact, options in _cases()}
