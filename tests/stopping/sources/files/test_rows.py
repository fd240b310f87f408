"""No data row is dropped, and no summary row is counted, without a note."""

import numpy as np
import pandas
import pytest

import stopping

from .checks import SHORT, said, values

pytestmark = SHORT
RUNS = "run,wait\n1,4\n2,6\n3,8\n"
NAMED = "ward,wait\neast,4\nwest,6\nnorth,8\n"


@pytest.mark.parametrize(
    ("text", "rows", "line"),
    [
        (RUNS + "Mean,6\nSt. dev.,2\nMinimum,4\nMAX:,8\n", "4 rows", 5),
        (RUNS + "\n95% CI,1.0,11.0\nn = 3\n", "2 rows", 6),
        (RUNS + "Moyenne,6\n", "1 row", 5),
        (RUNS + ",18\n", "1 row", 5),
        (RUNS.replace("1,4", "Total,18\n1,4"), "1 row", 2),
        (NAMED + "Grand Total,18\n", "1 row", 5),
        (NAMED.replace("west", "east Total,4\nwest"), "1 row", 3),
        ("ward,run,wait\na,1,4\na,2,6\na,avg,5\nb,3,8\nb,avg,8\n", "2 rows", 4),
        ("wait\n4\n6.5\n7.5\n6\n\n6.00\n1.47\n", "2 rows", 7),
        ("wait\n4.5\n7.5\n5.25\n6.75\n24\n", "1 row", 6),
    ],
)
def test_summaries_are_left_out(read, text, rows, line):
    result = read(text, "wait")
    assert values(result) == {"wait": 6}
    assert f"summary of the others: {rows}, from line {line}." in said(result)


def test_an_unlabelled_average_is_told_by_its_digits(read):
    waits = np.random.default_rng(1).exponential(size=12).tolist()
    assert read("\n".join(map(str, ["wait", *waits, np.mean(waits)]))).observations == 12
    assert read("wait\n4\n5\n6\n5\n5\n").observations == 5


@pytest.mark.parametrize("first", ["7", "east"])
@pytest.mark.parametrize("labels", [{}, {"by": "ward"}])
def test_summaries_are_found_at_the_end_of_a_large_file(read, first, labels):
    result = read("ward,wait\n" + f"{first},2.5\n" * 90_000 + "Total,225000\n", "wait", **labels)
    assert "1 row, from line 90002" in said(result)
    assert values(result[next(iter(result))] if labels else result) == {"wait": 2.5}


def test_summaries_are_found_in_the_middle_of_a_large_file(read):
    half = "".join(f"{i},2.5\n" for i in range(40_000))
    assert values(read(f"call,wait\n{half}Sum,1e5\n{half}", "wait")) == {"wait": 2.5}


@pytest.mark.parametrize(
    "text",
    [
        "policy,wait\nmin,4\nmin,6\nmax,6\nmax,8\n",
        "servers,wait\n1,8\n2,6\n3,6\nunlimited,5\nunlimited,5\n",
        "left,wait\n1,4\n2,6\n3,6\nNA,8\n",
        "service,wait\n0.5,4\n1.5,6\n2.5,6\n,8\n",
    ],
)
def test_groups_and_gaps_are_no_summaries(read, text):
    result = read(text, "wait")
    assert (values(result), "summary" in said(result)) == ({"wait": 6}, False)


def test_a_doubtful_label_is_counted_and_named(read):
    result = read(NAMED.replace("west", "average"), "wait")
    assert values(result) == {"wait": 6}
    assert "labelled like a summary: 1 row, from line 3" in said(result)


def test_other_rows_set_apart_at_the_end_are_counted_and_named(read):
    result = read("wait\n4\n6\n5\n\n9\n")
    assert values(result) == {"wait": 6}
    assert "set apart at the end like a summary: 1 row, from line 6" in said(result)


def test_a_frames_own_summary_is_left_out():
    frame = pandas.DataFrame({"wait": [4.0, 6, 11]})
    frame.loc["max"] = frame.max()
    for data in (frame, frame.reset_index(names="run")):
        result = stopping.analyze(data, warmup=0)
        assert (values(result), "from row 4" in said(result)) == ({"wait": 7}, True)


@pytest.mark.parametrize(
    "text",
    [
        "order,wait\nA-1,2\n#2,7\n%3,7\n//4,8\n",
        "# seed,1\norder,wait\n#1,5\n#2,7\n",
        "#1,5\n#2,6\nB,7\n",
        "order wait\nA-1 5\n# 99\n#2 7\n",
    ],
)
def test_a_row_may_start_like_a_comment(read, text):
    result = read(text)
    assert [each.value for each in result.values()] == [6]
    assert "starts like a comment" in said(result)


def test_comments_among_the_data_are_counted(read):
    result = read("# made today\n" + RUNS.replace("2,6", "#9,99\n2,6\n% restarted, again"))
    assert values(result) == {"wait": 6}
    assert "as a comment: 2 rows, from line 4" in said(result)


def test_a_quote_that_swallows_rows_is_noticed(read):
    assert "quoted cell" in said(read('id,note,wait\n1,"big,4\n2,a,5\n3,b",6\n4,c,7\n'))
    assert "quoted cell" not in said(read('id,note,wait\n1,"big\n# one",4\n2,a,5\n'))


def test_numbers_above_the_table_are_noted(read):
    assert "above the table: 1 row" in said(read("1.5\n2.5,3,4\n3.5,3,4\n4.5,3,4\n"))


@pytest.mark.parametrize("text", ["#VALUE!\n4\n5\n", "1,#REF!\n2,3.5\n3,4.5\n"])
def test_a_spoilt_first_cell_is_no_heading(read, text):
    with pytest.raises(ValueError, match=r"line 1, column .* has '#"):
        read(text)


def test_a_missing_first_cell_is_no_heading(read):
    result = read("NA\n4\n5\n")
    assert (values(result), "1 empty or NA" in said(result)) == ({"value": 4.5}, True)


def test_a_column_that_is_nearly_numbers_is_named(read):
    assert "'load' was left out" in said(read("wait,load\n4,12 crates\n5,13 crates\n"))


def test_an_index_is_not_measured_when_only_a_time_stands_beside_it(read):
    assert values(read(",time\n0,4.5\n1,5.5\n")) == {"time": 5}


@pytest.mark.parametrize("index", [range(5), list("abcde")])
def test_all_the_rows_of_describe_are_left_out(index, saved):
    frame = pandas.DataFrame({"wait": [1.0, 2, 3, 4, 40]}, index)
    frame = pandas.concat([frame, frame.describe()])
    for data in (frame, saved(frame.to_csv())):
        result = stopping.analyze(data, "wait", warmup=0)
        assert (values(result), "8 rows" in said(result)) == ({"wait": 10}, True)


def test_a_summary_is_left_out_of_parquet_and_json_lines(tmp_path):
    frame = pandas.DataFrame({"run": ["1", "2", "3", "Total"], "wait": [4.0, 6, 11, 21]})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_json(tmp_path / "a.jsonl", orient="records", lines=True)
    for path in tmp_path.iterdir():
        result = stopping.analyze(path, "wait")
        assert (values(result), "as a summary" in said(result)) == ({"wait": 7}, True)
