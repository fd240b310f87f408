"""Files as people save them."""

import gzip
import math

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopping
from stopping._sources.files.tables import cells
from stopping._sources.files.tables.dialect import sniff

WAITS = [0.5, 1.25, 1234.5, 0.0, 7.75] * 6
CLEAN = "id,Wait (é),note\n" + "".join(f"{i},{wait},ok\n" for i, wait in enumerate(WAITS))
BARE = "".join(f"{wait}\n" for wait in WAITS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1234,5", "1.234,5"),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "titles": "Results, 3 May\nRuns,5,\n# seed 1\n\n" + CLEAN,
    "empty rows": CLEAN.replace("ok\n", "ok\n\n,,\n"),
    "spaces": CLEAN.replace(",", " , ").replace("Wait", "WAIT"),
    "unnamed index": CLEAN.replace("id,", ","),
    "R's row names": CLEAN.replace("id,", ""),
    "quotes": CLEAN.replace("ok", '"a, ""b""\nc"'),
    "no last line end": CLEAN.strip(),
    "gzip": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "one column of decimal commas": "Wait (é)\n" + BARE.replace(".", ","),
    "one column under a title": "Monday's run\nWait (é)\n" + BARE,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(saved, form):
    assert stopping.read_column(saved(FORMS[form]), "Wait (é)").tolist() == WAITS


def test_other_containers(saved, tmp_path):
    pandas.DataFrame({"wait": WAITS}).to_excel(tmp_path / "a.xlsx", startrow=2)
    np.save(tmp_path / "a.npy", WAITS)
    np.savetxt(tmp_path / "a.txt", np.c_[range(30), WAITS], header="id wait")
    for path in (saved(BARE), *(tmp_path / name for name in ("a.xlsx", "a.npy", "a.txt"))):
        assert stopping.read_column(path).tolist() == WAITS


def test_missing_cells_are_skipped_and_counted(saved):
    with pytest.warns(UserWarning, match="2 empty or NA cells of 'b'"):
        assert stopping.read_column(saved("a,b\n1,\n2,NA\n3,4\n"), "b").tolist() == [4]


@pytest.mark.parametrize("padding", [20, 100_000])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("7,oops", ", column 'b' has 'oops', which is not a number"),
        ('7,"1,234"', ", column 'b' has '1,234', which is ambiguous"),
        ("7,Inf", ", column 'b' has 'Inf', which is not finite"),
        ("7,1,234", " has 3 cells where 2"),
        ("7", " has 1 cells where 2"),
    ],
)
def test_a_bad_cell_is_located_by_either_parser(saved, padding, line, message):
    path = saved("# note\na,b\n\n" + "1,2.5\n" * padding + line + "\n" + "1,2.5\n" * 20)
    with pytest.raises(ValueError, match=f"line {padding + 4}{message}"):
        stopping.read_column(path, "b")


def test_the_user_can_settle_an_ambiguity(saved):
    path = saved("a;b\n1;1,234\n2;5,678\n")
    with pytest.raises(ValueError, match=r"line 2, column 'b'.*ambiguous"):
        stopping.read_column(path, "b")
    assert stopping.read_column(path, "b", decimal=",").tolist() == [1.234, 5.678]
    assert stopping.read_column(path, "b", decimal=".").tolist() == [1234, 5678]
    with pytest.raises(ValueError, match="one number or two"):
        stopping.read_column(saved("1,5\n2,25\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no data"),
        (b"1" * 5_000_000, "the limit"),
        (b",".join([b"1"] * 30_000) + b"\n", "30,000 columns"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (gzip.compress(b"a\n" + BARE.encode())[:-5], "truncated"),
        (b"PK\x03\x04broken", "not a whole .xlsx"),
        (b"a,a\n1,2\n", "2 columns are called 'a'"),
        (b"aa,b\n1,2\n", "did you mean 'aa'"),
    ],
    ids=range(8),
)
def test_unreadable_files_say_why(saved, content, message):
    with pytest.raises(ValueError, match=message):
        stopping.read_column(saved(content), "a")


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_float_reads_back(value, mark):
    assert cells.number(repr(value).replace(".", mark), mark) == value


@given(st.text("0123456789.,-e ", max_size=8))
def test_a_cell_is_a_number_or_an_error(cell):
    try:
        value = cells.number(cell)
    except ValueError:
        return
    assert cells.is_number(cell) or (math.isnan(value) and not cell.strip())


@given(
    st.lists(
        st.lists(st.integers(-99, 99) | st.floats(-1e6, 1e6), min_size=3, max_size=3), min_size=1
    ),
    st.sampled_from(",;\t| "),
    st.sampled_from(["", "# comment\n", "A title\n\n"]),
)
def test_the_header_and_delimiter_are_found(rows, delimiter, preamble):
    lines = [delimiter.join(map(str, row)) + "\n" for row in [["a", "b", "c"], *rows]]
    found = sniff(preamble + "".join(lines), None, None)
    assert (found.delimiter, found.names, len(found.sample)) == (delimiter, list("abc"), len(rows))


@given(st.text('ab1.,;"# \t\n', max_size=40))
def test_any_text_has_a_dialect_or_an_error(text):
    try:
        assert sniff(text, None, None).names
    except ValueError:
        return
