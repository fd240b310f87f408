import contextlib
import math
import random

import numpy as np
import pytest
import simpy

import stopping
from stopping.adapters import SimPyModel, _path
from tests.stopping.adapters.clinics import agrees, first


def arrivals(env, rate, visit, count=10**9):
    rng = random.Random(1)

    def door():
        for _ in range(count):
            yield env.timeout(rng.expovariate(rate))
            env.process(visit(rng))

    env.process(door())


def use(env, resource, duration, *priority):
    with resource.request(*priority) as request, contextlib.suppress(simpy.Interrupt):
        yield request
        yield env.timeout(duration)


def tandem():
    env = simpy.Environment()
    nurse, doctor = simpy.Resource(env), simpy.Resource(env)

    def visit(rng):
        yield from use(env, nurse, rng.expovariate(2))
        yield from use(env, doctor, rng.expovariate(1))

    arrivals(env, 0.5, visit)
    return env, nurse, doctor


def test_named_resources_agree_with_jacksons_formula():
    env, nurse, doctor = tandem()
    exact = {"nurse.wait": 1 / 6, "doctor.wait": 1, "nurse.in_system": 1 / 3}
    exact |= {"doctor.utilization": 0.5, "P(doctor.in_system == 0 | nurse.in_system > 0)": 0.5}
    agrees(stopping.run(SimPyModel(env, {"nurse": nurse}, doctor=doctor), exact, rtol=0.15), exact)


def test_moving_on_to_the_next_resource_starts_no_tour():
    env, nurse, doctor = tandem()
    model = SimPyModel(env, nurse=nurse, doctor=doctor)
    result = stopping.run(model, ["doctor.wait"], method="regenerative", rtol=0.15)
    agrees(result, {"doctor.wait": 1})
    empty = 0.75 * 0.5
    assert result.tours / (result.observations / 2) == pytest.approx(empty, rel=0.1)


def test_priorities_agree_with_cobhams_formula():
    env = simpy.Environment()
    desk = simpy.PriorityResource(env)

    def visit(rng):
        urgent = rng.random() < 0.5
        yield from use(env, desk, 0.2 if urgent else 1.0, not urgent)

    arrivals(env, 1, visit)
    residual = (0.2**2 + 1) / 4
    exact = {"wait": (residual / 0.9 + residual / (0.9 * 0.4)) / 2}
    agrees(stopping.run(SimPyModel(env, desk), exact, rtol=0.1), exact)


def test_preemption_ends_a_visit_even_without_a_release():
    env = simpy.Environment()
    desk, stays = simpy.PreemptiveResource(env, 2), []

    def visit(rng):
        came, request = env.now, desk.request(rng.randrange(3))
        with contextlib.suppress(simpy.Interrupt):
            yield request
            yield env.timeout(rng.expovariate(1))
            desk.release(request)
        stays.append((request.usage_since - came, env.now - came))

    arrivals(env, 1.6, visit, count=800)
    ours = first(SimPyModel(env, desk), 10**4, ["wait", "sojourn", "queue_length / arrivals"])
    wait, sojourn = np.mean(stays, axis=0)
    assert list(ours.values()) == pytest.approx([wait, sojourn, wait])


def test_a_request_cancelled_by_hand_is_abandoned():
    env = simpy.Environment()
    desk, fates = simpy.Resource(env), []
    ask = desk.request  # Bound before the adapter attaches.

    def visit(rng):
        came, request = env.now, ask()
        yield request | env.timeout(1)
        fates.append((not request.triggered, env.now - came))
        if request.triggered:
            yield env.timeout(rng.expovariate(1))
            desk.release(request)
        else:
            request.cancel()

    arrivals(env, 1, visit, count=500)
    ours = first(SimPyModel(env, desk), 10**4, ["abandoned", "queue_length / arrivals"])
    assert list(ours.values()) == pytest.approx(np.mean(fates, axis=0))


def test_a_full_line_loses_the_request():
    env = simpy.Environment()
    desk = simpy.PriorityResource(env)
    desk.queue.maxlen = 1

    def visit(rng):
        with contextlib.suppress(RuntimeError):
            yield from use(env, desk, rng.expovariate(1))

    arrivals(env, 1, visit)
    agrees(stopping.run(SimPyModel(env, desk), ["lost"], rtol=0.1), {"lost": 1 / 3})


def test_unlimited_capacity_has_its_own_usual_metrics():
    env = simpy.Environment()
    park = simpy.Resource(env, math.inf)
    arrivals(env, 3, lambda rng: use(env, park, rng.expovariate(1)))
    agrees(stopping.run(SimPyModel(env, park), rtol=0.1), {"sojourn": 1, "in_system": 3})


@pytest.mark.parametrize("count", [0, 200])
def test_events_that_never_reach_the_resource_end_the_run(count, monkeypatch):
    monkeypatch.setattr(_path, "IDLE_EVENTS", 20_000)
    env = simpy.Environment()
    desk, other = simpy.Resource(env), simpy.Resource(env)
    arrivals(env, 0.5, lambda rng: use(env, desk, 1), count)
    arrivals(env, 0.5, lambda rng: use(env, other, 1))
    with pytest.warns(stopping.PrecisionWarning, match="no arrival at what is watched"):
        result = stopping.run(SimPyModel(env, desk), ["utilization"])
    assert (result.reason, result.observations) == ("exhausted", count)
    if count:
        assert result["utilization"].value == pytest.approx(0.5, abs=0.15)


def test_a_crowd_at_the_start_is_not_overload():
    env = simpy.Environment()
    desk = simpy.Resource(env)
    for _ in range(4000):
        env.process(use(env, desk, 1))
    assert first(SimPyModel(env, desk), 10**4, ["wait"]) == {"wait": 1999.5}


def test_sleeping_for_ever_ends_the_model():
    env = simpy.Environment()
    desk = simpy.Resource(env, 2)
    env.process(use(env, desk, math.inf))
    arrivals(env, 0.5, lambda rng: use(env, desk, 1), 100)
    ours = first(SimPyModel(env, desk), 10**4, ["sojourn", "in_system"])
    assert all(1 < value < 3 for value in ours.values())


def test_bad_arguments():
    env = simpy.Environment()
    desk = simpy.Resource(env)
    for error, text, args, named in [
        (TypeError, "a simpy.Environment, not an object of type Resource", (desk, env), {}),
        (TypeError, "type Event.*stopping.Monitor", (env, env.event()), {}),
        (TypeError, "type list", (env, [desk]), {}),
        (ValueError, "nothing to watch", (env,), {}),
        (ValueError, "another environment", (simpy.Environment(), desk), {}),
        (ValueError, "'a' and 'b' name the same", (env,), {"a": desk, "b": desk}),
        (ValueError, "'a' is given twice", (env, {"a": desk}), {"a": desk}),
        (ValueError, "every resource needs a name", (env, desk), {"a": desk}),
        (ValueError, "not 1", (env, {1: desk}), {}),
    ]:
        with pytest.raises(error, match=text):
            SimPyModel(*args, **named)
