"""A day of 48 periods and 5,000 calls, against the same day in SimPy, and the time to staff it."""

import math
import random
import time
import warnings

import numpy as np
import simpy
from attrs import evolve

import stopping
from simulators import Day, Exponential, LogNormal
from tests.benchmarks.peers import SIGMA
from tests.report import best_times, header, row
from tests.studies.reference import fixed

SERVICE_LEVEL = "P(served == 1 and wait <= 0.33)"
SHAPE = 1 - 0.8 * np.cos(2 * np.pi * (np.arange(48) + 0.5) / 48)
RATES = SHAPE * 5000 / 48 / 30
DAY = Day(RATES, 30, LogNormal(3, 1), np.ceil(3 * RATES + np.sqrt(3 * RATES)), Exponential(5))


def with_simpy(days, seed=1):
    """The service level, from a count of the busy and a line of events."""
    rng, answered = random.Random(seed), []

    def one_day():
        env, line, busy, on_duty = simpy.Environment(), [], 0, 0

        def admit():
            nonlocal busy
            while line and busy < on_duty:
                busy += 1
                line.pop(0).succeed()

        def call():
            nonlocal busy
            arrived, turn = env.now, env.event()
            line.append(turn)
            admit()
            if not turn.triggered:
                yield turn | env.timeout(rng.expovariate(1 / 5))
            answered.append(turn.triggered and env.now - arrived <= 0.33)
            if not turn.triggered:
                line.remove(turn)
                return
            yield env.timeout(rng.lognormvariate(math.log(3) - SIGMA**2 / 2, SIGMA))
            busy -= 1
            admit()

        def door():
            nonlocal on_duty
            for period, rate in enumerate(DAY.rates):
                on_duty, end = DAY.servers[period], 30 * (period + 1)
                admit()
                while env.now + (gap := rng.expovariate(rate)) < end:
                    yield env.timeout(gap)
                    env.process(call())
                yield env.timeout(end - env.now)

        env.process(door())
        env.run()

    for _ in range(days):
        one_day()
    return np.mean(answered)


def by_period(days):
    options = {"atol": 1e-9, "max_observations": days, "rng": 1, "progress": False}
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        return stopping.run(DAY, SERVICE_LEVEL, by="period", **options)


def main():
    assert abs(fixed(DAY, SERVICE_LEVEL, 200).value - with_simpy(10)) < 0.03, "the models differ"
    ours = {
        "without controls": lambda: fixed(DAY, SERVICE_LEVEL, 4000, controls=False),
        "with controls": lambda: fixed(DAY, SERVICE_LEVEL, 4000),
        "with controls, by period": lambda: by_period(4000),
    }
    peer, *times = best_times(lambda: with_simpy(10), *ours.values(), repeats=2)
    header("a day of 5,000 calls", "milliseconds", "against SimPy")
    ratios = [peer / 10 / (seconds / 4000) for seconds in times]
    for name, seconds, ratio in zip(ours, times, ratios, strict=True):
        row(name, f"{seconds / 4:.2f}", f"{ratio:.0f}×")

    began = time.perf_counter()
    decision = evolve(DAY, servers=None).staff(f"{SERVICE_LEVEL} >= 0.8", within=0.005, rng=1)
    header("to staff it, within 0.005", "days simulated")
    row(f"{time.perf_counter() - began:.0f} s", f"{decision.observations:,}")
    return ratios[0] < 100
