import random
import time

import pytest

import stopping
from simulators import Exponential, Queue
from stopping import Replications, Stream, sweep
from tests.studies import series


def normal(mean, spread):
    return Replications(lambda rng: rng.normal(mean, spread))


SCENARIOS = {"calm": normal(10, 1), ("wild", 2): normal(10, 5), None: normal(20, 5)}


def test_each_scenario_stops_at_its_own_target_whoever_else_is_there():
    results = sweep(SCENARIOS, atol=0.3, rng=1)
    assert (list(results), results.converged) == (list(SCENARIOS), True)
    assert results["wild", 2].observations == pytest.approx((1.96 * 5 / 0.3) ** 2, rel=0.25)
    assert results["calm"].observations < results["wild", 2].observations / 3
    assert sweep({"calm": SCENARIOS["calm"]}, atol=0.3, rng=1)["calm"] == results["calm"]
    assert sweep(SCENARIOS, atol=0.3, rng=1, workers=2) == results


@pytest.mark.parametrize("draw", [lambda rng: rng.random(), lambda rng: random.random()])
def test_scenarios_stay_in_step_however_many_numbers_each_uses(draw):
    def scenario(log, extra):
        def model(rng):
            log.append([draw(rng) for _ in range(1 + extra)][0])  # noqa: RUF015
            return log[-1] ** (1 + extra)

        return Replications(model)

    a, b = [], []
    sweep({"a": scenario(a, 0), "b": scenario(b, 3)}, rtol=0.1)
    assert len(set(a)) == len(a) < len(b)
    assert a == b[: len(a)]


def test_sources_of_every_method_may_be_mixed():
    queue = Queue(Exponential(rate=0.5), Exponential(mean=1))
    waits = ({"wait": wait} for wait in series.waits(1, 0.5))
    results = sweep({"tours": queue, "stream": Stream(waits)}, "wait", rtol=0.1, rng=1)
    assert [each["wait"].value for each in results.values()] == pytest.approx([1, 1], rel=0.2)


def test_one_checkpoint_holds_them_all_and_more_may_be_added(short, tmp_path):
    options = {"atol": 0.3, "checkpoint": tmp_path / "sweep.json"}
    first = dict(list(SCENARIOS.items())[:2])
    stopped = short(sweep, first, rng=1, max_observations=150, **options)
    assert stopped["wild", 2].observations == 150
    assert sweep(SCENARIOS, **options) == sweep(SCENARIOS, atol=0.3, rng=1)
    with pytest.raises(ValueError, match="another model"):
        sweep({"calm": normal(11, 1)}, **options)
    with pytest.raises(ValueError, match="several runs"):
        stopping.run(SCENARIOS["calm"], **options)
    with pytest.raises(TypeError, match="text or numbers"):
        sweep({object(): normal(1, 1)}, **options)


def test_a_deadline_is_shared_and_leaves_none_with_nothing(short):
    slow = {k: Replications(lambda rng, k=k: time.sleep(0.001) or rng.normal(k)) for k in range(3)}
    results = short(sweep, slow, atol=1e-4, max_seconds=1)
    assert all(each.reason == "budget" and each.observations >= 10 for each in results.values())
    assert sum(each.observations for each in results.values()) <= 1000


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_what_was_finished_survives_an_error_or_ctrl_c(error):
    def failing(rng):
        calls.append(1)
        if len(calls) > 3000:
            raise error
        return rng.normal(10, 50)

    calls = []
    with pytest.raises(error) as caught:
        sweep({"calm": normal(10, 1), "failing": Replications(failing)}, rng=1)
    assert [each.reason for each in caught.value.result.values()] == ["precision", "interrupted"]
    assert error is KeyboardInterrupt or "'failing'" in " ".join(caught.value.__notes__)


def test_groups_within_scenarios():
    def scenario(mean):
        return Replications(lambda rng: {"g": (g := rng.integers(2)), "x": rng.normal(mean + g)})

    results = sweep({"a": scenario(10), "b": scenario(20)}, by="g", atol=0.2, rng=1)
    assert results.by == ("scenario", "g")
    means = {key: round(each["x"].value) for key, each in results.items()}
    assert means == {("a", 0): 10, ("a", 1): 11, ("b", 0): 20, ("b", 1): 21}


def test_a_lambda_that_missed_its_loop_s_values_is_pointed_out():
    scenarios = {mean: Replications(lambda rng: rng.normal(mean)) for mean in (10, 20)}  # noqa: B023
    with pytest.warns(UserWarning, match=r"\[10, 20\] gave the very same output"):
        sweep(scenarios)
    assert not sweep(SCENARIOS).notes


def test_bad_scenarios_are_refused_before_any_is_run():
    with pytest.raises(TypeError, match="map names"):
        sweep([normal(1, 1)])
    with pytest.raises(ValueError, match="empty"):
        sweep({})
    with pytest.raises(TypeError, match="cannot run a function") as caught:
        sweep({"a": Replications(lambda rng: 1 / 0), "b": lambda rng: 1})
    assert "'b'" in caught.value.__notes__[0]
