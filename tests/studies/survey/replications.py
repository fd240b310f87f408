"""Independent replications that are skewed, discrete, mostly zero, or have bad days."""

import itertools
import math

import numpy as np
from scipy import stats

from stopping import Replications, Stream

from .laws import forms, priced
from .model import Model, between, family

MOST = 2e5


def mixture(rng, name, laws, shares=(1.0,), whole=False):
    """Drawn as arrays, for speed; the rule sees them as it would see a function's values."""
    mean = sum(share * law.mean() for share, law in zip(shares, laws, strict=True))
    square = sum(s * (law.var() + law.mean() ** 2) for s, law in zip(shares, laws, strict=True))

    def cdf(x):
        return sum(share * law.cdf(x) for share, law in zip(shares, laws, strict=True))

    def values(seed):
        rng = np.random.default_rng(seed)
        for size in itertools.chain([256, 1024], itertools.repeat(8192)):
            drawn = np.choose(
                rng.choice(len(laws), size, p=shares), [x.rvs(size, rng) for x in laws]
            )
            count = 1 + rng.poisson(2, size)
            yield {"value": drawn, "total": drawn * count, "count": count}

    rarity = square / mean**2 - 1
    found = {"value": (mean, rarity), "total / count": (mean, rarity)}
    found |= forms(rng, "value", cdf, whole=whole)
    options = {"method": "independent"}
    return Model(name, lambda seed: Stream(values(seed)), options=options, **priced(found, 1, MOST))


def skewed_law(rng):
    laws = {
        "lognormal": (stats.lognorm, between(rng, 0.1, 1.5)),
        "gamma": (stats.gamma, between(rng, 0.3, 100)),
        "Weibull": (stats.weibull_min, between(rng, 0.5, 10)),
    }
    name = rng.choice(list(laws))
    law, shape = laws[name]
    return f"{name}({shape})", law(shape)


@family("replications, skewed")
def skewed(rng):
    name, law = skewed_law(rng)
    return mixture(rng, name, [law])


@family("replications, discrete")
def discrete(rng):
    mean, chance, faces = between(rng, 0.2, 100), between(rng, 0.02, 0.9), int(rng.integers(2, 21))
    name, law = [
        (f"Poisson({mean})", stats.poisson(mean)),
        (f"geometric({chance})", stats.geom(chance)),
        (f"binomial({faces}, {chance})", stats.binom(faces, chance)),
        (f"a coin of {chance}", stats.bernoulli(chance)),
        (f"a die of {faces}", stats.randint(1, faces + 1)),
    ][rng.integers(5)]
    return mixture(rng, name, [law], whole=True)


@family("replications, mostly zero")
def inflated(rng):
    (name, law), share = skewed_law(rng), between(rng, 0.03, 0.7)
    return mixture(rng, f"{name} in a share {share}", [stats.bernoulli(0), law], (1 - share, share))


@family("replications with bad days")
def bad_days(rng):
    share, spread, shift = between(rng, 0.05, 0.3), between(rng, 0.3, 2), between(rng, 3, 50)
    shift = -min(shift, 9) if rng.random() < 0.25 else shift
    laws = [stats.norm(10, spread), stats.norm(10 + shift, spread)]
    return mixture(rng, f"N(10, {spread}), {shift:+} in a share {share}", laws, (1 - share, share))


@family("replications with a control", share=0.4)
def controlled(rng):
    """The control is exponential, and explains the value except in its tail."""
    cap, power = between(rng, 1, 5), between(rng, 0.5, 2)
    name, value, mean = [
        (f"min(X, {cap})", lambda x: min(x, cap), -math.expm1(-cap)),
        (f"X + (X - {cap})+", lambda x: x + max(x - cap, 0), 1 + math.exp(-cap)),
        (f"X to the {power}", lambda x: x**power, math.gamma(1 + power)),
    ][rng.integers(3)]

    def once(rng):
        x = rng.exponential()
        return {"value": value(x), "x": x}

    return Model(name, lambda seed: Replications(once, {"x": 1}), {"value": mean})
