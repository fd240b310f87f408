"""Series that come with no word of the model behind them."""

import math

import numpy as np
from scipy import special

from simulators import exact
from stopping import Stream
from tests.studies import series

from .laws import forms, priced
from .model import Model, between, family
from .queues import chain

MOST = 1e6


def normal_mixture(rng, centres, spread, shares=None):
    centres = np.atleast_1d(centres)
    mean = np.average(centres, weights=shares)
    rarity = (np.average((centres - mean) ** 2, weights=shares) + spread**2) / mean**2

    def cdf(x):
        return np.average(special.ndtr((x - centres) / spread), weights=shares)

    found = forms(rng, "value", cdf)
    found |= {k: (x, 5 * rarity * r) for k, (x, r) in found.items() if k.startswith("quantile")}
    return {"value": (mean, rarity), "value / one": (mean, rarity)} | found


def streamed(name, make, found, memory, **more):
    def source(seed):
        return Stream({"value": part, "one": np.ones(len(part))} for part in make(seed))

    return Model(name, source, **priced(found, memory, MOST), **more)


@family("stream, a slow part under noise")
def slow(rng):
    time, spread, noise = between(rng, 2, 2000), between(rng, 0.1, 3), between(rng, 0.3, 3)
    found = normal_mixture(rng, 10, math.hypot(spread, noise))
    return streamed(
        f"10 + AR(1) of time {time} and SD {spread} + noise of SD {noise}",
        lambda seed: series.slow_under_noise(seed, math.exp(-1 / time), spread, noise),
        found,
        1 + 2 * time * spread**2 / (spread**2 + noise**2),
    )


@family("stream, regimes")
def regimes(rng):
    stays = between(rng, 20, 3000), between(rng, 10, 500)
    levels, shares = (10, between(rng, 5, 30)), np.array(stays) / sum(stays)
    if rng.random() < 0.5:
        found, law = normal_mixture(rng, levels, 2, shares), "normal"
    else:
        law, mean = "poisson", shares @ levels

        def cdf(x):
            return 0.0 if x < 0 else shares @ special.pdtr(math.floor(x), levels)

        found = {"value": (mean, 0.2)} | forms(rng, "value", cdf, whole=True)
    return streamed(
        f"{law} at {levels} for stays of {stays}",
        lambda seed: series.regimes(seed, levels, stays, law),
        found,
        2 * min(stays),
    )


@family("stream, cycles")
def cycles(rng):
    period, size = round(between(rng, 7, 20_000)), between(rng, 0.3, 5)
    angles, square = 2 * np.pi * np.arange(period) / period, rng.random() < 0.5
    shape = 10 + size * (np.sign(np.sin(angles) + 0.3) if square else np.sin(angles))
    known = rng.random() < 0.5
    return streamed(
        f"a {'square' if square else 'sine'} wave of {period} by {size}" + ", told" * known,
        lambda seed: series.cycling(seed, shape),
        normal_mixture(rng, shape, 1.0),
        2,
        options={"cycle": period} if known else {},
    )


@family("stream, a transient")
def transient(rng):
    time, factor = between(rng, 10, 5000), round(rng.uniform(0, 0.98), 2)
    start = between(rng, 1, 100) * rng.choice([-1, 1])

    def make(seed):
        for index, part in enumerate(series.slow_under_noise(seed, factor, 2, 0)):
            steps = index * len(part) + np.arange(len(part))
            yield part + start * np.exp(-np.minimum(steps / time, 700))

    name = f"AR({factor}) that starts {start} away and settles in {time}"
    return streamed(name, make, normal_mixture(rng, 10, 2), (1 + factor) / (1 - factor))


@family("stream of a queue's customers")
def customers(rng):
    servers = round(between(rng, 1, 200))
    rate = float(f"{servers * math.exp(-between(rng, 0.2, 2) / math.sqrt(servers)):.4g}")
    _, wait, memory = chain(rate, servers)
    values, sojourn = exact.mmck(rate, 1, servers), rng.random() < 0.5
    delayed, decay = values["blocked"], servers - rate

    def stay(x):
        slow = (decay * math.exp(-x) - math.exp(-decay * x)) / (decay - 1) if x > 0 else 1.0
        return 1 - (1 - delayed) * math.exp(-max(x, 0)) - delayed * slow

    if sojourn:
        memory = 1 + memory * delayed / (delayed + decay**2)
    found = {"value": (values["sojourn"], 1) if sojourn else (values["wait"], 2 / delayed)}
    return streamed(
        f"{'sojourns' if sojourn else 'waits'} of M/M/{servers} at {rate}",
        lambda seed: series.customers(seed, rate, servers, sojourn),
        found | forms(rng, "value", stay if sojourn else wait),
        memory,
    )


@family("stream, long memory", share=0.3)
def long_memory(rng):
    hurst = round(rng.uniform(0.6, 0.9), 2)
    name, found = f"fractional noise, H = {hurst}", normal_mixture(rng, 10, 1)
    return streamed(name, lambda seed: series.fractional(seed, hurst), found, 10, steady=False)


@family("stream with no steady state", share=0.2)
def unsteady(rng):
    load, slope = 1 + between(rng, 0.01, 0.5), between(rng, 3e-5, 1e-2)

    def climbing(seed):
        for index, part in enumerate(series.slow_under_noise(seed, 0.5, 1, 0)):
            yield part + slope * (index * len(part) + np.arange(len(part)))

    def wandering(seed):
        return (1000 + part for part in series.autoregressive(seed, 1.0, 0.0))

    name, make = [
        (f"waits at a load of {load}", lambda seed: series.waits(seed, load)),
        (f"a climb of {slope} a step", climbing),
        ("a random walk", wandering),
    ][rng.integers(3)]
    options = {"max_observations": MOST}
    return streamed(name, make, {"value": (math.nan, 0)}, 0, options=options, steady=False)
