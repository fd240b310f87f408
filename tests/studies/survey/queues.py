"""Built-in queues of 1 to 1,000 servers, from light traffic to overload. Service takes 1."""

import math

import numpy as np
from scipy import special, stats

from simulators import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Queue,
    exact,
)

from .laws import forms, priced
from .model import Model, between, family

MOST = 3e6
BATCHES = {"method": "batch_means"}


def chain(rate, servers, capacity=None, patience=math.inf):
    """The law of the number present, the law of the wait of those served, and the memory.

    The memory is the number present's correlation time, in arrivals.
    """
    present = np.arange((capacity or 2 * servers + 20_000) + 1)
    deaths = np.minimum(present, servers) + np.maximum(present - servers, 0) / patience
    logs = np.append(0.0, np.log(rate / deaths[1:]).cumsum())
    p = np.exp(logs - logs.max())
    p /= p.sum()
    served = p[:-1] * np.minimum(present, servers)[1:] / deaths[1:]
    served /= served.sum()
    place = np.flatnonzero(served[servers:] > 1e-14) + 1

    def wait(x):
        if x < 0:
            return 0.0
        if patience == math.inf:
            law = special.gammainc(place, servers * x)
        else:  # Stages of rates c + j θ, for j up to the place in line.
            law = special.betainc(place, servers * patience + 1, -math.expm1(-x / patience))
        return served[:servers].sum() + served[servers - 1 + place] @ law

    gaps, likely = present - p @ present, p > 1e-9
    variance = 2 * np.sum((gaps * p).cumsum()[likely] ** 2 / p[likely])
    return p, wait, 1 + variance / (p @ gaps**2)


def stepped(p):
    below = p.cumsum()
    return lambda x: 0.0 if x < 0 else float(below[min(int(x), len(p) - 1)])


def means(values, rate):
    """Every variable and ratio, with its rarity."""
    blocked, gone = values["blocked"], values.get("lost", 0) + values.get("abandoned", 0)
    found = {"served / time": (rate * (1 - gone), 0.1)}
    for name, value in values.items():
        if name in ("blocked", "lost", "abandoned"):
            rarity = 1 / value if value > 1e-4 else math.inf
        elif name in ("wait", "queue_length"):
            rarity = 2 / blocked if value > 1e-6 else math.inf
        else:
            rarity = 0.1 if name == "utilization" else 0.5
        found[name] = value, rarity
    if "lost" in values:
        found["lost / arrivals"] = found["lost"]
    return found


def markov(rng, options, *, limited=False, impatient=False):
    """Half have service that is exponential in law only, and so takes the path of any other."""
    servers = round(between(rng, 1, 1000))
    spare = between(rng, 0.15, 3) * (rng.choice([-1, 1]) if limited or impatient else 1)
    rate = float(f"{servers * math.exp(-spare / math.sqrt(servers)):.4g}")
    capacity = servers + round(between(rng, 1, 100)) if limited else None
    patience = between(rng, 0.2, 10) if impatient else math.inf
    service = Exponential(mean=1) if rng.random() < 0.5 else Gamma(1, 1)
    law = Exponential(mean=patience) if impatient else None
    queue = Queue(Exponential(rate=rate), service, servers, capacity, law)
    if impatient:
        values = exact.erlang_a(rate, 1, servers, 1 / patience)
    else:
        values = exact.mmck(rate, 1, servers, capacity)
    p, wait, memory = chain(rate, servers, capacity, patience)
    found = means(values, rate) | forms(rng, "wait", wait)
    found |= forms(rng, "in_system", stepped(p), whole=True)
    return Model(repr(queue), lambda seed: queue, options=options, **priced(found, memory, MOST))


def loss(rng, options):
    """Erlang's loss formula holds whatever the law of service."""
    servers = round(between(rng, 1, 1000))
    rate = float(f"{servers * math.exp(rng.uniform(-2, 3) / math.sqrt(servers)):.4g}")
    service = any_service(rng)
    queue = Queue(Exponential(rate=rate), service, servers, servers)
    p, _, memory = chain(rate, servers, servers)
    found = means(exact.mmck(rate, 1, servers, servers), rate)
    found |= forms(rng, "in_system", stepped(p), whole=True)
    if isinstance(service, Deterministic):
        del found["sojourn"]
    memory *= service.moment(2)
    return Model(repr(queue), lambda seed: queue, options=options, **priced(found, memory, MOST))


def single(rng, options):
    """M/G/1 by Pollaczek and Khinchine, or GI/M/1."""
    load = round(rng.uniform(0.1, 0.95), 2)
    if rng.random() < 0.5:
        service = any_service(rng)
        queue = Queue(Exponential(rate=load), service)
        found = means(exact.pollaczek_khinchine(load, service), load)
        spread = service.moment(2)
    else:
        cv = between(rng, 0.3, 2)
        queue = Queue(Gamma(1 / load, cv), Exponential(mean=1))
        values = exact.gi_m_1(queue.arrivals, 1)
        sojourn = stats.expon(scale=values["sojourn"])
        found = means(values, load) | forms(rng, "sojourn", sojourn.cdf)
        found |= forms(rng, "wait", lambda x: (x >= 0) * (1 - values["blocked"] * sojourn.sf(x)))
        spread = 1 + cv**2
    memory = 2 * spread / (1 - load) ** 2
    return Model(repr(queue), lambda seed: queue, options=options, **priced(found, memory, MOST))


def any_service(rng):
    return [
        Deterministic(1),
        Erlang(int(rng.integers(2, 6)), 1),
        Gamma(1, between(rng, 0.5, 2.5)),
        HyperExponential(1, between(rng, 1.2, 3)),
        LogNormal(1, between(rng, 0.3, 2)),
        LogNormal(1, between(rng, 0.3, 2)),
    ][rng.integers(6)]


for suffix, options in (("", {}), (", by batch means", BATCHES)):
    family("queue, patient" + suffix)(lambda rng, o=options: markov(rng, o))
    family("queue with a capacity" + suffix)(lambda rng, o=options: markov(rng, o, limited=True))
    family("queue with patience" + suffix)(lambda rng, o=options: markov(rng, o, impatient=True))
    family("queue with no line" + suffix)(lambda rng, o=options: loss(rng, o))
    family("queue, general laws" + suffix)(lambda rng, o=options: single(rng, o))
