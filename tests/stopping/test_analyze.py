"""The layouts of finished output, and the command that reads files and pipes."""

import json
import subprocess
import sys

import numpy as np
import pandas
import pytest
from scipy import stats

import stopping
from stopping._command import main
from tests.checks import assert_agrees
from tests.studies import series


@pytest.fixture
def patients():
    rng = np.random.default_rng(1)
    runs = np.repeat(np.arange(40), rng.integers(5, 50, 40))
    waits = rng.normal(10, 1, 40)[runs] + rng.normal(size=len(runs))
    return pandas.DataFrame({"patient_id": range(len(runs)), "wait": waits, "run": runs})


def error_of_ratio(tops, bottoms):
    return stats.sem(tops - bottoms * tops.sum() / bottoms.sum()) / bottoms.mean()


@pytest.mark.parametrize("wrap", [np.array, list, pandas.Series, lambda x: {"value": x}])
def test_one_long_run_uses_all_the_data(wrap):
    waits = next(series.waits(1, 0.5))
    result = stopping.analyze(wrap(waits), rtol=0.2)
    assert (result.method, result.observations) == ("batch_means", len(waits))
    assert result["value"].value == pytest.approx(waits[result.warmup :].mean())


def test_it_says_about_how_much_more_to_run(short):
    result = short(stopping.analyze, np.random.default_rng(1).exponential(size=4000), rtol=0.01)
    assert result.reason == "exhausted"
    assert result["value"].needed == pytest.approx(196**2, rel=0.4)


@pytest.mark.parametrize("form", ["frame", "file", "shuffled", "named runs"])
def test_many_rows_for_each_replication(patients, tmp_path, form):
    totals = patients.groupby("run").wait
    if form == "shuffled":
        patients = patients.sample(frac=1, random_state=1)
    if form == "named runs":
        patients["run"] = "day " + patients.run.astype(str)
    patients.to_csv(tmp_path / "p.csv")
    result = stopping.analyze(patients if form == "frame" else tmp_path / "p.csv", rtol=0.1)
    assert (list(result), result.method, result.tours) == (["wait"], "independent", 40)
    assert result["wait"].value == pytest.approx(patients.wait.mean())
    assert result["wait"].standard_error == pytest.approx(
        error_of_ratio(totals.sum(), totals.count())
    )
    assert "'run'" in result.notes[0]


def test_replications_run_across_the_pieces_of_a_large_file(tmp_path):
    rng = np.random.default_rng(1)
    frame = pandas.DataFrame({"day": np.arange(600_000) // 777, "x": rng.random(600_000).round(6)})
    frame.loc[::1000, "x"] = np.nan
    frame.to_csv(tmp_path / "x.csv", index=False)
    result, totals = stopping.analyze(tmp_path / "x.csv", replication="Day"), frame.groupby("day").x
    assert result["x"].standard_error == pytest.approx(error_of_ratio(totals.sum(), totals.count()))
    assert (result.observations, result.notes) == (
        599_400,
        ("600 empty or NA cells of 'x' skipped.",),
    )


@pytest.mark.parametrize("time", [None, "t"])
def test_a_warm_up_is_dropped_from_each_replication_of_a_file(tmp_path, time):
    rng = np.random.default_rng(1)
    run, step = np.indices((60, 700)).reshape(2, -1)
    held = rng.integers(1, 4, len(run))
    clock = pandas.Series(held).groupby(run).cumsum() - held
    level = (10 - 10 * 0.95**step + rng.normal(size=len(run))).round(3)
    pandas.DataFrame({"run": run, "t": clock, "x": level}).to_csv(tmp_path / "a.csv", index=False)
    weights = (step >= 100) * (held * (step < 699) if time else 1)
    fixed = stopping.analyze(tmp_path / "a.csv", "x", time=time, warmup=100)
    assert fixed["x"].value == pytest.approx(np.average(level, weights=weights))
    found = stopping.analyze(tmp_path / "a.csv", "x", time=time, warmup="auto")
    assert_agrees(found["x"], 10)
    assert "warmup" in " ".join(stopping.analyze(tmp_path / "a.csv", "x", time=time).notes)


@pytest.mark.parametrize("time", [None, "time"])
def test_a_cycle_is_in_the_time_of_the_table(time):
    rng = np.random.default_rng(1)
    clock = np.sort(rng.uniform(0, 24 * 200, 20_000))
    table = {"time": clock, "x": 10 + 5 * np.sin(clock * np.pi / 12) + rng.normal(size=len(clock))}
    result = stopping.analyze(table, "x", time=time, cycle=24)
    assert_agrees(result["x"], 10)
    assert result["x"].diagnostics["batch_size"] >= 90  # A day has about a hundred rows.


def test_five_replications_are_too_few(short):
    result = short(stopping.analyze, {"run": range(5), "x": [10, 10.01, 9.99, 10.02, 10]})
    assert "too few replications (5)" in " ".join(result.notes)


def test_a_replication_column_can_be_overruled_or_hold_one_run():
    x = np.random.default_rng(1).normal(5, 1, 1000)
    assert stopping.analyze({"run": range(1000), "x": x}, replication=False).method == "batch_means"
    assert stopping.analyze({"run": [7] * 1000, "x": x}).method == "batch_means"


@pytest.mark.parametrize("mark", [lambda starts: starts, np.cumsum])
def test_marked_tours(mark):
    waits = next(series.waits(1, 0.5))
    result = stopping.analyze({"w": waits, "t": mark(waits == 0)}, "w", tour="t", rtol=0.2)
    assert (result.method, result.tours) == ("regenerative", (waits == 0).sum())
    assert_agrees(result["w"], 1)


def test_levels_are_weighted_by_time_within_each_replication(short, tmp_path):
    text = "resource,time,queue,limit,replication\n" + "a,0,2,Inf,1\na,1,4,Inf,1\nb,2,99,Inf,1\n"
    (path := tmp_path / "r.csv").write_text(text + "a,4,0,Inf,1\na,0,1,Inf,2\na,6,9,Inf,2\n")
    result = short(stopping.analyze, path, "queue", time="time", where={"resource": "a"})
    assert result["queue"].value == pytest.approx((2 * 1 + 4 * 3 + 1 * 6) / 10)
    with pytest.raises(ValueError, match="backwards at line 6, column 'time'"):
        stopping.analyze(path, "queue", time="time", replication=False, where={"resource": "a"})


def test_replications_as_columns(tmp_path):
    values = np.random.default_rng(1).normal(50, 1, (2, 30))
    frame = pandas.DataFrame(values, columns=[f"Rep {i + 1}" for i in range(30)])
    frame.insert(0, "Statistic Name", ["In/Out", "Entity 1.WIP"])
    frame.to_csv(tmp_path / "arena.csv", index=False)
    result = stopping.analyze(tmp_path / "arena.csv", ["in/out", "Entity 1.WIP"])
    assert [each.standard_error for each in result.values()] == pytest.approx(
        stats.sem(values, axis=1)
    )
    assert result.method == "independent"


def test_text_in_a_frame_is_located():
    with pytest.raises(TypeError, match="'x' is 'oops' at row 3"):
        stopping.analyze({"x": [1, None, "oops"]}, "x")


@pytest.mark.parametrize(
    ("flags", "status"), [("--rtol 0.1", 0), ("--rtol 1e-4", 3), ("-m nothing", 2)]
)
def test_the_commands_exit_status(patients, tmp_path, capsys, flags, status):
    patients.to_csv(tmp_path / "p.csv")
    assert main([str(tmp_path / "p.csv"), "--json", *flags.split()]) == status
    out, error = capsys.readouterr()
    assert "'nothing'" in error if status == 2 else json.loads(out)["converged"] == (status == 0)


@pytest.mark.parametrize(
    ("rows", "flags", "reason"),
    [(4000, ["--min-observations", "500"], "precision"), (30, ["--max-seconds", "2"], "budget")],
)
def test_a_pipe_is_left_as_soon_as_there_is_an_answer(rows, flags, reason):
    command = [sys.executable, "-m", "stopping", "-", "--json", *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        np.savetxt(process.stdin, np.random.default_rng(1).normal(5, 1, rows), "%.4f")
        process.stdin.flush()
        process.wait(timeout=60)  # The pipe is still open.
        assert json.load(process.stdout)["reason"] == reason
