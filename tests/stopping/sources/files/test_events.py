"""Event logs."""

import numpy as np
import pandas
import pytest

import stopping

from .checks import SHORT, said, values

pytestmark = [SHORT, pytest.mark.filterwarnings("ignore:.*unfinished")]


@pytest.fixture
def wide():
    rng = np.random.default_rng(1)
    run, patient = np.indices((6, 40)).reshape(2, -1)
    joins = patient + rng.random(240)
    seen = np.where(patient < 38, joins + rng.exponential(3, 240), np.nan)
    urgent = rng.integers(2, size=240)
    columns = {"run": run, "patient": patient, "urgent": urgent, "joins": joins, "seen": seen}
    return pandas.DataFrame(columns)


@pytest.mark.parametrize("order", [["event"], ["run", "time"], ["time"]])
def test_a_log_gives_what_a_row_for_each_entity_does(wide, order):
    log = wide.melt(["run", "patient", "urgent"], var_name="event", value_name="time").dropna()
    log.loc[log.event == "seen", "urgent"] = np.nan
    metrics = ["seen - joins", "quantile(seen - joins, 0.9 | urgent == 1)"]
    expected = stopping.analyze(wide, metrics, warmup=5)
    result = stopping.analyze(log.sort_values(order), metrics, warmup=5)
    assert values(result) == {label: each.value for label, each in expected.items()}
    errors = [each[metrics[0]].standard_error for each in (result, expected)]
    assert errors[0] == pytest.approx(errors[1])
    assert result[metrics[0]].value == pytest.approx(
        (wide.seen - wide.joins)[wide.patient >= 5].mean()
    )
    assert "12 empty or NA cells of 'seen'" in said(result)


def test_the_columns_may_be_named_and_the_times_be_timestamps(read):
    text = "who,what,when\nA,check-in,2026-01-05 09:00\nA,Triage done,2026-01-05 09:10\n"
    result = read(text, "triage_done - check-in", events=("who", "what", "when"))
    assert values(result) == {"triage_done - check-in": 600}


def test_an_entity_may_come_again(read):
    text = "id,event,time\n1,a,0\n2,a,1\n1,b,2\n1,a,5\n1,a,6\n2,b,7\n1,b,7\n"
    result = read(text, "b - a")
    assert (values(result), "came again" in said(result)) == ({"b - a": 3}, True)
    with pytest.raises(ValueError, match="line 9 has 'b' again"):
        read(text + "1,b,8\n", "b - a")


def test_entities_may_be_numbered_afresh_in_each_scenario(read):
    text = "id,event,time,tills\n1,a,0,2\n1,a,1,3\n1,b,2,3\n1,b,9,2\n"
    assert [each["b - a"].value for each in read(text, "b - a", by="tills").values()] == [9, 1]


@pytest.mark.parametrize(
    ("metrics", "message"), [(["sen - joins"], "did you mean 'seen'"), ([], "'seen - joins'")]
)
def test_a_log_says_which_events_it_has(read, metrics, message):
    with pytest.raises(ValueError, match=message):
        read("entity,event,time\n1,joins,0\n1,seen,2\n", *metrics)


def test_none_gives_way_to_an_entitys_later_value(read):
    text = "id,event,time,ward\n1,a,0,None\n1,b,3,east\n2,a,1,None\n2,b,6,None\n"
    results = read(text, "b - a", by="ward")
    assert {key: each["b - a"].value for key, each in results.items()} == {"east": 3, "None": 5}
