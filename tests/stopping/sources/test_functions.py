"""Tours, Replications and Stratified."""

import itertools
import math
import random
from collections import Counter, namedtuple

import numpy as np
import pytest
from scipy import stats

import stopping
from stopping import Replications, Stratified, Tours
from tests.checks import assert_agrees


def test_tours_may_be_compiled():
    import numba

    Totals = namedtuple("Totals", ["lost", "arrivals"])

    @numba.njit
    def tour(rng):
        lost = rng.geometric(1 / 3) - 1.0
        return Totals(lost, lost + 1)

    assert_agrees(stopping.run(Tours(tour), "lost / arrivals", rng=1)["lost / arrivals"], 2 / 3)


def test_a_function_may_return_one_dictionary_again_and_again():
    shared = {}

    def model(rng):
        shared["x"] = rng.exponential()
        return shared

    assert_agrees(stopping.run(Replications(model), rng=1)["x"], 1)


@pytest.mark.parametrize("bad", [math.nan, math.inf, None, "3"])
def test_a_bad_value_is_named_with_its_position(bad):
    count = itertools.count(1)
    source = Tours(lambda rng: {"x": bad if next(count) == 300 else rng.exponential()})
    with pytest.raises((ValueError, TypeError), match=f"'x' is {bad!r} at tour 300") as caught:
        stopping.run(source, rng=1)
    assert 280 < caught.value.result.tours < 300


@pytest.mark.parametrize("when", [2, 300])
def test_keys_must_not_change(when):
    count = itertools.count(1)
    source = Tours(lambda rng: {"x": rng.random()} | ({"y": 1} if next(count) >= when else {}))
    with pytest.raises(ValueError, match=r"\['x'\].*\['x', 'y'\]"):
        stopping.run(source, rtol=0.01, rng=1)


def test_a_vectorized_function_must_fill_the_order():
    with pytest.raises(ValueError, match="3 entries"):
        stopping.run(Tours(lambda rng, n: {"x": rng.random(3)}, vectorized=True))


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_what_was_learnt_survives_an_exception(error):
    count = itertools.count()

    def model(rng):
        if next(count) == 500:
            raise error
        return rng.exponential()

    with pytest.raises(stopping.Interrupted if error is KeyboardInterrupt else error) as caught:
        stopping.run(Replications(model), rng=1)
    assert caught.value.result.reason == "interrupted"
    assert_agrees(caught.value.result["value"], 1)


def test_integer_seeds():
    source = Replications(lambda seed: random.Random(seed).expovariate(2), integer_seed=True)
    assert_agrees(stopping.run(source, rng=1)["value"], 0.5)


def test_a_model_that_ignores_its_seed_is_told_so_soon(short):
    result = short(stopping.run, Replications(lambda rng: random.Random(42).random()))
    assert (result.reason, result.observations < 200) == ("no_variation", True)
    assert "ignoring its seed" in " ".join(result.notes)


def test_quantiles_of_whole_numbers_may_be_exact():
    metric = "quantile(value, 0.9)"
    estimate = stopping.run(Replications(lambda rng: rng.poisson(3)), metric, rng=1)[metric]
    assert estimate.low == estimate.value == estimate.high == stats.poisson.ppf(0.9, 3)


def test_a_control_gives_the_reduction_that_theory_does():
    def model(rng):
        u = rng.random()
        return {"y": math.exp(u), "u": u}

    result = stopping.run(Replications(model, controls={"u": 0.5}), rtol=0.001, rng=1)
    variance = (math.e**2 - 1) / 2 - (math.e - 1) ** 2
    assert list(result) == ["y"]
    assert_agrees(result["y"], math.e - 1)
    expected = variance / (variance - 12 * (1.5 - math.e / 2) ** 2)
    assert result["y"].variance_reduction == pytest.approx(expected, rel=0.2)


def test_a_long_vector_of_controls_beats_its_sum():
    slopes = np.linspace(0, 1, 40)

    def model(rng):
        x = rng.exponential(size=40)
        return {"y": x @ slopes + rng.normal(0, 0.3), "x": x}

    estimate = stopping.run(Replications(model, {"x": np.ones(40)}), atol=0.008, rng=1)["y"]
    assert_agrees(estimate, 20)
    assert 20 < estimate.variance_reduction < 1 + slopes @ slopes / 0.09  # The sum alone gives 4.


def test_antithetic_pairs():
    source = Replications(lambda rng: rng.exponential(), antithetic=True)
    result = stopping.run(source, rtol=0.015, rng=1)
    assert result.observations == result.tours
    assert_agrees(result["value"], 1)
    assert result["value"].variance_reduction == pytest.approx(1 / (2 - math.pi**2 / 6), rel=0.2)


def test_antithetic_runs_refuse_what_is_not_an_inverse_transform():
    with pytest.raises(AttributeError, match=r"rng\.shuffle"):
        stopping.run(Replications(lambda rng: rng.shuffle([1, 2]), antithetic=True))


def shifted(by):
    def model(rng):
        x = rng.normal(by)
        return {"x": x, "weight": math.exp(by * by / 2 - by * x)}

    return Replications(model, likelihood_ratio="weight")


def test_likelihood_ratios():
    estimate = stopping.run(shifted(5), "P(x > 5)", rng=1)["P(x > 5)"]
    p = stats.norm.sf(5)
    assert_agrees(estimate, p)
    expected = p / (math.exp(25) * stats.norm.sf(10) - p * p)
    assert estimate.variance_reduction == pytest.approx(expected, rel=0.15)


def test_too_strong_a_change_of_measure_is_seen_in_the_weights(short):
    result = short(stopping.run, shifted(9), "P(x > 3)", atol=1e-3, max_observations=5000, rng=1)
    assert "milder" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("allocation", "share"), [("proportional", 0.2), ("dynamic", 0.2 * 9 / (0.2 * 9 + 0.8))]
)
def test_runs_go_to_the_strata_as_asked(allocation, share):
    runs = Counter()

    def model(rng, stratum):
        runs[stratum] += 1
        return rng.normal([10, None, 30][stratum], [1, None, 9][stratum])

    source = Stratified(model, [0.8, 0, 0.2], allocation=allocation)
    assert_agrees(stopping.run(source, rtol=0.005, rng=1)["value"], 14)
    assert runs[2] / runs.total() == pytest.approx(share, rel=0.15)


def test_a_stratum_that_starts_constant_is_not_starved():
    def model(rng, stratum):
        return 100.0 * (rng.random() < 0.02) if stratum else rng.normal(1, 0.01)

    report = stopping.audit(Stratified(model, [0.5, 0.5]), {"value": 1.5}, runs=8, rtol=0.2, rng=1)
    assert report.coverage["value"] >= 0.75


def test_probabilities_must_sum_to_one():
    with pytest.raises(ValueError, match=r"sum to 0\.9"):
        Stratified(lambda rng, stratum: 1.0, [0.5, 0.4])
