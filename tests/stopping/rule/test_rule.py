import itertools
import math
import time

import numpy as np
import pytest
from scipy import stats

import stopping
from stopping import Replications, Tours
from stopping.metrics import Mean
from tests.checks import assert_agrees


def normals(mean=1.0, spread=1.0):
    return Tours(lambda rng, n: {"x": rng.normal(mean, spread, n)}, vectorized=True)


def pair(rng, n):
    return {"a": rng.normal(1, 0.1, n), "b": rng.normal(1, 1, n)}


@pytest.mark.parametrize(("mean", "spread"), [(1, 1), (-1, 1), (1e-250, 1e-250), (1e150, 1e150)])
def test_a_relative_target_costs_what_the_variance_implies(mean, spread):
    result = stopping.run(normals(mean, spread), rtol=0.02, rng=1)
    assert result.reason == "precision"
    assert result["x"].half_width <= 0.02 * abs(result["x"].value)
    assert result["x"].standard_error / spread == pytest.approx(result.tours**-0.5, rel=0.05)
    assert result.tours == pytest.approx((1.96 / 0.02) ** 2, rel=0.25)


def test_a_large_mean_with_a_small_spread():
    result = stopping.run(normals(1e9), atol=0.01, rng=1)
    assert_agrees(result["x"], 1e9)
    assert result["x"].standard_error == pytest.approx(result.tours**-0.5, rel=0.03)


def test_the_looser_of_rtol_and_atol_applies():
    assert stopping.run(normals(), rtol=1e-6, atol=0.1, rng=1).tours < 1000


def test_every_metric_must_meet_its_own_target():
    result = stopping.run(Tours(pair, vectorized=True), rtol={"a": 0.001, Mean("b"): 0.2}, rng=1)
    assert result["a"].half_width <= 0.001 * result["a"].value
    assert result.tours == pytest.approx(196**2, rel=0.25)


def test_joint_confidence_shares_the_error_between_metrics():
    result = stopping.run(Tours(pair, vectorized=True), joint=True, interval="classical", rng=1)
    t = stats.t.ppf(1 - 0.05 / 4, result.tours - 1)
    assert result["b"].half_width == pytest.approx(t * result["b"].standard_error)


def test_the_floor_adapts_and_can_be_fixed():
    source = Replications(lambda rng: rng.normal(1, 1e-6))
    loose, tight = (stopping.run(source, rtol=rtol, rng=1).tours for rtol in (0.1, 0.001))
    assert 60 <= loose <= 70 < 100 < tight
    assert stopping.run(source, min_tours=500, rng=1).tours >= 500
    assert stopping.run(source, min_tours=5, rng=1).tours <= 10


def test_the_floor_counts_only_tours_that_bear_on_the_metric():
    def tour(rng, n):
        seen = rng.random(n) < 0.001
        return {"y": seen * rng.normal(1, 1e-3, n), "n": seen}

    assert stopping.run(Tours(tour, vectorized=True), "y / n", rng=1).tours > 15_000


def test_an_observation_budget(short):
    result = short(stopping.run, normals(), rtol=0.001, max_observations=5000, rng=1)
    assert (result.reason, result.observations) == ("budget", 5000)
    assert result["x"].needed == pytest.approx(1960**2, rel=0.2)
    assert "max_observations" in " ".join(result.notes)


def test_a_time_budget_ends_even_a_tour_that_never_does(short):
    def endless(rng):
        while True:
            time.sleep(0.001)

    assert short(stopping.run, Tours(endless), max_seconds=0.05).reason == "budget"


@pytest.mark.parametrize(
    ("value", "options"),
    [*itertools.product([0.0, 0.1, 1.0], [{}, {"interval": "classical"}]), (0.1, {"atol": 0.1})],
)
def test_a_constant_is_never_converged(short, value, options):
    source = Tours(lambda rng, n: {"x": np.full(n, value)}, vectorized=True)
    result = short(stopping.run, source, max_observations=50_000, **options)
    assert result.reason == "no_variation"
    assert result["x"].value == pytest.approx(value)
    assert result["x"].half_width == math.inf


def test_an_event_never_seen_gets_the_rule_of_three(short):
    result = short(stopping.run, normals(), ["x", "P(x > 50)"], max_observations=30_000, rng=1)
    assert (result.reason, result["x"].converged) == ("no_variation", True)
    assert "up to 0.0001 " in result.notes[0]


def test_a_condition_that_never_holds(short):
    result = short(stopping.run, normals(), "P(x > 0 | x > 50)", max_observations=1000)
    assert math.isnan(result["P(x > 0 | x > 50)"].value)


def test_a_mean_of_zero_ends_by_itself_with_advice(short):
    result = short(stopping.run, Replications(lambda rng: rng.normal()), rng=1)
    assert result.reason == "budget"
    assert "atol" in result.notes[0]


def test_an_infinite_variance_is_recognised(short):
    result = short(stopping.run, Replications(lambda rng: rng.pareto(1.2)), rtol=0.3, rng=1)
    assert "heavy-tailed" in result.notes[0]


def test_one_seed_in_any_form_gives_one_result():
    drawn = stopping.run(normals())
    assert stopping.run(normals(), rng=drawn.seed) == drawn
    assert stopping.run(normals(), rng=np.random.SeedSequence(drawn.seed)) == drawn
    first = stopping.run(normals(), rng=np.random.default_rng(5))
    assert stopping.run(normals(), rng=np.random.default_rng(5)) == first != drawn


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 95}, "confidence.*95"),
        ({"rtol": 0}, "rtol.*0"),
        ({"rtol": math.nan}, "rtol.*nan"),
        ({"atol": -1}, "atol.*-1"),
        ({"rtol": "5%"}, "rtol.*'5%'"),
        ({"rtol": {"y": 0.1}}, "rtol names 'y'"),
        ({"method": "batch"}, "method.*'batch'"),
        ({"method": "batch_means"}, "does not suit"),
        ({"workers": 0}, "workers.*0"),
        ({"warmup": 10}, "warmup=10"),
        ({"rng": -1}, "rng.*-1"),
        ({"seed": 1}, "did you mean 'rng'"),
        ({"metrics": []}, "empty"),
        ({"metrics": [3]}, "not 3"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stopping.run(normals(), **options)


def test_a_bare_function_is_pointed_to_a_source():
    with pytest.raises(TypeError, match="Replications"):
        stopping.run(lambda rng: 1.0)


def waves(shape):
    rng = np.random.default_rng(1)
    steps = (np.arange(start, start + 2**15) for start in itertools.count(0, 2**15))
    return stopping.Stream(shape(each) + rng.normal(size=len(each)) for each in steps)


def test_a_rare_event_is_awaited_up_to_min_observations():
    calls = itertools.count(1)
    source = Replications(lambda rng: 5 + (next(calls) % 300 == 0))
    assert stopping.run(source, min_observations=2000, rng=1).converged


def test_a_slow_start_is_awaited_up_to_min_observations():
    source = waves(lambda step: 10 - 5 * np.exp(-step / 50_000))
    result = stopping.run(source, min_observations=3_000_000)
    assert result.converged
    assert_agrees(result["value"], 10)


def test_patience_is_counted_in_cycles():
    cycle = 1_100_000
    result = stopping.run(waves(lambda step: 9 + 2.0 * (step % cycle < cycle / 2)), cycle=cycle)
    assert result.converged
    assert_agrees(result["value"], 10)


def test_data_shorter_than_a_cycle_is_told_so():
    with pytest.warns(stopping.PrecisionWarning, match="two whole cycles"):
        stopping.analyze(np.random.default_rng(1).normal(10, size=500), cycle=1000)


def test_the_noise_of_one_seed_is_no_drift():
    waits = np.tile(np.random.default_rng(1).exponential(3, 500), 30)
    with pytest.warns(stopping.PrecisionWarning, match="share one seed"):
        result = stopping.analyze({"run": np.repeat(range(30), 500), "wait": waits}, "wait")
    assert not any("drift" in note for note in result.notes)
