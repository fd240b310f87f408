import pytest
import simpy

import stopping
from stopping.adapters import SimPyModel, _overload
from tests.stopping.adapters.clinics import agrees, briefly, in_ciw, in_salabim, in_simpy
from tests.stopping.adapters.processes import arrivals, use


@pytest.fixture(autouse=True)
def short_lines(monkeypatch):
    monkeypatch.setattr(_overload, "LONG_LINE", 200)


def overloaded(source, metric, **options):
    with pytest.warns(stopping.PrecisionWarning, match="overloaded"):
        result = briefly(source, [metric], rtol=0.15, **options)
    assert result.reason == "not_stationary"
    assert not result[metric].converged
    return result.observations


@pytest.mark.parametrize(
    ("build", "metric"),
    [(in_simpy, "wait"), (in_simpy, "utilization"), (in_ciw, "blocked"), (in_salabim, "wait")],
)
def test_overload_is_noticed_soon(build, metric):
    assert overloaded(build(1.4).source, metric) < 2500


def shut_for(length, service):
    """Arrivals at rate 1 to a desk that works only in the last fifth of each cycle."""
    env = simpy.Environment()
    desk = simpy.Resource(env)

    def visit(rng):
        with desk.request() as request:
            yield request
            yield env.timeout(max(length - env.now % (1.25 * length), 0) + service)

    arrivals(env, 1, visit)
    return SimPyModel(env, desk)


@pytest.mark.parametrize("length", [250, 700, 1500])
def test_a_line_that_clears_in_each_cycle_is_not_overloaded(length):
    result = briefly(shut_for(length, 0.16), "wait", rtol=0.1)
    assert result.converged
    assert result["wait"].value == pytest.approx(length / 2 / 0.84 / 1.25, rel=0.05)  # As a fluid.


@pytest.mark.parametrize("cycle", [None, 500])
def test_one_that_never_quite_clears_is(cycle):
    assert overloaded(shut_for(400, 0.3), "wait", cycle=cycle) < 6000


def test_so_is_a_desk_that_never_opens():
    assert overloaded(shut_for(1e9, 1), "queue_length") < 2500


def test_a_long_rush_is_waited_out_if_its_cycle_is_given():
    def rush():
        env = simpy.Environment()
        desk = simpy.Resource(env)

        def visit(rng):
            if env.now % 1500 < 700:
                yield from use(env, desk, rng.expovariate(1.2))

        arrivals(env, 2, visit)
        return SimPyModel(env, desk)

    overloaded(rush(), "utilization")
    exact = {"utilization": 700 * 2 / 1.2 / 1500}
    agrees(briefly(rush(), exact, cycle=1500, min_tours=12), exact)


def test_a_line_that_levels_off_is_not_overloaded():
    env = simpy.Environment()
    desk = simpy.Resource(env)

    def visit(rng):
        if len(desk.queue) < 300:
            yield from use(env, desk, 1)

    arrivals(env, 10, visit)
    assert briefly(SimPyModel(env, desk), "wait")["wait"].value == pytest.approx(300, rel=0.01)


def test_only_a_resource_that_a_metric_names_counts():
    def shop():
        env = simpy.Environment()
        till, repairs = simpy.Resource(env), simpy.Resource(env)
        arrivals(env, 0.5, lambda rng: use(env, till, rng.expovariate(1)))
        arrivals(env, 0.5, lambda rng: use(env, repairs, 4), seed=2)
        return SimPyModel(env, till=till, repairs=repairs)

    result = briefly(shop(), "till.utilization", rtol=0.1)
    agrees(result, {"till.utilization": 0.5})
    assert "The line at repairs grew" in " ".join(result.notes)
    overloaded(shop(), "repairs.utilization")
