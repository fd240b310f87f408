import math
import warnings

import numpy as np
import pytest
from scipy import stats

import stopping
from simulators import Exponential, Queue
from stopping import Replications, Stream
from tests.checks import assert_agrees
from tests.studies import series


def scaled(mean):
    return Replications(lambda rng: rng.exponential(mean, rng.integers(1, 4))[0])


def test_replications_share_their_random_numbers():
    result = stopping.compare(scaled(1), scaled(1.1), rtol=0.1, rng=1)
    assert_agrees(result["value"], -0.1)
    assert result["value"].variance_reduction == pytest.approx((1 + 1.21) / 0.01)
    assert "b is larger than a" in result.notes[0]


def test_queues_with_every_kind_of_metric():
    a, b = (Queue(Exponential(rate=rate), Exponential(mean=1)) for rate in (0.8, 0.75))
    exact = {
        "wait": 4 - 3,
        "queue_length": 3.2 - 2.25,
        "P(wait > 5)": 0.8 * math.exp(-1) - 0.75 * math.exp(-1.25),
        "quantile(wait, 0.9)": math.log(8) / 0.2 - math.log(7.5) / 0.25,
    }
    result = stopping.compare(a, b, list(exact), rng=1)
    for metric, value in exact.items():
        assert_agrees(result[metric], value)
    plain = stopping.compare(a, b, "P(wait > 5)", controls=False, rng=1)
    assert plain["P(wait > 5)"].variance_reduction > 3


def test_two_long_runs():
    a, b = Stream(series.waits(1, 0.6)), Stream(series.waits(2, 0.5))
    result = stopping.compare(a, b, rtol=0.1)
    assert result.method == "batch_means"
    assert_agrees(result["value"], 1.5 - 1)


def test_no_difference_cannot_be_told(short):
    a, b = Replications(lambda rng: rng.normal()), Replications(lambda rng: -rng.normal())
    result = short(stopping.compare, a, b, max_observations=1000, confidence=0.9999, rng=1)
    assert "cannot yet tell" in result.notes[0]


def test_identical_scenarios(short):
    result = short(stopping.compare, scaled(1), scaled(1), atol=0.1, max_observations=500)
    assert result.reason == "no_variation"
    assert "cannot yet tell" in result.notes[0]


def test_a_comparison_ends_when_either_side_does(short):
    a, b = Stream([1.0, 2.0] * 50), Stream(series.waits(1))
    assert short(stopping.compare, a, b).reason == "exhausted"


@pytest.mark.parametrize("target", [{"rtol": 1}, {"rtol": 0.7}, {"atol": 0.1}])
def test_equal_scenarios_seldom_get_a_winner(target):
    def winner(seed):
        a, b = (Stream(series.slow_under_noise(2 * seed + side, 0.5, 1, 0)) for side in (0, 1))
        result = stopping.compare(a, b, min_observations=1000, max_observations=50_000, **target)
        return "is larger than" in result.notes[0]

    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        assert sum(map(winner, range(40))) <= stats.binom.ppf(0.95, 40, 0.05)


def test_each_long_run_drops_the_whole_warmup():
    rng = np.random.default_rng(1)
    a, b = (np.append(np.full(5000, 1e3), rng.normal(mean, 1, 10**5)) for mean in (12, 10))
    result = stopping.compare(Stream(a), Stream(b), warmup=5000)
    assert result.warmup == 5000
    assert_agrees(result["value"], 2)


def twins(draw):
    """Two scenarios of one law, whose shared random numbers are out of step."""
    return Replications(draw), Replications(lambda rng: (rng.random(), draw(rng))[1])


def test_a_quantile_beyond_the_data_has_no_narrow_difference():
    pair = twins(lambda rng: rng.exponential(100))
    with pytest.warns(stopping.PrecisionWarning):
        result = stopping.compare(*pair, "quantile(value, 0.999)", max_observations=400, rng=1)
    assert result["quantile(value, 0.999)"].half_width == math.inf
    assert "cannot yet tell" in result.notes[0]


@pytest.mark.parametrize("seed", range(4))
def test_tied_medians_name_no_winner(seed):
    pair = twins(lambda rng: rng.integers(1, 7))
    result = stopping.compare(*pair, "quantile(value, 0.5)", atol=1, rng=seed)
    assert result["quantile(value, 0.5)"].low <= 0 <= result["quantile(value, 0.5)"].high


def test_whole_quantiles_differ_by_a_whole_number():
    pair = (Replications(lambda rng, mean=mean: rng.poisson(mean)) for mean in (2, 1))
    found = stopping.compare(*pair, "quantile(value, 0.5)", rng=1)["quantile(value, 0.5)"]
    assert (found.converged, found.low, found.high) == (True, 1, 1)
