"""Data that could be misread in silence gives the right value, or says what is unclear."""

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopping
from stopping._sources.files import Reading
from stopping._sources.files.formats import open_table
from stopping._sources.files.tables.bulk import Bulk, _is_rectangle
from stopping._sources.files.tables.dialect import sniff

pytestmark = pytest.mark.filterwarnings("ignore::stopping.PrecisionWarning")
X = np.random.default_rng(1).normal(5, 1, 600)
RUNS = np.arange(600) // 20


@pytest.mark.parametrize("name", ["run-id", "random_seed", "sim_id", "SimRun", "[run number]"])
def test_replications_go_by_many_names(name):
    result = stopping.analyze({name: RUNS, "x": X})
    assert (list(result), result.method, result.tours) == (["x"], "independent", 30)


@pytest.mark.parametrize("names", [["iteration"], ["trial"], ["run", "rep"]])
def test_a_doubtful_column_is_asked_about(names):
    data = dict.fromkeys(names, RUNS) | {"x": X}
    with pytest.raises(ValueError, match=f"--replication '{names[-1]}'.*--one-run"):
        stopping.analyze(data)
    assert stopping.analyze(data, replication=names[-1]).tours == 30


def test_a_measurement_or_a_counter_does_not_number_replications():
    assert stopping.analyze({"run": X, "x": X}, "x").method == "batch_means"
    assert stopping.analyze({"run": RUNS % 7, "x": X}, "run").method == "batch_means"
    assert stopping.analyze({"iteration": range(600), "x": X}).method == "batch_means"


def test_long_seeds_beside_a_constant_run_tell_replications_apart(read):
    text = "run,seed,x\n" + "".join(
        f"1,{2**62 + int(r)},{x}\n" for r, x in zip(RUNS, X, strict=True)
    )
    assert read(text).tours == 30


def test_the_usual_metrics_leave_out_counters_clocks_and_unlimited_settings():
    data = {"i": range(600), "patientId": RUNS, "serve_start": X.cumsum(), "limit": X * np.inf}
    assert list(stopping.analyze(data | {"paid": X})) == ["paid"]


def test_a_second_scenario_or_resource_is_noticed_however_late():
    data = {"resource": ["a"] * 500 + ["b"] * 100, "t": range(600), "x": X}
    assert "more than one 'resource'" in stopping.analyze(data, "x").notes[0]
    with pytest.raises(ValueError, match=r"row 501 .*'a', with --where"):
        stopping.analyze(data, "x", time="t")


def test_flags_are_known_after_a_long_first_tour():
    assert stopping.analyze({"new": [0] * 300 + [1, 0, 0] * 100, "x": X}, tour="new").tours == 101


def test_a_delimiter_after_each_row_does_not_shift_the_columns(read):
    assert read("a,b\n1.5,20,\n3.5,40,\n", "a")["a"].value == 2.5
    assert read("a,\n1.5,\n3.5,\n", "a")["a"].value == 2.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1.234;1,5\n2.345;2,5\n", "line 2, column 'a'.*ambiguous"),
        ("a\n#DIV/0!\n1.5\n2.5\n", "line 2, column 'a' has '#DIV/0!'"),
        ("n,a\n", "no data below line 1"),
        ("n,a\n" + "1,2.5\n" * 100_000 + "1\n1,2,3\n", "line 100002 has 1 cells"),
        ("n a\n" + "1  2.5\n" * 100_000 + "1 2 3\n", "line 100002 has 3 cells"),
    ],
    ids=range(5),
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, "a")


def test_an_infinite_statistic_matters_only_when_asked_for(read):
    text = "Statistic,Rep 1,Rep 2\na,1,2\nb,Inf,4\n"
    assert read(text, "a")["a"].value == 1.5
    with pytest.raises(ValueError, match="'b' is inf"):
        read(text, "b")


def test_columns_of_observations_are_replications(read):
    result = read("Rep 1,Rep 2,Rep 3\n1,2,3\n1,4,\n")
    assert (result.method, result.tours) == ("independent", 3)
    assert result["value"].value == pytest.approx(11 / 5)


def test_records_and_an_indexed_series_keep_their_replications():
    frame = pandas.DataFrame({"run": RUNS, "x": X})
    expected = stopping.analyze(frame)
    assert stopping.analyze(frame.to_dict("records")) == expected
    assert stopping.analyze(frame.set_index("run").x) == expected


def carefully(path, numbers, labels=()):
    """What the parser for small files makes of it."""
    [chunk] = open_table(path, Reading()).chunks(numbers, labels)
    return chunk


@pytest.mark.parametrize("row", ['"a,b",1.5\n', "  7   1.5\n", "7,1.5\n\n", " x ,1.5\n", "NA,1\n"])
def test_quotes_and_padding_stay_with_the_quick_parser_which_agrees(tmp_path, row):
    (tmp_path / "a.csv").write_text(text := ("n,x\n" if "," in row else "n x\n") + row * 20)
    quick, lines = Bulk(sniff(text, None, None), ".", {"x": 1}, {"n": 0}).parse(row.encode() * 20)
    careful = carefully(tmp_path / "a.csv", ["x"], ["n"])
    assert lines == 20 * row.count("\n")
    np.testing.assert_equal(quick.columns, careful.columns)
    assert [line + 1 for line in quick.lines] == list(careful.lines)


@given(st.lists(st.integers(1, 4), min_size=1), st.sampled_from([(",", '"a,\n"'), (" ", " 1")]))
def test_a_row_of_another_length_is_always_seen(widths, dialect):
    delimiter, cell = dialect
    piece = "".join(delimiter.join([cell] * width) + "\n" for width in widths).encode()
    for full in (False, min(widths) >= 3):
        assert _is_rectangle(piece, delimiter, len(widths), 3, full=full) == (set(widths) == {3})


@given(
    st.lists(
        st.sampled_from(
            ["1,2,3"] * 9 + ["1,2", "1,2,3,4", "1,2,", ",2,3", "", "#1,2,3", "Avg,2,3", ",,"]
        )
    ),
    st.lists(st.sampled_from("abc"), min_size=1, unique=True),
    st.sampled_from(", "),
)
def test_the_quick_parser_agrees_or_declines(tmp_path_factory, lines, used, delimiter):
    path, good = tmp_path_factory.getbasetemp() / "abc.csv", "1,2,3\n" * 20
    head = ("a,b,c\n" + good).replace(",", delimiter)
    piece = ("".join(line + "\n" for line in lines) + good).replace(",", delimiter)
    places = {name: "abc".index(name) for name in used}
    found = Bulk(sniff(head, None, None), ".", places, {}).parse(piece.encode())
    assert found or set(lines) - {"1,2,3"}
    if found:
        path.write_text(head + piece)
        careful = carefully(path, used)
        careful = careful.take(np.arange(20, len(careful)))
        np.testing.assert_equal(found[0].columns, careful.columns)
        assert ([line + 21 for line in found[0].lines], found[1]) == (
            list(careful.lines),
            len(lines) + 20,
        )
