"""SimPy and Ciw models with two kinds of customer, run through their adapters."""

import random
from functools import partial

import ciw
import simpy

from stopping.adapters import CiwModel, SimPyModel

from .model import Model, between, family

MOST_ARRIVALS = 40_000


def _in_simpy(rates, means, preemptive, seed):
    env, rng = simpy.Environment(), random.Random(seed)
    desk = (simpy.PreemptiveResource if preemptive else simpy.PriorityResource)(env)

    def visit(rank):
        while True:  # Exponential service that starts afresh is as long as one that resumes.
            with desk.request(rank) as turn:
                try:
                    yield turn
                    yield env.timeout(rng.expovariate(1 / means[rank]))
                except simpy.Interrupt:
                    continue
            return

    def urgent():
        yield from visit(0)

    def routine():
        yield from visit(1)

    def door(customer, rate):
        while True:
            yield env.timeout(rng.expovariate(rate))
            env.process(customer())

    env.process(door(urgent, rates[0]))
    env.process(door(routine, rates[1]))
    return SimPyModel(env, desk)


def _in_ciw(rates, means, preemptive, seed):
    ranks = {"urgent": 0, "routine": 1}
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions={k: [ciw.dists.Exponential(rates[i])] for k, i in ranks.items()},
        service_distributions={k: [ciw.dists.Exponential(1 / means[i])] for k, i in ranks.items()},
        number_of_servers=[1],
        priority_classes=(ranks, ["resume"]) if preemptive else ranks,
    )
    return CiwModel(ciw.Simulation(network))


@family("priorities through an adapter", share=0.1)
def priorities(rng):
    """One server. The waits are Cobham's, or those of preemptive resume."""
    build, preemptive = (_in_simpy, _in_ciw)[rng.integers(2)], bool(rng.integers(2))
    load, means = round(rng.uniform(0.3, 0.75), 2), (between(rng, 0.4, 2), 1.0)
    high = load * round(rng.uniform(0.25, 0.75), 2)
    rates = high / means[0], load - high
    residual = high * means[0] + load - high
    urgent = (high * means[0] if preemptive else residual) / (1 - high)
    routine = residual / (1 - high) / (1 - load) + preemptive * high / (1 - high)
    quick = {
        "urgent.blocked": high if preemptive else load,
        "routine.utilization": load - high,
        "served / time": sum(rates),
    }
    slow = {
        "urgent.wait": urgent,
        "routine.sojourn": routine + 1,
        "mean(wait | priority == 1)": routine,
        "queue_length": rates[0] * urgent + rates[1] * routine,
    }

    def affordable(metric, rtol):
        return (5 if metric in quick else 6 / (1 - load) ** 2) * (2 / rtol) ** 2 < MOST_ARRIVALS

    return Model(
        f"{build.__name__[4:]}, rates {rates[0]:.3g} and {rates[1]:.3g}, urgent service "
        f"{means[0]}{', preemptive' * preemptive}",
        partial(build, rates, means, preemptive),
        quick | slow,
        affordable=affordable,
    )
