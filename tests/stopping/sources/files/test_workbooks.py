"""Workbooks: the choice of sheet, and damage."""

import datetime
import io
import zipfile

import openpyxl
import pytest

import stopping

from .checks import SHORT, said, values

pytestmark = SHORT
DATA = [["wait", "note"], *([i, "ok"] for i in range(30))]


def workbook(change=lambda xml: xml, **sheets):
    """As bytes, with `change` applied to the XML of each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(whole := io.BytesIO())
    source = zipfile.ZipFile(whole)
    with zipfile.ZipFile(changed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, change(part) if "worksheets" in name else part)
    return changed.getvalue()


def adding(row):
    return lambda xml: xml.replace(b"</sheetData>", row + b"</sheetData>")


def test_the_sheet_with_the_data_is_found_or_chosen(read):
    book = workbook(Cover=[["Ward study"], ["Runs", 30]], Empty=[], Data=DATA, Old=DATA[:4])
    for metrics in ((), ("wait",)):
        result = read(book, *metrics)
        assert (values(result), "sheet 'Data' was read" in said(result)) == ({"wait": 14.5}, True)
    for sheet in ("old", 4, "4"):
        assert values(read(book, sheet=sheet)) == {"wait": 1}
    with pytest.raises(ValueError, match=r"no sheet 'New'.*'Cover'"):
        read(book, sheet="New")
    with pytest.raises(ValueError, match=r"no \.xlsx workbook"):
        read("wait\n1\n", sheet="Data")


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml.replace(b'ref="A1:B31"', b'ref="A1:B5"'),
        adding(b'<row r="50"><c r="XFD50" s="0"/></row>'),
        adding(b'<row r="90000"><c r="XFD90000" t="inlineStr"><is><t> </t></is></c></row>'),
    ],
)
def test_the_stated_size_and_far_blank_cells_do_not_matter(read, change):
    assert values(read(workbook(change, Data=DATA))) == {"wait": 14.5}


def test_a_bad_cell_is_named_by_its_row(read):
    rows = [["Title"], [], ["wait", "note"], [1, "two\nlines"], ["#DIV/0!", "x"], [2, None]]
    with pytest.raises(ValueError, match="line 5, column 'wait'"):
        read(workbook(Data=rows), "wait")


def test_times_and_a_closing_total(read):
    rows = [[f"call {i}", datetime.timedelta(hours=25), datetime.time(0, 2)] for i in range(199)]
    book = workbook(Data=[["name", "stay", "talk"], *rows, ["Total", None, datetime.time(6, 38)]])
    assert values(read(book, "stay", "talk")) == {"stay": 90000, "talk": 120}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml[:-200], "damaged workbook"),
        (lambda xml: xml.replace(b"<v>7</v>", b"<v>x</v>"), "damaged workbook"),
        (adding(b'<row r="999999999999"><c><v>1</v></c></row>'), "past Excel's last"),
        (lambda xml: xml.replace(b"<v>7<", b"<v>7" + b" " * 10**7 + b"<"), "the limit is 8 MiB"),
    ],
)
def test_damage_and_bombs_are_refused(saved, change, message):
    with pytest.raises(ValueError, match=message):
        stopping.analyze(saved(workbook(change, Data=DATA)))
