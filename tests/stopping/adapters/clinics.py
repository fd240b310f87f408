"""One queueing model, written in the ordinary way in each of the three libraries.

Each builder gives the same handles, so that one test can serve all the adapters.
"""

import itertools
import math
import random
import warnings
from types import SimpleNamespace

import ciw
import salabim
import simpy

import stopping
from stopping.adapters import CiwModel, SalabimModel, SimPyModel


def _times(seed, rate, count, hiccup):
    """Exponential times. `hiccup(n)` is called before the nth."""
    rng = random.Random(seed)
    for n in itertools.count() if count is None else range(count):
        if hiccup:
            hiccup(n)
        yield rng.expovariate(rate)


def in_simpy(rate, servers=1, *, seed=1, patience=None, room=None, count=None, hiccup=None):
    """`records` gives (arrival, wait or None, exit) for each customer who has left."""
    env, records, rng = simpy.Environment(), [], random.Random(f"service {seed}")
    desk = simpy.Resource(env, servers)

    def customer():
        came = env.now
        with desk.request() as request:
            if room is not None and len(desk.queue) > room:
                records.append((came, None, came))
                return
            yield request if patience is None else request | env.timeout(rng.expovariate(patience))
            wait = env.now - came if request.triggered else None
            if request.triggered:
                yield env.timeout(rng.expovariate(1))
        records.append((came, wait, env.now))

    def door():
        for gap in _times(seed, rate, count, hiccup):
            yield env.timeout(gap)
            env.process(customer())

    env.process(door())
    return SimpleNamespace(
        source=SimPyModel(env, desk),
        now=lambda: env.now,
        run_until=env.run,
        records=lambda: list(records),
        statistics=lambda: None,
    )


def in_ciw(rate, servers=1, *, seed=1, patience=None, room=None, count=None, hiccup=None):
    gaps = _times(seed, rate, count, hiccup)

    class Gaps(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return next(gaps, math.inf)

    ciw.seed(seed + 10**6)
    network = ciw.create_network(
        arrival_distributions=[Gaps()],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[servers],
        queue_capacities=[math.inf if room is None else room],
        reneging_time_distributions=[patience and ciw.dists.Exponential(patience)],
    )
    simulation = ciw.Simulation(network)
    return SimpleNamespace(
        source=CiwModel(simulation),
        now=lambda: simulation.current_time,
        run_until=simulation.simulate_until_max_time,
        records=lambda: [
            (r.arrival_date, r.waiting_time if r.record_type == "service" else None, r.exit_date)
            for r in simulation.get_all_records()
        ],
        statistics=lambda: simulation.transitive_nodes[0].server_utilisation,
    )


def in_salabim(
    rate, servers=1, *, seed=1, patience=None, room=None, count=None, hiccup=None, yieldless=True
):
    env = salabim.Environment(yieldless=yieldless)
    desk, records = salabim.Resource(capacity=servers), []
    rng = random.Random(f"service {seed}")

    def limit():
        if room is not None and len(desk.requesters()) >= room:
            return 0
        return patience and rng.expovariate(patience)

    def visit(self):
        came = env.now()
        yield self.request(desk, fail_delay=limit())
        wait = None if self.failed() else env.now() - came
        if not self.failed():
            yield self.hold(rng.expovariate(1))
            self.release()
        records.append((came, wait, env.now()))

    def admit(self):
        for gap in _times(seed, rate, count, hiccup):
            yield self.hold(gap)
            Customer()

    def without_yields(steps):
        return lambda self: list(steps(self))

    class Customer(salabim.Component):
        process = without_yields(visit) if yieldless else visit

    class Door(salabim.Component):
        process = without_yields(admit) if yieldless else admit

    Door()
    monitors = desk.requesters().length, desk.requesters().length_of_stay, desk.occupancy
    return SimpleNamespace(
        source=SalabimModel(env, desk),
        now=env.now,
        run_until=lambda time: env.run(till=time),
        records=lambda: list(records),
        statistics=lambda: [[list(part) for part in each.tx()] for each in monitors],
    )


def in_salabim_with_yields(*args, **keywords):
    return in_salabim(*args, **keywords, yieldless=False)


LIBRARIES = [in_simpy, in_ciw, in_salabim, in_salabim_with_yields]


def first(source, arrivals, metrics):
    """Plain averages over so many arrivals, with no controls and nothing dropped as warm-up."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stopping.PrecisionWarning)
        result = stopping.run(
            source, metrics, rtol=1e-9, max_observations=arrivals, warmup=0, controls=False
        )
    return {label: estimate.value for label, estimate in result.items()}


def briefly(source, metrics=None, **options):
    """A run with a low floor, for models that are known to have nothing slow in them."""
    return stopping.run(source, metrics, min_observations=1000, **options)


def agrees(result, exact):
    """The run converged, and each exact value is within four standard errors."""
    assert result.converged
    for label, value in exact.items():
        assert abs(result[label].value - value) < 4 * result[label].standard_error, label
