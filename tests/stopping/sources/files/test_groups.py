"""`by`, `where`, and the note on groups that were pooled."""

import json

import numpy as np
import pandas
import pytest
from scipy import stats

import stopping
from stopping._command import main
from tests.studies import pooling

from .checks import SHORT, said, values

pytestmark = SHORT


@pytest.fixture
def sweep():
    """Runs numbered afresh for each setting, with several customers each."""
    tills, ward, run, _ = np.indices((3, 2, 12, 5)).reshape(4, -1)
    waits = np.random.default_rng(1).normal(12 - 3 * tills, 1)
    wards = np.array(["east", "west"])[ward]
    return pandas.DataFrame({"tills": tills + 2.0, "ward": wards, "run": run, "wait": waits})


@pytest.mark.parametrize("form", ["frame", "file", "shuffled"])
def test_each_group_has_its_own_replications(sweep, tmp_path, form):
    (sweep.sample(frac=1, random_state=1) if form == "shuffled" else sweep).to_csv(tmp_path / "a")
    results = stopping.analyze(sweep if form == "frame" else tmp_path / "a", by=["Tills", "ward"])
    means = sweep.groupby(["tills", "ward", "run"]).wait.mean()
    assert [tuple(map(type, key)) for key in results] == [(int, str)] * 6
    for key, result in results.items():
        assert (values(result), result.tours) == ({"wait": means[key].mean()}, 12)
        assert result["wait"].standard_error == pytest.approx(stats.sem(means[key]))


def test_a_group_is_what_where_would_pick(sweep):
    options = {"metrics": ["quantile(wait, 0.9)", "mean(2 * wait | wait > 9)"], "warmup": 2}
    picked = stopping.analyze(sweep, where={"tills": 3, "ward": "east"}, **options)
    group = stopping.analyze(sweep, by="tills", where="ward=east", **options)[3]
    assert group.estimates == picked.estimates


def test_joint_intervals_hold_for_all_the_groups(sweep):
    results = stopping.analyze(sweep, by="tills", joint=True)
    assert results[2].confidence == pytest.approx(1 - 0.05 / 3)


def test_each_resource_has_its_own_levels(read):
    text = "time,queue,resource\n0,0,a\n0,5,b\n1,2,a\n4,0,a\n5,1,b\n"
    results = read(text, "queue", time="time", by="resource")
    assert {key: each["queue"].value for key, each in results.items()} == {"a": 1.5, "b": 5}


def test_rows_with_no_group_are_counted(read):
    results = read("rho;wait\n0,5;1\n;99\n0,8;3\n", "wait", by="rho")
    assert (list(results), "no group: 1 row, from line 3" in said(results)) == ([0.5, 0.8], True)


def test_thousands_of_groups_are_refused():
    with pytest.raises(ValueError, match="over 1,000 groups"):
        stopping.analyze({"id": range(3000), "wait": np.ones(3000)}, by="id")


def test_the_command_prints_groups(sweep, tmp_path, capsys):
    sweep.to_csv(tmp_path / "a.csv")
    main([str(tmp_path / "a.csv"), "-m", "wait", "--by", "tills", "--where", "tills > 2", "--json"])
    assert list(stopping.Results.from_dict(json.loads(capsys.readouterr().out))) == [3, 4]


@pytest.mark.parametrize("mixed", [True, False])
def test_a_pipe_is_read_until_every_group_is_met(mixed, monkeypatch, capsys):
    rows = np.c_[np.arange(60_000) % 2, np.random.default_rng(1).normal(5, 1, 60_000)]
    rows = rows if mixed else rows[np.argsort(rows[:, 0])]
    flags = ["-m", "column2", "--by", "column1", "--method", "independent", "--json"]
    text = "".join(f"{key:.0f}\t{value:.3f}\n" for key, value in rows)
    pieces = (text[i : i + 2**14].encode() for i in range(0, len(text), 2**14))
    monkeypatch.setattr("stopping._sources.files.tables.pieces._standard_input", lambda _: pieces)
    assert main(["-", *flags]) == 0
    assert (next(pieces, None) is not None) == mixed
    results = stopping.Results.from_dict(json.loads(capsys.readouterr().out))
    assert (list(results), results[1].observations < 10_000) == ([0, 1], True)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("wait > 1", 14 / 3),
        (["wait >= 2", "ward != R and D"], 3),
        ("ward=R and D", 8),
        ("ward == 'a' or wait = 8", 4.5),
        ("ward = >65 and wait < 9", 2),
        ("(wait - due > 0 or wait == 1) and due < 3", 2.5),
        ("wait > due", 6),
        ("talk > 0:01:00", 6),
        ({"ward": ["a", "b"]}, 2.5),
        ({"Ward": ">65"}, 2),
    ],
)
def test_where(read, where, expected):
    text = "ward,wait,due,talk\na,1,2,0:00:30\n>65,2,,0:01:00\nb,4,2,0:02:00\nR and D,8,5,1:00:00\n"
    assert values(read(text, "wait", where=where)) == {"wait": expected}


@pytest.mark.parametrize(
    ("where", "message"),
    [("wiat > 1", "did you mean"), ("wait", "COLUMN=VALUE"), ("wait > 9", "no row has wait > 9")],
)
def test_a_bad_where_is_explained(read, where, message):
    with pytest.raises(ValueError, match=message):
        read("wait\n1\n2\n", where=where)


def test_a_comparison_picks_stretches_of_time_and_does_not_stretch_the_levels(read):
    text, label = "t,queue,busy\n0,0,0\n1,2,1\n4,0,1\n10,4,1\n11,0,0\n", "queue"
    assert read(text, label, time="t", where="queue > 0")[label].value == 2.5
    assert read(text, "mean(queue | queue > 0)", time="t")["mean(queue | queue > 0)"].value == 2.5
    assert read(text, "queue + busy", time="t")["queue + busy"].value == pytest.approx(20 / 11)
    assert "levels of its own" in said(read(text, label, time="t", where="busy=1"))
    assert read(text, label, time="t", where="t >= 4")[label].value == pytest.approx(4 / 7)


@pytest.mark.parametrize("name", ["tills", "x7", "scenario", "setting_id"])
@pytest.mark.parametrize("metric", ["wait", "quantile(wait, 0.5)", None])
def test_a_column_whose_groups_differ_is_named_with_their_means(sweep, name, metric):
    result = stopping.analyze(sweep.rename(columns={"tills": name}), metric)
    means = sweep.groupby("tills").wait.mean()
    assert f"{means[2]:.4g} for 2, {means[3]:.4g} for 3, {means[4]:.4g} for 4." in said(result)
    assert (f"by={name!r}" in said(result), "'ward'" in said(result)) == (True, False)


def test_a_second_setting_is_named_beside_the_first(sweep):
    assert "differs where ward is 'east'" in said(stopping.analyze(sweep, "wait", by="ward"))


def test_a_setting_that_changes_late_in_a_large_file_is_named(read):
    waits = np.random.default_rng(1).exponential(size=80_000) * np.repeat([1, 1.2], 40_000)
    frame = pandas.DataFrame({"policy": np.repeat(["old", "new"], 40_000), "wait": waits.round(3)})
    assert "by='policy'" in said(read(frame.to_csv(index=False)))


@pytest.mark.parametrize("design", pooling.DESIGNS)
def test_groups_that_are_alike_are_seldom_named(design):
    assert pooling.named(design, 10, ratio=1) <= 0.1


@pytest.mark.parametrize("order", [["tills", "run"], ["run", "tills"], ["customer", "run"]])
def test_classes_share_a_warm_up_and_scenarios_do_not(order, monkeypatch):
    monkeypatch.setattr("stopping._sources.files.tables.memory.BATCH", 333)
    rng = np.random.default_rng(1)
    tills, run, customer = np.indices((2, 6, 100)).reshape(3, -1)
    frame = pandas.DataFrame({"tills": tills, "run": run, "customer": customer})
    frame = frame.assign(kind=rng.choice(["a", "b"], 1200, p=[0.8, 0.2]), wait=rng.random(1200))
    frame = frame.sort_values(order, kind="stable")
    one = frame[frame.tills == 0]
    cases = [(frame, ["tills"]), (one, ["kind"]), (one[one.run == 0].drop(columns="run"), ["kind"])]
    for data, by in [*cases, (frame, ["tills", "kind"])]:
        results = stopping.analyze(data, "wait", by=by, warmup=30)
        right = data[data.customer >= 30].groupby(by).wait.mean().to_dict()
        assert {k: each["wait"].value for k, each in results.items()} == pytest.approx(right)
        assert ("a class" in said(results)) == ("kind" in by)


def test_a_test_that_leaves_nothing_out_does_not_pass_in_silence(sweep):
    result = stopping.analyze(sweep, "wait", where="ward != East")
    assert (result.observations, "No row has 'East'" in said(result)) == (len(sweep), True)
    assert "No row has" not in said(stopping.analyze(sweep, "wait", where="ward != east"))
    both = stopping.analyze(sweep, "wait", where="ward != east AND wait > 9")
    assert values(both) == {"wait": sweep.query("ward != 'east' and wait > 9").wait.mean()}
    for word in ("&", "&&"):
        with pytest.raises(ValueError, match="join conditions with 'and'"):
            stopping.analyze(sweep, "wait", where=f"tills != 2 {word} wait > 9")


@pytest.mark.parametrize("copies", [30, 30_000])
def test_none_is_a_setting_like_any_other(saved, copies):
    path = saved("policy,wait\n" + "None,1\nFIFO,5\nNone,3\nFIFO,7\nFIFO,None\n,9\n" * copies)
    results = stopping.analyze(path, "wait", by="policy", warmup=0)
    assert {key: each["wait"].value for key, each in results.items()} == pytest.approx(
        {"FIFO": 6, "None": 2}
    )
    assert values(stopping.analyze(path, "wait", where="policy != FIFO", warmup=0)) == {"wait": 2}
    assert "2 for 'None'" in said(stopping.analyze(path, "wait"))


def test_a_drift_that_pooling_makes_is_explained(sweep):
    assert "can pass for a drift" in said(stopping.analyze(sweep, "wait", where="ward=east"))
    apart = sweep.assign(run=sweep.run + 100 * sweep.tills)
    assert "drift" not in said(stopping.analyze(apart, "wait"))


def test_rows_that_where_cannot_place_are_counted(read):
    result = read("ward,wait\neast,1\n,2\n,3\nwest,4\n", "wait", where="ward=east")
    assert (values(result), "2 rows, from line 3" in said(result)) == ({"wait": 1}, True)


def test_an_empty_column_of_groups_is_named(read):
    with pytest.raises(ValueError, match="no data with a value for 'ward'"):
        read("ward,wait\n,1\n,2\n", "wait", by="ward")
