"""Models whose draws are watched, and so have tens or hundreds of controls."""

import math
from functools import cache, partial

import numpy as np
from scipy import signal, special, stats

import stopping
from simulators import LogNormal, exact
from stopping.protocol import Block, Plan
from tests.studies.watched_twin import Clinic, Stage

from .model import Model, between, family

MOST_ARRIVALS = 10**6
"""Of a run without controls."""


@family("watched clinics", share=0.5)
def clinics(rng):
    """Stages with exponential service are M/M/c queues (Burke). The last may be M/lognormal/1."""
    stages, truth, needs, rate = [], {}, {}, 1.0
    count = rng.integers(1, 4)
    for number in range(1, count + 1):
        share = 1.0 if number == 1 else float(rng.choice([1, 0.7, 0.2]))
        rate, load, wait = rate * share, round(rng.uniform(0.5, 0.92), 2), f"wait{number}"
        sigma = between(rng, 0.3, 1.3) if number == count and rng.random() < 0.4 else 0.0
        servers = 1 if sigma else round(between(rng, 1, 12))
        mean, watched = load * servers / rate, bool(rng.random() < 0.85)
        stages.append(Stage(servers, mean, sigma, share, watched))
        if sigma:
            law = LogNormal(mean, math.sqrt(math.expm1(sigma**2)))
            blocked, truth[wait] = load, exact.pollaczek_khinchine(rate, law)["wait"]
        else:
            blocked, delay = exact.erlang_c(servers, load * servers), mean / servers / (1 - load)
            truth[wait] = blocked * delay
            truth[f"P({wait} > {2 * delay:.6g})"] = blocked * math.exp(-2)
            truth[f"quantile({wait}, {1 - blocked / 4:.6g})"] = delay * math.log(4)
        truth[f"P({wait} > 0)"] = blocked
        variance = 4 * math.exp(2 * sigma**2) / (1 - load) ** 2 / blocked / rate
        needs |= {metric: variance for metric in truth if metric not in needs}
    clinic = Clinic(1.0, tuple(stages), idle_places=int(rng.choice([0, 0, 5, 40])))
    return Model(
        str(clinic),
        lambda seed: clinic,
        truth,
        affordable=lambda metric, rtol: needs[metric] * (2 / rtol) ** 2 < MOST_ARRIVALS,
    )


class _NoisySlow:
    """Controls explain the fast noise, and leave an autoregression that it hid."""

    def __init__(self, factor, slow, noise):
        self.factor, self.slow, self.noise = factor, slow, noise

    def plan(self, request):
        return Plan(draw=self.draw, method="batch_means", sequential=True, max_chunk=2**17)

    def draw(self, order):
        rng, factor = order.rng, self.factor
        last = rng.normal() if order.state is None else order.state
        shocks = rng.normal(0, math.sqrt(1 - factor**2), order.size)
        slow = signal.lfilter([1], [1, -factor], shocks, zi=[factor * last])[0]
        scores = rng.standard_exponential(order.size) - 1
        values = {"value": 1 + self.slow * slow + self.noise * scores}
        yield Block(values, controls={"z": np.c_[scores, scores**2 - 1]}, state=slow[-1])


@family("watched noise on a slow part", share=0.5)
def noise_on_a_slow_part(rng):
    factor, noise = 1 - 1 / between(rng, 20, 1000), between(rng, 2, 20)
    slow = noise * math.sqrt(between(rng, 0.05, 1) * (1 - factor) / 2)
    name = f"AR({factor:.4f}) of SD {slow:.2g} under watched noise of SD {noise}"
    return Model(
        name,
        lambda seed: _NoisySlow(factor, slow, noise),
        {"value": 1.0},
        affordable=lambda metric, rtol: (2 * noise / rtol) ** 2 < MOST_ARRIVALS,
    )


def _late_jobs(jobs, sigma, due, rng):
    """By how much the longest of some lognormal jobs is late."""
    longest = stopping.watch(rng).lognormal(0, sigma, jobs).max()
    return {"longest": longest, "late": float(longest > due)}


def _capped_claims(rate, shape, cap, rng):
    """A Poisson number of Pareto claims, of which no more than `cap` is paid."""
    rng = stopping.watch(rng)
    return {"paid": np.minimum(1 + rng.pareto(shape, rng.poisson(rate)), cap).sum() + 1}


def _seldom_repairs(chance, cost, rng):
    """Work of mean 5, and now and then a repair."""
    rng = stopping.watch(rng)
    work = math.sqrt(rng.exponential(100 / math.pi))
    return {"cost": work + (rng.gamma(2, cost / 2) if rng.binomial(1, chance) else 0)}


def _many_places(slopes, rng):
    """A line of code for each draw, of which a few matter."""
    scope = {"rng": stopping.watch(rng)}
    return {"value": np.sqrt(eval(_drawing(len(slopes)), scope)) @ slopes}


@cache
def _drawing(count):
    return compile("[" + "rng.exponential()," * count + "]", "model", "eval")


@family("watched replications", share=0.5)
def replications(rng):
    kind, least = rng.integers(4), 0.02
    if kind == 0:
        jobs, sigma = int(rng.choice([1, 3, 20])), between(rng, 0.3, 1.2)
        late = between(rng, 0.2, 0.6)
        due = math.exp(sigma * special.ndtri((1 - late) ** (1 / jobs)))
        mean = stats.norm.expect(
            lambda z: jobs * special.ndtr(z) ** (jobs - 1) * np.exp(sigma * z), lb=-9, ub=12
        )
        function, truth = partial(_late_jobs, jobs, sigma, due), {"longest": mean, "late": late}
        least = 0.05
    elif kind == 1:
        rate, shape, cap = between(rng, 0.5, 20), between(rng, 0.6, 2.5), between(rng, 3, 50)
        claim = 1 + (cap ** (1 - shape) - 1) / (1 - shape) if shape != 1 else 1 + math.log(cap)
        function, truth = partial(_capped_claims, rate, shape, cap), {"paid": rate * claim + 1}
        least = 0.05
    elif kind == 2:
        chance, cost = between(rng, 0.005, 0.2), between(rng, 1, 10)
        function, truth = partial(_seldom_repairs, chance, cost), {"cost": 5 + chance * cost}
    else:
        count = round(between(rng, 10, 200))
        slopes = np.arange(1.0, count + 1) ** -rng.uniform(1, 2.5) * rng.choice([-0.3, 1], count)
        slopes[0] = 1
        function = partial(_many_places, slopes)
        truth, least = {"value": slopes.sum() * math.sqrt(math.pi) / 2}, 0.05
    arguments = ", ".join(
        f"{each:.3g}" if np.isscalar(each) else f"{len(each)}" for each in function.args
    )
    return Model(
        f"{function.func.__name__[1:]}({arguments})",
        lambda seed: stopping.Replications(function),
        truth,
        affordable=lambda metric, rtol: rtol >= least,
    )
