import copy
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve, fields
from hypothesis import given
from hypothesis import strategies as st

import stopping
from stopping import Result
from tests.results import estimate, result, results

STORED = Path(__file__).parents[2] / "fixtures" / "result-1.json"


@given(results)
def test_strict_json_reads_back_exactly(made):
    back = Result.from_dict(json.loads(json.dumps(made.to_dict(), allow_nan=False)))
    assert back == made
    assert list(back) == list(made)
    for label in made:
        assert repr(back[label]) == repr(made[label])


def test_what_is_not_finite_is_null():
    data = result({"a/b": estimate(math.nan, math.inf)}).to_dict()
    assert (data["format"], data["converged"], data["observations"]) == (1, True, 1000)
    assert data["estimates"]["a/b"]["value"] is data["estimates"]["a/b"]["half_width"] is None
    assert data["non_finite"]["/estimates/a~1b/half_width"] == "inf"


def test_a_real_run_survives_json_pickle_and_copy():
    made = stopping.run(stopping.Stream([np.random.default_rng(1).exponential(size=10**5)]))
    stored = Result.from_dict(json.loads(json.dumps(made.to_dict())))
    assert stored == pickle.loads(pickle.dumps(made)) == copy.deepcopy(made) == copy.copy(made)
    assert stored.history == made.history != ()
    assert pickle.loads(pickle.dumps(stopping.Interrupted(made))).result == made


def test_format_1_stays_readable():
    stored = Result.from_dict(json.loads(STORED.read_text()))
    assert (stored.reason, stored.method) == ("no_variation", "batch_means")
    assert stored["wait"].low < stored["wait"].value < stored["wait"].high
    assert stored["P(wait > 500)"].half_width == math.inf
    assert math.isnan(stored["P(wait > 1 | wait > 500)"].value)


def test_equality_sees_every_field():
    made = result({"x": estimate(math.nan, math.inf)})
    assert made == result({"x": estimate(float("nan"), math.inf)})
    assert made["x"] == estimate(float("nan"), math.inf) != estimate(math.inf, math.inf)
    other = Result.from_dict(json.loads(STORED.read_text()))
    other = evolve(other, confidence=0.9, joint=True, warmup=7)
    for each in fields(Result):
        assert evolve(made, **{each.name: getattr(other, each.name)}) != made, each.name


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data.update(format=2), "format 2, newer"),
        (lambda data: data.pop("format"), "not a stored result"),
        (lambda data: data.pop("tours"), "lacks 'tours'"),
        (lambda data: data.update(reason="luck"), "reason cannot be 'luck'"),
        (lambda data: data.update(converged=True), "does not agree"),
        (lambda data: data["estimates"]["wait"].update(low="0"), r"\['wait'\].low cannot be '0'"),
        (lambda data: data["history"][0]["intervals"]["wait"].pop(), "history"),
        (lambda data: data.pop("non_finite"), "cannot be None"),
    ],
)
def test_damage_is_named(damage, message):
    data = json.loads(STORED.read_text())
    damage(data)
    with pytest.raises(ValueError, match=message):
        Result.from_dict(data)


@given(st.sampled_from([each.name for each in fields(Result)]), st.sampled_from([[[]], {1: 2}]))
def test_no_field_takes_just_anything(name, junk):
    with pytest.raises(ValueError, match="damaged"):
        Result.from_dict(json.loads(STORED.read_text()) | {name: junk})


def test_a_frame_has_a_row_for_each_metric():
    made = result({"a": estimate(2, 0.5, diagnostics={"lag1": 0.1}), "b": estimate(3, 1, needed=9)})
    frame = made.to_frame()
    assert frame["high"].to_dict() == {"a": 2.5, "b": 4}
    assert (frame.loc["a", "lag1"], frame.loc["b", "needed"]) == (0.1, 9)
    assert "value" in result({}).to_frame()
