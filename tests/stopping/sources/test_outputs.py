"""Replications that return many rows, or values that are sometimes undefined."""

import dataclasses
import itertools
import math
from collections import Counter, namedtuple

import numpy as np
import pandas as pd
import pytest

import stopping
from stopping import Replications, Stratified, Tours
from stopping.protocol import Order, Request
from tests.checks import assert_agrees

Visit = namedtuple("Visit", ["value", "name"])
Record = dataclasses.make_dataclass("Record", ["value", "name"])
SHAPES = {
    "array": np.array,
    "list": list,
    "generator": iter,
    "series": pd.Series,
    "named series": lambda x: pd.Series(x, [f"p{i}" for i in range(len(x))], name="stay"),
    "nullable": lambda x: pd.Series([None, *x], dtype="Float64"),
    "masked": lambda x: np.ma.masked_less([-1, *x], 0),
    "mapping": lambda x: {"value": x, "log": object(), "top": math.inf, 3: "three"},
    "frame": lambda x: pd.DataFrame({"value": x, "name": "a", "day": pd.Timestamp(0)}),
    "dicts": lambda x: [{"value": each, "name": "a"} for each in x],
    "frame of dicts": lambda x: pd.DataFrame([{"value": each} for each in x]),
    "tuples": lambda x: [Visit(each, "a") for each in x],
    "dataclasses": lambda x: [Record(each, "a") for each in x],
    "structured": lambda x: np.array([(each, "a") for each in x], [("value", "f8"), ("n", "U1")]),
    "None if empty": lambda x: x if len(x) else None,
}


def stays(rng):
    """Busy days have long stays, so the mean of the days' means is wrong."""
    count = rng.poisson(2)
    return count * rng.exponential(size=count)


def logged(function):
    log = []
    return log, lambda rng: log.append(function(rng)) or log[-1]


@pytest.mark.parametrize("shape", SHAPES)
def test_rows_are_pooled_whatever_holds_them(shape):
    log, model = logged(stays)
    source = Replications(lambda rng: SHAPES[shape](model(rng)))
    result = stopping.run(source, "value", rtol=0.3, rng=1)
    assert result["value"].value == pytest.approx(np.concatenate(log).mean(), 0.05)
    assert_agrees(result["value"], 3)


def test_it_is_what_a_file_of_the_same_rows_gives():
    log, model = logged(lambda rng: rng.exponential(size=rng.integers(20, 60)) + rng.random())
    metrics = ["value", "quantile(value, 0.9)", "P(value > 2)"]
    live = stopping.run(Replications(model), metrics, rng=1)
    runs = np.repeat(range(len(log)), list(map(len, log)))
    saved = stopping.analyze({"run": runs, "value": np.concatenate(log)}, metrics, rtol=0.2)
    assert (live.observations, live.tours) == (len(runs), len(log))
    for label in metrics:
        assert live[label].value == pytest.approx(saved[label].value, rel=0.003)
        assert live[label].half_width == pytest.approx(saved[label].half_width, rel=0.15)


def test_a_single_value_counts_once_but_can_be_read_beside_every_row():
    def day(rng):
        rain = rng.random() < 0.5
        waits = rng.normal(10 + 10 * rain, size=9 if rain else 1)
        return {"wait": waits, "rain": rain, "cost": 1 + 2 * rain, "calls": rng.random(3)}

    right = {"cost": 2, "wait": 19, "mean(wait | rain == 0)": 10, "wait / cost": 47.5, "calls": 0.5}
    right["P(rain == 1 and wait > 0)"] = 0.9
    result = stopping.run(Replications(day), list(right), rng=1)
    for label, value in right.items():
        assert_agrees(result[label], value)
    with pytest.raises(ValueError, match="second name"):
        stopping.run(Replications(day), ["rain", "wait * rain"])
    with pytest.raises(ValueError, match="row by row, but replication 1 has 3 of one"):
        stopping.run(Replications(day), "wait - calls")


@pytest.mark.parametrize("shape", [dict, pd.Series, lambda row: pd.DataFrame([row])])
def test_without_metrics_all_the_numbers_are_estimated(shape):
    source = Replications(lambda rng: shape({"a": rng.normal(5), "b": rng.normal(9), "c": "text"}))
    result = stopping.run(source, rng=1)
    assert list(result) == ["a", "b"]
    assert result.observations == result.tours
    assert_agrees(result["b"], 9)


def test_days_with_no_rows_need_no_metrics_either():
    source = Replications(lambda rng: [{"stay": each} for each in stays(rng)])
    assert_agrees(stopping.run(source, rtol=0.1, rng=1)["stay"], 3)


@pytest.mark.parametrize("nothing", [{"stay": math.nan}, {"stay": None}, {"stay": pd.NA}, {}])
def test_an_undefined_value_is_skipped(nothing):
    count = itertools.count()
    source = Replications(lambda rng: {"stay": rng.normal(3)} if next(count) % 4 == 3 else nothing)
    result = stopping.run(source, "stay", rng=1)
    assert_agrees(result["stay"], 3)
    [note] = [each for each in result.notes if "skipped" in each]
    skipped, made = (int(word) for word in note.split() if word.isdigit())
    assert (skipped, made) == pytest.approx((0.75 * result.tours, result.tours), abs=1)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"wiat": 1.0}, "no variable 'wait'; did you mean 'wiat'"),
        ({"wait": [1, math.inf]}, "'wait' is inf at replication 1, row 2"),
        ({"wait": [1, "2"]}, "'wait' is '2' at replication 1, row 2"),
        ({"wait": np.ones((2, 2))}, "flat sequence"),
        ((1.0, 2.0), "return a dict"),
    ],
)
def test_what_cannot_be_read_is_named(output, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stopping.run(Replications(lambda rng: output), "wait")


def test_what_a_counter_lacks_is_zero():
    source = Replications(lambda rng: Counter(["lost"] * rng.poisson(0.7)))
    assert_agrees(stopping.run(source, "lost", rtol=0.1, rng=1)["lost"], 0.7)


def test_a_mistyped_group_is_named():
    with pytest.raises(ValueError, match="did you mean 'kind'"):
        stopping.run(Replications(lambda rng: {"x": 1.0, "kind": "a"}), "x", by="knid")


def test_an_output_of_a_tour_that_no_metric_names_is_no_error():
    source = Tours(lambda rng: {"x": rng.normal(5), "log": [None]})
    assert_agrees(stopping.run(source, "x", rng=1)["x"], 5)


def test_an_array_may_be_filled_again_and_again():
    shared = np.empty(5)
    result = stopping.run(Replications(lambda rng: rng.random(out=shared)), rtol=0.005, rng=1)
    assert result["value"].standard_error == pytest.approx((12 * result.observations) ** -0.5, 0.1)


def test_blocks_stay_small_however_many_runs_are_ordered():
    plan = Replications(lambda rng: rng.random(10**4)).plan(Request())
    sizes = [len(block) for block in plan.draw(Order(np.random.default_rng(1), 50))]
    assert sum(sizes) == 5 * 10**5
    assert max(sizes) < 10**5


def test_rows_go_with_controls_pairs_strata_and_comparisons():
    def day(rng, shift=0):
        level = rng.normal()
        return {"x": shift + 5 + level + 0.1 * rng.normal(size=10), "level": level}

    controlled = stopping.run(Replications(day, {"level": 0}), rtol=0.005, rng=1)["x"]
    assert_agrees(controlled, 5)
    assert controlled.variance_reduction > 300
    paired = Replications(lambda rng: rng.exponential(size=4), antithetic=True)
    result = stopping.run(paired, rng=1)
    assert result.observations == 8 * result.tours
    assert_agrees(result["value"], 1)
    assert_agrees(stopping.run(Stratified(day, [0.25, 0.75]), "x", rng=1)["x"], 5.75)
    a, b = Replications(day, {"level": 0}), Replications(lambda rng: day(rng, rng.random()))
    assert_agrees(stopping.compare(a, b, "x", atol=0.1, rng=1)["x"], -0.5)


def test_likelihood_ratios_need_one_number_a_run():
    source = Replications(lambda rng: {"x": rng.random(3), "w": 1}, likelihood_ratio="w")
    with pytest.raises(ValueError, match="a total and a count"):
        stopping.run(source)


def test_rows_are_grouped_by_text_in_a_column_or_beside_it():
    def day(rng):
        site, urgent = rng.choice(["north", "south"]), rng.random(20) < 0.3
        waits = rng.normal(10 + 5 * urgent + 20 * (site == "south"))
        return {"wait": waits, "kind": np.where(urgent, "urgent", "routine"), "site": site}

    results = stopping.run(Replications(day), by=["site", "kind"], rng=1)
    assert_agrees(results["south", "urgent"]["wait"], 35)
    assert_agrees(results["north", "routine"]["wait"], 10)
