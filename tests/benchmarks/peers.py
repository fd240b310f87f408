"""One queue, with unit mean service, as each peer would write it. Each gives its mean wait."""

import math
import random

import ciw
import numba
import numpy as np
import simpy

SIGMA = math.sqrt(math.log(2))  # A lognormal with a coefficient of variation of 1.


@numba.njit
def bare_loop(rng, customers, rate):
    wait = total = 0.0
    for _ in range(customers):
        wait = max(wait + rng.exponential(1.0) - rng.exponential(1 / rate), 0.0)
        total += wait
    return total / customers


def with_simpy(customers, rate, servers=1, lognormal=False, seed=1):
    rng, env, waits = random.Random(seed), simpy.Environment(), []
    desk = simpy.Resource(env, servers)

    def customer():
        arrived = env.now
        with desk.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(
                rng.lognormvariate(-(SIGMA**2) / 2, SIGMA) if lognormal else rng.expovariate(1)
            )

    def door():
        for _ in range(customers):
            yield env.timeout(rng.expovariate(rate))
            env.process(customer())

    env.process(door())
    env.run()
    return np.mean(waits)


def with_ciw(customers, rate):
    ciw.seed(1)
    simulation = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(rate)],
            service_distributions=[ciw.dists.Exponential(1)],
            number_of_servers=[1],
        )
    )
    simulation.simulate_until_max_customers(customers)
    return np.mean([record.waiting_time for record in simulation.get_all_records()])


def cimba_model(rate, servers=1, lognormal=False):
    """A function of the customers. A counter for the line is cimba's fastest form."""
    import cimba
    from cimba.inputs import dist

    class Model(cimba.Model):
        gap: cimba.Input[float] = dist.exponential(mean=1 / rate)
        service: cimba.Input[float] = (
            dist.lognormal(mean=-(SIGMA**2) / 2, sigma=SIGMA)
            if lognormal
            else dist.exponential(mean=1)
        )
        line: cimba.Container
        length: cimba.Output[float]

        @cimba.process
        def door(self):
            while True:
                cimba.hold(self.gap.next())
                self.line.put(1)

        @cimba.process(copies=servers)
        def server(self):
            while True:
                self.line.get(1)
                cimba.hold(self.service.next())

        @cimba.on_end
        def measure(self):
            self.length = self.line.mean_level()

    model = Model()

    def run(customers):
        window = cimba.Window(warmup=0, duration=customers / rate)
        results = cimba.Experiment(model, replications=1, window=window, seed=1).run(workers=1)
        return results[model].length.values.item() / rate

    return run
