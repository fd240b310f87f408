"""What a result says of itself must be true of the data."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stopping
from simulators import Exponential, Queue
from stopping import Replications, Stream


def said(result):
    return " ".join(result.notes)


def day(rng):
    return {"wait": rng.gamma(40), "never": 0, "always": 1, "fixed": 4.37, "noise": rng.normal()}


@pytest.mark.parametrize(("metric", "value"), [("never", 0), ("always", 1)])
def test_a_share_that_never_varies_meets_an_absolute_target(metric, value):
    result = stopping.run(Replications(day), ["wait", metric], atol={metric: 0.02}, rng=1)
    assert result.tours == pytest.approx(math.log(0.05) / math.log(0.98), rel=0.06)
    bound = stats.binomtest(0, result.tours, alternative="less").proportion_ci().high
    ends = sorted([value, abs(value - bound)])
    assert [result[metric].low, result[metric].high] == pytest.approx(ends)
    assert f"{metric}: it never varied, so it was read as a share" in said(result)


def test_a_proportion_of_one_meets_a_relative_target():
    assert stopping.run(Replications(day), "P(wait > 0)", rng=1).tours < 70


def test_a_long_run_of_zeros_counts_as_few_trials():
    found = stopping.run(Stream(np.zeros(10**6)), atol=0.02)["value"]
    assert found.low == 0 < 0.015 < found.high <= 0.02


@pytest.mark.parametrize("hopeless", ["never", "fixed", "noise"])
def test_a_hopeless_metric_does_not_hold_the_others_for_long(short, hopeless):
    result = short(stopping.run, Replications(day), ["wait", hopeless], rng=1)
    assert result["wait"].converged
    assert result.tours < 2000
    assert "ignoring its seed" not in said(result)


def test_a_hopeless_metric_does_not_end_a_run_that_others_need(short):
    rng = np.random.default_rng(1)
    rows = {"climb": np.arange(10.0**6), "x": rng.normal(1, 1, 10**6)}
    result = short(stopping.run, Stream(rows), rtol=0.003)
    assert (result.reason, result["x"].converged) == ("not_stationary", True)


@pytest.mark.parametrize("count", [20, 30])
def test_a_short_file_of_replications_says_what_it_could_have_missed(count):
    values = np.random.default_rng(1).normal(10, 0.6, count)
    result = stopping.analyze(values, method="independent")
    assert f"rarer than 1 replication in {1 / (1 - 0.05 ** (1 / count)):.0f} " in said(result)


def test_runs_that_share_a_seed(short):
    one = np.random.default_rng(1).exponential(3, 500)
    frame = pd.DataFrame({"run": np.repeat(range(30), 500), "wait": np.tile(one, 30)})
    notes = said(short(stopping.analyze, frame, "wait"))
    assert f"came to {one.mean():.6g} in every replication" in notes
    assert "one seed" in notes
    assert "max_observations" not in notes


def test_a_series_that_alternates_was_never_its_mean(short):
    assert "came to 1.5 in every stretch" in said(
        short(stopping.analyze, np.tile([1.0, 2.0], 1000))
    )


def test_one_note_serves_the_metrics_that_share_a_cause(short):
    frame = pd.DataFrame(np.random.default_rng(1).exponential(size=(50, 3)), columns=list("abc"))
    result = short(stopping.analyze, frame, method="independent")
    [note] = [note for note in result.notes if "half-width" in note]
    assert note.startswith("a, b, c: ")
    assert "replications in all" in note


def test_a_budget_below_the_floor_names_the_way_round(short):
    values = np.random.default_rng(1).normal(10, 1, 20_000)
    assert "min_observations" in said(short(stopping.run, Stream(values), max_observations=5000))
    assert stopping.run(Stream(values), min_observations=3000).observations in range(3000, 3200)
    assert stopping.run(Stream(values[:500])).observations == 500


def test_min_observations_takes_the_place_of_the_floor_on_replications():
    source = Replications(lambda rng: rng.normal(10, 0.01))
    assert [stopping.run(source, min_observations=n, rng=1).tours for n in (15, 500)] == [15, 500]


def test_the_bound_on_a_share_goes_on_shrinking_when_tours_come_in_bundles():
    roomy = Queue(Exponential(rate=10), Exponential(mean=1), 70, 70)
    result = stopping.run(roomy, "lost", atol=2e-4, max_observations=10**7, rng=1)
    assert result["lost"].low == 0 < result["lost"].high <= 2e-4


def test_a_target_that_was_meant_as_a_percentage_is_pointed_out():
    assert "for ±5%, give 0.05" in said(stopping.run(Replications(day), "wait", rtol=5, rng=1))


def test_a_level_that_was_dropped_is_named():
    steps, noise = np.arange(40_000), np.random.default_rng(1).normal(size=40_000)
    night = stopping.analyze(10 + 5 * (steps >= 2000) + noise)
    assert night.converged
    assert any("give cycle" in note for note in night.notes)
    assert not stopping.analyze(15 - 5 * np.exp(-steps / 500) + noise).notes
