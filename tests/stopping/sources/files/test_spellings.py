"""Times, currencies and units."""

import datetime

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopping
from stopping import cli
from stopping._sources.files.tables import spellings, times

from .checks import SHORT, said, values

pytestmark = [SHORT, pytest.mark.filterwarnings("ignore:Column")]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0:01:30", "26:00:00.5", "-0:00:10"], [90, 93600.5, -10]),
        (["1 days 00:00:30", "-1 days +23:59:00"], [86430, -60]),
        (["2:30", "1:02:30"], [150, 3750]),
        (["2:30", "0:45"], [150, 45]),
        (["12:30 AM", "1:00 pm"], [1800, 46800]),
        (["1h 30m", "45 s", "PT2M", "250ms"], [5400, 45, 120, 0.25]),
        (["5 min", "7.5 min"], [5, 7.5]),
        (["1.5[h]", "2.0[h]"], [1.5, 2]),
        (["$1,200", "($2.50)", "-$3", "4"], [1200, -2.5, -3, 4]),
        (["12,50 €", "1.013,50 €"], [12.5, 1013.5]),
        (["45%", "7.5 %", "0"], [0.45, 0.075, 0]),
    ],
)
@pytest.mark.parametrize("header", ["x\n", "n;x\n"])
def test_spelled_numbers(saved, cells, expected, header):
    text = header + "".join(f"{'a;' * (';' in header)}{cell}\n" for cell in cells)
    with pytest.warns(UserWarning, match="Column 'x' was read"):
        assert stopping.read_column(saved(text), "x") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2026-03-01 23:30:00", "2026-03-02T00:15:00Z"),
        ("2026-03-01T23:30:00+02:00", "2026/03/01 22:15 UTC"),
        ("31.01.2026 23:30", "01.02.2026 00:15"),
        ("01/02/2026 00:00", "01/02/2026 00:45"),
        ("1/31/26 11:30 PM", "2/1/26 12:15 AM"),
        ("31/1/2026 23:30", "1/2/2026 0:15"),
        ("31 Jan 2026 23:30", "Feb 1, 2026 00:15"),
        ("09:00", "09:45"),
    ],
)
def test_the_time_between_two_columns(read, start, end):
    assert values(read(f"start;left\n{start};{end}\n", "left - start")) == {"left - start": 2700}


@pytest.mark.parametrize("time", ["08:00", "0:02:00", "2026-01-05 09:00:00"])
@pytest.mark.parametrize(("header", "name"), [("start,calls\n", "calls"), ("", "column2")])
def test_a_number_after_a_time_is_no_fraction_of_it(saved, time, header, name):
    assert stopping.read_column(saved(f"{header}{time},40\n{time},95\n"), name).tolist() == [40, 95]


def test_a_later_date_tells_the_day_from_the_month(saved):
    days = "at\n" + "01/02/2026\n" * 300 + "02/02/2026\n"
    with pytest.raises(ValueError, match="day or the month"):
        stopping.read_column(saved(days), "at")
    assert np.ptp(stopping.read_column(saved(days + "13/02/2026\n"), "at")) == 12 * 86400


@pytest.mark.parametrize("cells", ["$1\n€2", "5%\n0.05", "0:01:00\n30", "2026-01-01\n2026-13-01"])
def test_one_column_has_one_unit(read, cells):
    with pytest.raises(ValueError, match="line 3, column 'x'"):
        read(f"x\n{cells}\n", "x")


def test_durations_and_currencies_are_measured_but_timestamps_are_not(read):
    result = read("came,talk,cost\n2026-01-05 09:00,0:02:00,£3\n2026-01-05 09:04,0:03:00,£4\n")
    assert values(result) == {"talk": 150, "cost": 3.5}
    assert "'talk' was read as times, in seconds" in said(result)


@pytest.mark.parametrize("form", ["frame", "records", "text", "csv", "xlsx", "parquet"])
def test_times_keep_their_meaning_in_any_container(form, tmp_path):
    start = pandas.date_range("2026-03-29", periods=3, freq="h")
    stay = pandas.to_timedelta([1, 2, 30], unit="h")
    data = frame = pandas.DataFrame({"start": start, "end": start + stay, "stay": stay})
    if form in ("records", "text"):
        data = (frame.astype(str) if form == "text" else frame).to_dict("records")
    elif form != "frame":
        # pandas writes a duration to a workbook as a bare number of days.
        frame = frame.astype({"stay": str}) if form == "xlsx" else frame
        getattr(frame, f"to_{form.replace('xlsx', 'excel')}")(data := tmp_path / f"a.{form}")
    result = stopping.analyze(data, ["end - start", "stay"], warmup=0)
    assert values(result) == {"end - start": 39600, "stay": 39600}


@given(st.timedeltas(datetime.timedelta(-999), datetime.timedelta(999)))
def test_any_duration_reads_back(span):
    for text in (str(span), str(pandas.Timedelta(span))):
        assert times.duration(text) == pytest.approx(span.total_seconds(), abs=1e-6)


@given(st.datetimes(datetime.datetime(1900, 1, 1)), st.sampled_from(["%d.%m.%Y", "%d-%b-%Y"]))
def test_any_timestamp_reads_back(moment, date):
    expected = moment.replace(tzinfo=datetime.UTC).timestamp()
    for text in (moment.isoformat(), moment.strftime(date + " %H:%M:%S.%f")):
        assert times.timestamp(text) == pytest.approx(expected, abs=1e-4)


@given(st.text("0129:-/. ,$%()TZ+PMhd", max_size=24))
def test_any_cell_is_a_value_or_not(cell):
    assert not spellings.is_value(cell) or any(map(str.isdigit, cell))


GAPS = np.random.default_rng(1).exponential(size=60).round(3)


@pytest.mark.parametrize("form", ["gaps", "clock", "newest first", "out of order", "two runs"])
def test_arrivals_are_read_as_gaps_however_they_were_written(saved, form):
    clock = np.append(0, GAPS.cumsum())
    column = {
        "gaps": GAPS,
        "clock": clock,
        "newest first": clock[::-1],
        "out of order": np.append(clock[0], clock[1:].reshape(-1, 3)[:, [0, 2, 1]]),
        "two runs": np.append(clock[:31], clock[30:] - clock[30]),
    }[form]
    path = saved("\n".join(map(str, ["x", *column])))
    assert stopping.read_column(path, gaps=True) == pytest.approx(GAPS)


def test_one_log_of_calls_serves_for_arrivals_and_for_service(saved):
    rows = ["1,2026-02-02 08:00:00,0:01:00", "2,2026-02-02 08:00:20,0:03:00"]
    path = saved("\n".join(["call,came,talk", *rows, "3,2026-02-02 08:01:00,0:02:00"]))
    assert stopping.read_column(path, gaps=True).tolist() == [20, 40]
    assert stopping.read_column(path).tolist() == [60, 180, 120]


def test_a_command_can_have_the_cells_as_text(saved):
    with pytest.warns(UserWarning, match="summary"):
        found = cli.read_cells(saved("start;calls\n08:00;12\n08:30;\n09:00;7,5\nTotal;19,5\n"))
    assert found == {"start": ["08:00", "08:30", "09:00"], "calls": ["12", "", "7.5"]}


def test_a_difference_over_midnight_is_warned_of(read):
    text = "start,end\n08:00:00,08:20:00\n07:00:00,21:00:00\n"
    assert "midnight" not in said(read(text, "end - start"))
    with pytest.warns(UserWarning, match="in 1 row, from line 4"):
        read(text + "23:50:00,00:10:00\n", "end - start")


def test_a_column_that_was_picked_from_several_is_named(saved):
    with pytest.warns(UserWarning, match="'agent' was used"):
        stopping.read_column(saved("start_time,end_time,agent\n2,5,1\n4,8,2\n6,9,1\n"))
