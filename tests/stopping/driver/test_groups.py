import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopping
from simulators import Exponential, Queue
from stopping import Replications, Stratified, Stream
from stopping._driver import drive
from stopping._rule import Options
from stopping.protocol import Block, Plan
from tests.studies.day_cases import exact_by_period, poisson_day


class Blocks:
    """A finished path."""

    def __init__(self, *blocks, method="independent", **plan):
        self.blocks, self.method, self.rest = blocks, method, plan

    def plan(self, request):
        left = list(self.blocks)
        return Plan(
            draw=lambda order: [left.pop(0)] if left else [],
            method=self.method,
            sequential=True,
            **self.rest,
        )


def finished(source, metrics=None, **options):
    return drive(source, metrics, Options(**options), to_end=True)


ROW = st.tuples(st.sampled_from("abc"), st.integers(0, 99))


@given(st.lists(st.lists(ROW, max_size=5), min_size=1, max_size=25), st.integers(1, 12))
def test_groups_agree_with_a_ratio_estimator_on_each_group_s_own_replications(days, cut):
    rows = [(day, *row) for day, some in enumerate(days) for row in some]
    frame = pd.DataFrame(rows, columns=["day", "kind", "x"])
    ends = np.cumsum([len(some) for some in days])
    blocks = [
        Block(
            {"kind": part.kind.to_numpy(object), "x": part.x.to_numpy(float)},
            ends=ends[(start < ends) & (ends <= start + cut)] - start,
        )
        for start in range(0, len(frame), cut)
        for part in [frame[start : start + cut]]
    ]
    results = finished(Blocks(*blocks), "x", by="kind")
    assert list(results) == sorted(set(frame.kind))
    for kind, part in frame.groupby("kind"):
        totals, estimate = part.groupby("day").x.agg(["sum", "size"]), results[kind]["x"]
        assert (results[kind].tours, results[kind].observations) == (len(totals), len(part))
        assert estimate.value == pytest.approx(part.x.mean())
        residuals = totals["sum"] - part.x.mean() * totals["size"]
        if residuals.std() > 1e-9:
            error = residuals.std() * math.sqrt(len(totals)) / len(part)
            assert estimate.standard_error == pytest.approx(error)


def test_keys_are_text_whole_numbers_or_tuples_and_rows_without_one_are_noted():
    values = {
        "n": np.array([10.0, 2.5, 10.0, np.nan, 9.0]),
        "site": np.array(["b", "a", "b", "a", None]),
        "x": np.arange(5.0),
    }
    results = finished(Blocks(Block(values)), by="n")
    assert [(key, type(key)) for key in results] == [(2.5, float), (9, int), (10, int)]
    assert (list(results[10]), results[10]["x"].value) == (["x"], 1)
    assert results.notes == ("Some rows had no value of 'n', and are in no group.",)
    assert list(finished(Blocks(Block(values)), by=["site", "n"])) == [("a", 2.5), ("b", 10)]


def mixture(rng):
    kind = int(rng.random() < 0.2)
    return {"kind": kind, "x": rng.normal(5 + 5 * kind, 2)}


def test_a_run_goes_on_until_every_group_meets_its_target(tmp_path):
    options = {"by": "kind", "atol": 0.2, "rng": 1}
    results = stopping.run(Replications(mixture), "x", **options)
    assert results.converged
    assert [each["x"].value for each in results.values()] == pytest.approx([5, 10], abs=0.4)
    assert results[0]["x"].half_width < 0.13 < results[1]["x"].half_width <= 0.2
    assert results[1].history[-1].observations == results[1].observations

    options["checkpoint"] = tmp_path / "run.json"
    with pytest.warns(stopping.PrecisionWarning, match=r"for 0 \(budget\) and 1 more"):
        stopping.run(Replications(mixture), "x", max_observations=100, **options)
    assert stopping.run(Replications(mixture), "x", **options) == results
    with pytest.raises(ValueError, match="another by"):
        stopping.run(Replications(mixture), "x", **options | {"by": None})


def test_joint_intervals_hold_over_the_groups_too():
    source = Blocks(Block({"g": np.arange(400) % 4, "x": np.random.default_rng(1).random(400)}))
    joint = finished(source, by="g", joint=True)[0]
    assert joint.confidence == 0.95
    assert joint["x"].high == finished(source, by="g", confidence=1 - 0.05 / 4)[0]["x"].high


def test_strata_are_weighed_by_how_often_each_falls_in_the_group():
    def model(rng, stratum):
        return {"late": rng.random() < (0.1, 0.9, 0)[stratum], "x": rng.normal(10 * stratum + 10)}

    results = stopping.run(Stratified(model, [0.5, 0.25, 0.25]), by="late", rtol=0.02, rng=1)
    assert results[1]["x"].value == pytest.approx((0.05 * 10 + 0.225 * 20) / 0.275, rel=0.04)
    assert results[0]["x"].value == pytest.approx((4.5 + 0.5 + 7.5) / 0.725, rel=0.04)


def test_a_control_does_not_bias_a_group_that_selects_on_it():
    def model(rng):
        u = rng.random()
        return {"u": u, "high": u > 0.5, "x": u + rng.normal(0, 0.01)}

    results = stopping.run(Replications(model, {"u": 0.5}), "x", by="high", rng=1)
    assert results[1]["x"].value == pytest.approx(0.75, rel=0.1)


def test_a_warm_up_and_levels_are_counted_along_the_whole_path():
    x = np.arange(1000.0)
    block = Block({"g": x % 10 == 0, "x": x}, levels=["x"], durations=1 + x % 3)
    result = finished(Blocks(block, method="batch_means"), by="g", warmup=500)[1]
    kept = x[500::10]
    assert result["x"].value == pytest.approx(np.average(kept, weights=1 + kept % 3))
    assert result.warmup == 500


def test_a_warm_up_is_counted_in_the_rows_of_the_whole_replication():
    def clinic(rng):
        place = np.arange(100)
        x = rng.normal(np.where(place < 50, 0, np.where(place % 10, 75, 70)))
        return {"kind": np.where(place % 10, "usual", "urgent"), "x": x}

    results = stopping.run(Replications(clinic), by="kind", warmup=50, rng=1)
    assert results["urgent"]["x"].value == pytest.approx(70, abs=0.3)
    assert results["usual"]["x"].value == pytest.approx(75, abs=0.3)


@pytest.mark.parametrize(
    ("metric", "method", "exact"),
    [("wait", "regenerative", [0, 2]), ("sojourn", "batch_means", [1, 3])],
)
def test_a_queue_by_whether_customers_had_to_wait(metric, method, exact):
    queue = Queue(Exponential(rate=0.5), Exponential(mean=1))
    options = {"method": method, "atol": 0.05, "max_observations": 3e5, "rng": 1}
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        results = stopping.run(queue, metric, by="blocked", **options)
    assert [each[metric].value for each in results.values()] == pytest.approx(exact, abs=0.1)
    assert results[1].converged


def test_a_day_by_period_agrees_with_the_exact_values():
    day = poisson_day([2, 6, 0.2], 2, [2, 5, 1])
    results = stopping.run(day, ["blocked", "in_system"], by="period", rtol=0.05, rng=1)
    for period, exact in enumerate(exact_by_period(day)):
        for label, found in results[period].items():
            assert found.value == pytest.approx(exact[label], abs=2 * found.half_width)
    assert results[1]["blocked"].variance_reduction > 1


@pytest.mark.parametrize(
    ("source", "by", "message"),
    [
        (Replications(mixture), "x", "over 1,000 groups"),
        (Stream({"x": np.arange(1e5), "kind": np.ones(10**5)}), "x", "over 1,000 groups"),
        (Replications(mixture), "knid", "'knid'.*'kind'"),
        (Stream({"kind": np.ones(10**5)}), "knid", "'knid'.*'kind'"),
        (Replications(mixture, likelihood_ratio="x"), "kind", "likelihood ratios"),
    ],
)
def test_what_cannot_be_grouped_is_refused(source, by, message):
    with pytest.raises(ValueError, match=message):
        stopping.run(source, "kind", by=by, rng=1)


def test_a_hopeless_group_does_not_hold_the_others(short):
    def day(rng):
        busy = int(rng.integers(2))
        return {"busy": busy, "late": busy * rng.normal(10, 1)}

    results = short(stopping.run, stopping.Replications(day), "late", by="busy", rng=1)
    assert results[1].converged
    assert results[0].reason == "no_variation"
    assert 640 <= results[0].observations < 3000
    assert not any("seed" in note for note in results[0].notes)
