import copy
import json
import math
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

from stopping import Result
from stopping._result import Results
from tests.results import estimate, result, results


def tills():
    two = {"wait": estimate(12, 0.5), "lost": estimate(0.2, 0.01)}
    three = {"wait": estimate(9, 1, converged=False), "lost": estimate(0.1, 0.005)}
    return Results(
        {
            np.int64(2): result(two, notes=("Shared.",)),
            3: result(three, reason="budget", notes=("Shared.", "Own."), tours=70),
        },
        by="tills",
    )


def test_it_converges_only_if_every_result_did():
    assert not tills().converged
    assert Results({"a": tills()[2]}).converged
    assert not Results({}).converged


def test_one_table_has_the_rows_of_a_metric_together():
    lines = [" ".join(line.split()) for line in str(tills()).splitlines()]
    assert lines[0] == "Target not met in 1 of 2 groups."
    assert lines[2].startswith("metric tills estimate")
    assert [line.split()[:3] for line in lines[4:8]] == [
        *(["wait", "2", "12.00"], ["wait", "3", "9.0"]),
        *(["lost", "2", "0.200"], ["lost", "3", "0.1000"]),
    ]
    assert lines[9:] == [
        "Regenerative method: 50 to 70 tours, 1,000 observations.",
        "Shared.",
        "tills = 3: Target not met (budget).",
        "tills = 3: Own.",
    ]


keys = st.text() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=25)
@given(st.dictionaries(keys | st.tuples(keys, keys), results, max_size=3))
def test_it_reads_back_and_shows_whatever_it_holds(held):
    made = Results(held, notes=["A note."])
    back = Results.from_dict(json.loads(json.dumps(made.to_dict(), allow_nan=False)))
    assert back == made == pickle.loads(pickle.dumps(made)) == copy.deepcopy(made)
    assert list(map(repr, back)) == list(map(repr, held))
    assert "\x1b" not in str(made) + made._repr_html_()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data.update(format=2), "format 2, newer"),
        (lambda data: data["results"][1].update(key=2), r"\[1\].key cannot be 2"),
        (lambda data: data.update(by=["a", "b"]), "key cannot be 2"),
        (lambda data: data["results"][0]["result"].pop("tours"), "lacks 'tours'"),
    ],
)
def test_damage_is_named(damage, message):
    damage(data := tills().to_dict())
    with pytest.raises(ValueError, match=message):
        Results.from_dict(data)


def test_each_class_points_to_the_other():
    with pytest.raises(ValueError, match=r"Results\.from_dict"):
        Result.from_dict(tills().to_dict())
    with pytest.raises(ValueError, match=r"Result\.from_dict"):
        Results.from_dict(tills()[2].to_dict())


def test_a_frame_is_indexed_by_key_and_metric():
    assert tills().to_frame().loc[(3, "wait"), "high"] == 10
    frame = Results({("x", 1): tills()[2]}, by=["site", "shift"]).to_frame()
    assert frame.index.names == ["site", "shift", "metric"]
    assert frame.loc[("x", 1, "lost"), "value"] == 0.2
    assert Results({}).to_frame().empty


def test_keys_stay_text_in_html():
    page = ElementTree.fromstring(Results({"<b>": tills()[2]}, by="<i>")._repr_html_())
    assert not {"b", "i"} & {each.tag for each in page.iter()}
    assert {"<b>", "<i>"} <= set(page.itertext())


def test_the_plot_has_the_intervals_side_by_side():
    pyplot.switch_backend("agg")
    unknown = result({"wait": estimate(math.nan, math.inf)})
    figure = Results({**tills(), "$x^$": unknown}).plot()
    figure.canvas.draw()
    pyplot.close(figure)
    wait, _ = figure.axes
    bars = [bar.get_segments()[0].tolist() for bar in wait.collections]
    assert bars == [[[11.5, 0], [12.5, 0]], [[8, 1], [10, 1]]]
    assert [label.get_text() for label in wait.get_yticklabels()] == ["2", "3", "$x^$"]
    assert [line.get_markerfacecolor() for line in wait.lines[:2]] == ["C0", "white"]


def test_long_metrics_become_headings(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    long = "P(served == 1 and wait <= 20)"
    each = result({long: estimate(0.8, 0.0123), "wait": estimate(9, 1)})
    lines = str(Results({"as now": each, "extra nurse": each})).splitlines()
    starts = [line[:13].rstrip() for line in lines[4:10]]
    assert starts == [long[:13].rstrip(), *("  as now", "  extra nurse", "wait"), *starts[1:3]]
    assert "0.800" in lines[5]
