"""Warm-up within replications, live and from files."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stopping
from stopping import Replications, Result, Stratified
from stopping._accumulators import Collector
from stopping._accumulators.profile import BINS, LINES
from stopping._accumulators.rows import positioned
from stopping.metrics import Mean
from stopping.protocol import Block
from tests.checks import assert_agrees
from tests.studies.survey.warmups import steady_wait, waits


def filling(rng, rows=400, level=10):
    """It climbs to its level with a time constant of 20 rows."""
    return level * -np.expm1(-np.arange(rows) / 20) + rng.normal(size=rows)


def table(runs, **columns):
    numbers = np.repeat(range(len(runs)), list(map(len, runs)))
    return pd.DataFrame({"run": numbers, "value": np.concatenate(runs), **columns})


def said(result):
    return " ".join(result.notes)


@settings(max_examples=30)
@given(st.lists(st.integers(1, 300), min_size=1, max_size=200), st.integers(50, 5000))
def test_a_profile_holds_the_totals_by_position_however_its_rows_come(lengths, step):
    runs = [np.arange(length) % 7 + 1.0 for length in lengths]
    values, ends = np.concatenate(runs), np.cumsum(lengths)
    collector = Collector(lambda names: {"x": Mean("x")}, "independent", warmup="auto")
    for start in range(0, len(values), step):
        inside = ends[(start < ends) & (ends <= start + step)] - start
        block = Block({"x": values[start : start + step]}, ends=inside)
        collector.add(positioned(block, collector.counts.unfinished))
    profile = collector.summary().profiles["x"]
    assert len(profile.cells) <= LINES * BINS
    for cut in (0, 3):
        by_run = [run[cut * profile.width :].sum() for run in runs]
        right = np.add.reduceat(by_run, profile.firsts)
        assert profile.after(cut).numerators[:, 0].tolist() == right.tolist()


def test_a_given_warm_up_is_dropped_from_each_replication_exactly():
    rng = np.random.default_rng(1)
    runs = [filling(rng, rows) for rows in rng.integers(300, 500, 70)]
    kept = np.concatenate([run[201:] for run in runs])
    metrics = {"value": kept.mean(), "P(value > 11)": (kept > 11).mean()}
    rest = iter(runs * 2)
    for result in (
        stopping.analyze(table(runs), list(metrics), warmup=201),
        stopping.run(Replications(lambda rng: next(rest)), "value", warmup=201, min_tours=70),
    ):
        assert (result.warmup, result.tours) == (201, 70)
        assert {k: e.value for k, e in result.items()} == pytest.approx(
            {k: metrics[k] for k in result}
        )
        assert "201 observations of each dropped" in str(result)


def test_auto_serves_every_form_of_metric():
    def run(rng):
        wait = waits(rng, 0.7, 600, first=20.0)
        return {"wait": wait, "w": rng.random(600), "cost": rng.normal(5)}

    right = {
        "wait": 7 / 3,
        "2 * wait * w / w": 14 / 3,
        "mean(wait | wait > 0)": 10 / 3,
        "P(wait > 2 and w < 0.5)": 0.35 * math.exp(-0.6),
        "quantile(wait, 0.9 | w < 0.5)": math.log(7) / 0.3,
        "cost": 5,
    }
    result = stopping.run(Replications(run), list(right), warmup="auto", rng=1)
    for label, value in right.items():
        assert_agrees(result[label], value)
    assert 50 < result.warmup <= 300
    assert "cost: one value for each replication" in said(result)
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


def test_levels_in_a_file_settle_too():
    """M/M/∞ at 20 from empty, each run to the same time."""
    rng, frames = np.random.default_rng(1), []
    for run in range(60):
        came = rng.uniform(0, 25, rng.poisson(500))
        times = np.concatenate([[0], came, came + rng.exponential(size=len(came)), [25]])
        steps = np.concatenate([[0], np.ones(len(came)), -np.ones(len(came)), [0]])
        order = np.argsort(times)[: (times <= 25).sum()]
        frames.append(pd.DataFrame({"run": run, "t": times[order], "n": steps[order].cumsum()}))
    data = pd.concat(frames)
    assert_agrees(stopping.analyze(data, "n", time="t", warmup="auto")["n"], 20)
    whole = stopping.analyze(data, "n", time="t")
    assert_agrees(whole["n"], 20 * (1 - 1 / 25))
    assert "drift" in said(whole)


@pytest.mark.parametrize(
    ("load", "customers", "warmup"),
    [(0.9, 100, "auto"), (1.3, 1000, "auto"), (1.3, 1000, 500), (0.5, 100, 100), (0.5, 3, "auto")],
)
def test_runs_that_do_not_settle_must_be_longer_not_more(short, load, customers, warmup):
    source = Replications(lambda rng: waits(rng, load, customers))
    result = short(stopping.run, source, warmup=warmup, rng=1)
    assert (result.reason, result["value"].needed) == ("not_stationary", None)
    assert "longer, not more" in said(result)
    assert result.tours < 1000


def test_noise_does_not_hide_that_runs_are_too_short(short):
    source = Replications(lambda rng: waits(rng, 0.9, 300) + rng.normal(0, 30, 300))
    assert short(stopping.run, source, warmup="auto", rtol=0.1, rng=1).reason == "not_stationary"


def test_a_step_far_above_the_noise_is_not_taken_for_a_slow_decay():
    source = Replications(lambda rng: rng.normal(np.where(np.arange(640) < 200, 1e6, 10)))
    result = stopping.run(source, ["value", "quantile(value, 0.99)"], warmup="auto", rng=1)
    assert 200 <= result.warmup <= 320
    assert_agrees(result["quantile(value, 0.99)"], 12.326)
    assert_agrees(result["value"], 10)


def test_without_the_option_a_drift_gets_a_note_and_the_number_stays():
    result = stopping.run(Replications(filling), ["value", "quantile(value, 0.5)"], rng=1)
    assert_agrees(result["value"], 10 * (1 - 1 / 400 / -math.expm1(-1 / 20)))
    [note] = [each for each in result.notes if "drift" in each]
    early, late = (float(note.split(word)[1].split()[0]) for word in ("averages ", " and "))
    assert (early, late) == pytest.approx((-10 * np.expm1(-np.arange(40) / 20).mean(), 10), 0.02)
    assert note.count("averages") == 1
    assert "warmup='auto'" in note
    assert "overload" not in note
    assert "overload" in said(stopping.run(Replications(lambda rng: waits(rng, 2, 200)), rng=1))
    assert "drift" not in said(stopping.run(Replications(filling), warmup=0, rng=1))


@pytest.mark.parametrize(
    "model",
    [
        lambda rng: waits(rng, 0.8, rng.poisson(200), steady_wait(rng, 0.8)),
        lambda rng: np.full(rng.integers(90, 110), rng.normal(1e9)),
    ],
)
def test_a_steady_start_gets_no_note(model):
    notes = [said(stopping.run(Replications(model), rtol=0.2, rng=seed)) for seed in range(6)]
    assert sum("drift" in each for each in notes) <= 1


def test_groups_strata_controls_and_differences_lose_their_warm_up():
    def run(rng, stratum=0):
        shift = rng.normal()
        values = filling(rng, level=10 + 10 * stratum) + shift
        return {"x": values, "kind": np.arange(400) % 2, "shift": shift}

    options = {"warmup": "auto", "rng": 1, "rtol": 0.01}
    assert_agrees(stopping.run(Replications(run), "x", by="kind", **options)[1]["x"], 10)
    assert_agrees(stopping.run(Replications(run), "x", by="kind", warmup=250, rng=1)[1]["x"], 10)
    assert_agrees(stopping.run(Stratified(run, [0.5, 0.5]), "x", **options)["x"], 15)
    controlled = stopping.run(Replications(run, {"shift": 0}), "x", **options)["x"]
    assert_agrees(controlled, 10)
    assert controlled.variance_reduction > 50
    higher = Replications(lambda rng: filling(rng, 500, level=30))
    difference = stopping.compare(higher, Replications(filling), **options)
    assert_agrees(difference["value"], 20)
    assert difference.warmup > 100


def test_a_warm_up_that_cannot_be_dropped_is_refused():
    with pytest.raises(ValueError, match="nothing to drop"):
        stopping.run(Replications(lambda rng: rng.random()), warmup="auto")
    with pytest.raises(ValueError, match="mixes rows with a value for the whole replication"):
        stopping.run(Replications(lambda rng: {"x": filling(rng), "t": 8}), "x / t", warmup=9)


def test_a_resumed_run_gives_the_same_result(tmp_path, short):
    options = {"warmup": "auto", "rtol": 0.0015, "rng": 1}
    whole = stopping.run(Replications(filling), **options)
    options["checkpoint"] = tmp_path / "run.json"
    short(stopping.run, Replications(filling), max_observations=30_000, **options)
    assert stopping.run(Replications(filling), **options)["value"] == whole["value"]


@pytest.mark.parametrize("live", [True, False])
def test_missing_values_at_the_end_get_a_warning(live):
    def estimated(blank):
        def run(rng):
            return np.where(blank(rng), np.nan, rng.normal(10, size=100))

        if live:
            return stopping.run(Replications(run), rng=1)
        return stopping.analyze(table([run(np.random.default_rng(k)) for k in range(64)]), "value")

    with pytest.warns(UserWarning, match="unfinished customers"):
        result = estimated(lambda rng: np.arange(100) >= 98)
    assert "unfinished customers" in said(result)
    assert "128 " in said(result)
    assert "unfinished" not in said(estimated(lambda rng: rng.random(100) < 0.3))
