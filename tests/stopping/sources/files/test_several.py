"""Folders and lists of files."""

import numpy as np
import pytest

import stopping
from stopping._command import main

from .checks import SHORT, said, values

pytestmark = SHORT


@pytest.fixture
def folder(saved):
    saved("wait,cost\n1,9\n2,9\n", "out/run1.csv")
    saved("Cost;WAIT\n9;3,5\n", "out/run2.csv")
    saved("wait,cost\n5.5,9\n", "out/run10.csv")
    saved("wait\n3\n", "out/summary.csv")
    saved("hidden", "out/.run3.csv")
    return saved("Made on Monday", "out/notes.txt").parent


def test_each_file_is_a_replication(folder, capsys):
    files = sorted(folder.glob("run*"))
    for data in (folder, files, str(folder / "run*.csv")):
        result = stopping.analyze(data, "wait")
        assert (values(result), result.method, result.tours) == ({"wait": 3}, "independent", 3)
    assert "not read: 'notes.txt', 'summary.csv'" in said(stopping.analyze(folder))
    assert main([*map(str, files), "-m", "wait"]) == 3
    assert "3 replications" in capsys.readouterr().out


def test_files_may_be_the_parts_of_one_run(folder):
    result = stopping.analyze(folder, "wait", replication=False, warmup=3)
    assert (values(result), result.method) == ({"wait": 5.5}, "batch_means")


def test_each_file_may_hold_runs_of_its_own(saved):
    files = [saved(f"run,wait\n1,{x}\n2,{x}\n1,{x + 3}\n", f"{x}.csv") for x in (1, 5)]
    assert stopping.analyze(files).tours == 4
    results = stopping.analyze(files, by="file")
    assert {k: (round(v["wait"].value, 9), v.tours) for k, v in results.items()} == {
        1: (2, 2),
        5: (6, 2),
    }


@pytest.mark.parametrize("pattern", ["{}/run{}.csv", "{}_{}.csv"])
def test_series_of_files_are_scenarios(saved, tmp_path, pattern):
    for index in range(10):
        saved(f"wait\n{10 + index % 3}\n", pattern.format("base", index))
        saved(f"wait\n{index % 3}\n", pattern.format("extra", index))
    assert "by='file_series'" in said(stopping.analyze(tmp_path))
    results = stopping.analyze(tmp_path, by="file_series")
    assert [each["wait"].value for each in results.values()] == pytest.approx([10.9, 0.9])


def test_levels_start_again_in_each_file(saved):
    files = [saved("t,q\n0,1\n4,9\n", "a.csv"), saved("t,q\n0,3\n1,0\n", "b.csv")]
    assert values(stopping.analyze(files, "q", time="t")) == {"q": 7 / 5}


@pytest.mark.parametrize(
    ("text", "message"),
    [("wait\n1\nx\n", r"run7.csv': line 3"), ("cost\n1\n", "run7.csv': it has no column 'wait'")],
)
def test_an_error_names_its_file(folder, saved, text, message):
    saved(text, "out/run7.csv")
    with pytest.raises(ValueError, match=message):
        stopping.analyze(folder, "wait")


def test_what_would_mislead_is_refused(folder, tmp_path):
    with pytest.raises(ValueError, match="given twice"):
        stopping.analyze([folder, folder / "run1.csv"])
    (tmp_path / "empty").mkdir()
    with pytest.raises(ValueError, match="has no files"):
        stopping.analyze(tmp_path / "empty")


def test_the_number_of_the_run_need_not_come_last(saved):
    paths = [saved(f"wait\n{n + r}\n", f"rep{r}_tills{n}.csv") for r in range(5) for n in (2, 30)]
    results = stopping.analyze(paths, by="file_series")
    found = {key: each["wait"].value for key, each in results.items()}
    assert found == {"rep_tills2": 4, "rep_tills30": 32}
    assert "more than one 'file_series'" in said(stopping.analyze(paths))


def test_a_stray_file_and_an_unread_subfolder_are_named(folder, saved):
    assert "not named like" not in said(stopping.analyze(folder, "wait"))
    saved("wait\n3\n", "out/all_runs.csv")
    saved("wait\n3\n", "out/more/run4.csv")
    notes = said(stopping.analyze(folder, "wait"))
    assert "not named like the other files: 'all_runs.csv'" in notes
    assert "subfolders were not read: 'more'" in notes


def test_a_later_file_may_not_have_a_column_twice(folder, saved):
    saved("wait,wait\n1,2\n", "out/run11.csv")
    with pytest.raises(ValueError, match=r"run11.*more than one column 'wait'"):
        stopping.analyze(folder, "wait")


def test_long_arrays_of_one_length_are_said_to_be_rows():
    assert "list of data frames" in said(stopping.analyze([np.arange(30.0)] * 3, "column2"))


def test_json_as_pandas_and_json_dump_write_it(saved):
    for text in ('{"run":{"0":1,"1":2},"wait":{"0":4,"1":7}}', '{\n "wait": {"0": 4, "1": 7}\n}'):
        assert values(stopping.analyze(saved(text, "a.json"), warmup=0)) == {"wait": 5.5}
    paths = [saved(f'{{\n  "wait": {x}\n}}', f"run{x}.json") for x in (4, 7)]
    assert values(stopping.analyze(paths)) == {"wait": 5.5}
