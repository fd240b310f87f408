"""Whole runs of models whose draws are watched, against exact values."""

import math
import random

import numpy as np
import pytest
import simpy

import stopping
from simulators import exact
from stopping import watch
from stopping.adapters import SimPyModel
from tests.checks import assert_agrees
from tests.studies.watched_twin import Clinic, Stage

pytestmark = pytest.mark.filterwarnings("ignore::stopping.PrecisionWarning")


def desk(gaps, services):
    """M/M/2 at 1.4, with one helper for both kinds of draw."""
    env = simpy.Environment()
    servers = simpy.Resource(env, 2)

    def after(rng, mean):
        return env.timeout(rng.expovariate(1 / mean))

    def customer():
        with servers.request() as turn:
            yield turn
            yield after(services, 1)

    def door():
        while True:
            yield after(gaps, 1 / 1.4)
            env.process(customer())

    env.process(door())
    return env, SimPyModel(env, servers)


@pytest.mark.parametrize("method", ["batch_means", "regenerative"])
def test_simpy_takes_the_same_path_to_a_narrower_interval(method):
    def run(**options):
        rng = watch(random.Random(1))
        env, model = desk(rng, rng)
        options |= {"method": method, "rtol": 1e-3, "max_observations": 12_000}
        return stopping.run(model, ["wait", "queue_length"], **options), env.now, rng.random()

    (watched, *end), (plain, *plain_end) = run(), run(controls=False)
    assert end == plain_end
    assert "variance cut" in str(watched)
    for name, estimate in watched.items():
        assert_agrees(estimate, exact.mmck(1.4, 1, 2)[name])
        assert estimate.half_width < plain[name].half_width / 1.5
        assert plain[name].variance_reduction is None


def lindley(monitor, gaps, services, customers):
    wait = 0.0
    for _ in range(customers):
        wait = max(wait + services.exponential(0.7) - gaps.exponential(1), 0)
        monitor.record(wait=wait)
    return monitor.result()["wait"]


@pytest.mark.parametrize("controls", [True, False])
def test_a_monitor_listens_while_it_runs(controls):
    rng, monitor = watch(np.random.default_rng(2)), stopping.Monitor(rtol=1e-3, controls=controls)
    estimate = lindley(monitor, rng, rng, 20_000)
    assert_agrees(estimate, 0.49 / 0.3)
    assert estimate.variance_reduction > 5 if controls else estimate.variance_reduction is None


def test_streams_that_share_a_seed_do_not_bias_the_answer():
    """Each service is then 0.7 times the gap before it, which the wait had already shown."""

    def run(controls):
        gaps, services = (watch(np.random.default_rng(3)) for _ in range(2))
        gaps.exponential()
        return lindley(stopping.Monitor(rtol=1e-3, controls=controls), gaps, services, 20_000)

    assert_agrees(run(True), run(False).value)


def project(rng):
    """Three tasks in turn, of which the last is done over one time in five."""
    rng = watch(rng)
    total = math.sqrt(rng.exponential(4)) + rng.triangular(1, 2, 6, size=2).sum()
    return total + 3 * (rng.choice(["done", "again"], p=[0.8, 0.2]) == "again")


def test_replications_gain_and_do_not_depend_on_the_workers():
    def run(**options):
        return stopping.run(stopping.Replications(project), rtol=0.005, rng=4, **options)

    watched, plain = run(), run(controls=False)
    assert_agrees(watched["value"], math.sqrt(math.pi) + 6.6)
    assert watched.observations < plain.observations / 3
    assert run(workers=2)["value"] == watched["value"]


def test_the_rng_of_an_antithetic_pair_passes_through():
    pairs = stopping.Replications(lambda rng: watch(rng).exponential(2), antithetic=True)
    assert_agrees(stopping.run(pairs, rng=5)["value"], 2)


def test_listening_stops_where_it_cannot_help():
    def heard(draw, **options):
        orders = []

        class Source:
            def plan(self, request):
                def blocks(order):
                    orders.append(order.controls)
                    values, scores = draw(*order.rng.normal(size=(2, order.size)))
                    controls = {"z": scores} if order.controls else {}
                    yield stopping.protocol.Block({"y": values}, controls=controls)

                return stopping.protocol.Plan(draw=blocks, method="batch_means", sequential=True)

        stopping.run(Source(), rng=6, **options)
        return orders

    assert all(heard(lambda a, b: (1 + a + b / 2, a), rtol=0.004))
    assert not any(heard(lambda a, b: (1 + a, b), rtol=0.004)[2:])
    assert not any(heard(lambda a, b: (1 + a + b / 2, a), rtol=0.1)[3:])


def test_the_twin_of_the_studies_agrees_with_theory():
    clinic = Clinic(1.0, (Stage(2, 1.5), Stage(1, 1.0, sigma=0.5, share=0.6)), idle_places=3)
    result = stopping.run(clinic, rtol=0.03, rng=7)
    assert_agrees(result["wait1"], exact.mmck(1, 1 / 1.5, 2)["wait"])
    assert_agrees(result["wait2"], 0.6 * math.exp(0.25) / 0.8)
