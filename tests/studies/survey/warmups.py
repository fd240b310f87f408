"""Replications with many rows, most of which start far from their steady state."""

import math

import numpy as np
from scipy import signal, stats

from stopping import Replications

from .model import Model, between, family

AUTO = {"warmup": "auto"}
MOST_ROWS = 1.5e6


def waits(rng, load, customers, first=0.0):
    """M/M/1 with a mean service of 1, by Lindley's recursion as a reflected walk."""
    steps = rng.standard_exponential(customers - 1) - rng.exponential(1 / load, customers - 1)
    walk = np.append(first, steps).cumsum()
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def steady_wait(rng, load):
    return rng.exponential(1 / (1 - load)) * (rng.random() < load)


def queue(rng, relaxations, options=AUTO, steady=True):
    """A run of so many relaxation times, from empty or from a backlog."""
    load = 1 - between(rng, 0.1, 0.6)
    mean, memory = load / (1 - load), load / (1 - math.sqrt(load)) ** 2
    customers = max(round(relaxations * memory), 4)
    first = round(3 * mean, 1) * (rng.random() < 0.3)
    point = round(mean, 1)
    truth = {
        "value": mean,
        f"P(value > {point})": load * math.exp(-(1 - load) * point),
        "quantile(value, 0.9)": math.log(10 * load) / (1 - load),
        "mean(value | value > 0)": 1 / (1 - load),
    }

    def affordable(metric, rtol):
        return 4 * (2 / (1 - load) / rtol) ** 2 < MOST_ROWS

    source = Replications(lambda rng: waits(rng, load, customers, first))
    name = f"M/M/1 at {load:.3g} from {first}, {customers} customers"
    return Model(name, lambda seed: source, truth, options, affordable, steady)


@family("warm-up, long replications", share=0.25)
def long_enough(rng):
    return queue(rng, between(rng, 9, 60))


@family("warm-up, short replications", share=0.25)
def too_short(rng):
    return queue(rng, between(rng, 0.3, 5), steady=False)


@family("warm-up, overloaded", share=0.25)
def overloaded(rng):
    load, customers = between(rng, 1, 1.5), round(between(rng, 50, 3000))
    source = Replications(lambda rng: waits(rng, load, customers))
    name = f"M/M/1 at {load}, {customers} customers"
    return Model(name, lambda seed: source, {"value": math.nan}, AUTO, steady=False)


@family("warm-up, a decay under noise", share=0.25)
def decaying(rng):
    return decay(rng, between(rng, 20, 60))


@family("warm-up, a decay cut short", share=0.25)
def cut_short(rng):
    return decay(rng, between(rng, 1, 10))._replace(steady=False)


def decay(rng, memories):
    """AR(1) about 10 from a fixed start, plus noise. The runs differ in length."""
    memory, start, noise = between(rng, 2, 100), rng.choice([0, 8, 30]), between(rng, 0.3, 10)
    rows, factor = memory * memories, math.exp(-1 / memory)

    def run(rng):
        shocks = rng.normal(0, 3 * math.sqrt(1 - factor**2), rng.poisson(rows) + 1)
        shocks[0] = start - 10
        return signal.lfilter([1], [1, -factor], shocks) + rng.normal(10, noise, len(shocks))

    law = stats.norm(10, math.hypot(3, noise))
    truth = {"value": 10, "P(value > 10)": 0.5, "quantile(value, 0.8)": law.ppf(0.8)}
    name = f"AR(1) of memory {memory} from {start}, noise {noise}, {rows:.0f} rows"
    return Model(name, lambda seed: Replications(run), truth, AUTO)


@family("replications with many rows", share=0.5)
def pooled(rng):
    """Busy days have long stays, and some stays are unknown."""
    rate, unknown = between(rng, 0.5, 50), rng.choice([0, 0.3])

    def day(rng):
        count = rng.poisson(rate)
        stays = count * rng.exponential(size=count)
        return {"stay": np.where(rng.random(count) < unknown, np.nan, stays), "load": count}

    counts = np.arange(1, 200)
    point, shares = round(rate + 1), stats.poisson.pmf(counts - 1, rate)
    truth = {
        "stay": rate + 1,
        f"P(stay > {point})": shares @ np.exp(-point / counts),
        "stay / load": (1 - unknown) * (rate + 1),
    }

    def affordable(metric, rtol):
        return 8 / rate / rtol**2 < 4000

    name = f"{rate} stays a day, {unknown} of them unknown"
    return Model(name, lambda seed: Replications(day), truth, affordable=affordable)
