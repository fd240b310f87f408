import csv
import json
import shlex
import warnings

import pytest

from simulators import _command, _roster, exact

CENTRE = "--arrival-mean 18 --service-mean 180 --require 'P(wait <= 20) >= 80%'"
STAFF = "M/G/c --day day.csv --period 30 --service-file log.csv --require 'blocked <= 0.3'"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("call,minutes\n1,0.5\n2,1.5\n3,1\n")
    (tmp_path / "day.csv").write_text("start,calls\n08:00,30\n08:30,90\n09:00,0\nTotal,120\n")

    def run(line):
        status = _command.main([*shlex.split(line), "--json", "--seed", "1"])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else None, err

    return run


@pytest.mark.parametrize(
    ("line", "status", "answer"),
    [
        (f"M/M/c {CENTRE} --within 0.002", 0, 14),
        (f"M/M/14 {CENTRE}", 0, True),
        (f"M/M/12 {CENTRE}", 4, False),
        (f"M/M/9 {CENTRE}", 4, False),
        (f"M/M/13 {CENTRE} --within 1e-5 --max-observations 1e4", 3, None),
        ("M/M/c/c --arrival-rate 10 --service-mean 1 --require 'lost <= 0.01'", 0, 18),
        ("M/M/c/8 --arrival-rate 10 --service-mean 1 --require 'lost <= 0.01'", 4, None),
    ],
)
def test_answers_and_statuses(command, line, status, answer):
    assert exact.erlang_b(18, 10) < 0.01 < exact.erlang_b(17, 10)
    found, data, _ = command(line)
    assert (found, data["answer"]) == (status, answer)


def test_within_by_metric(command):
    line = f"M/M/14 {CENTRE} --require 'wait <= 60' --within 'P(wait <= 20)=0.02' --within wait=5"
    assert [each["within"] for each in command(line)[1]["findings"]] == [0.02, 5]


def test_a_day_is_staffed_saved_and_checked_again(command):
    status, data, _ = command(f"{STAFF} --within 0.02 --roster roster.csv")
    assert (status, data["answer"][:2]) == (0, [3, 5])  # As by Erlang C at 1 and 3 erlangs.
    with open("roster.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["period"], row["calls"]) for row in rows] == [
        ("08:00", "30"),
        ("08:30", "90"),
        ("09:00", "0"),
    ]
    assert [int(row["servers"]) for row in rows] == data["answer"]
    again = f"{STAFF.replace('day.csv', 'roster.csv')} --servers-column servers"
    assert command(again)[0] == 0
    assert command(STAFF.replace("M/G/c", "M/G/4"))[0] == 4


def test_a_day_by_period(command):
    line = "M/M/4 --day day.csv --period 30 --service-mean 1 -m blocked --by period --atol 0.02"
    status, data, _ = command(line)
    busy = data["results"][1]["result"]["estimates"]["blocked"]["value"]
    assert (status, busy) == (0, pytest.approx(exact.erlang_c(4, 3), abs=0.08))


def test_names_in_a_roster_stay_text(command, tmp_path):
    names = ["=1+1", "+early", "-late", "@night", "Zoë, am"]
    (tmp_path / "day.csv").write_text(
        "shift,calls\n" + "".join(f'"{name}",9\n' for name in names), "utf-8"
    )
    line = STAFF.replace("'blocked <= 0.3'", "' -1 * blocked >= -0.3'")
    assert command(f"{line} --within 0.05 --roster roster.csv")[0] == 0
    with open("roster.csv", encoding="utf-8-sig", newline="") as file:
        head, *rows = csv.reader(file)
    assert [row[0] for row in rows] == [*(f"'{name}" for name in names[:4]), names[4]]
    assert head[3] == "'-1 * blocked"


@pytest.mark.parametrize(
    "text",
    [
        "calls\n5\n7\n9\n",
        "5\n7\n9\n",
        "period,calls\n0,5\n1,7\n2,9\n",
        "Interval;Calls offered;AHT\n23:00;5;2,5\n23:30;7;2,5\n00:00;9;3\n",
        "hour,n\n11,5\n12,7\n1,9\nSum,21\n",
        "day,start,forecast\nMon,12:00,5\nMon,12:30,7\nMon,1:00,9\n",
        "minute,calls\n0,5\n30,7\n60,9\n",
        "arrival_time,n\n8:00 AM,5\n8:30 AM,7\n9:00 AM,9\n",
        "shift start,calls\n06:00,5\n14:00,7\n22:00,9\n",
    ],
)
def test_forecasts_as_people_write_them(tmp_path, text):
    (path := tmp_path / "day.csv").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        assert _roster.read(str(path), None, None).calls == [5, 7, 9]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,calls\n8:00,5\n8:30,\n9:00,9\n", "empty cell"),
        ("start,calls\n8:00,5\n8:30,7\n9:30,9\n10:00,9\n", "'9:30' follows '8:30'"),
        ("start,calls\n8:00,5\n8:30,-7\n", "negative"),
        ("start,calls\n8:00 AM,5\n8:30 AM,7\n9:30 AM,9\n10:00 AM,9\n", "evenly"),
        ("start,calls\n9:00,5\n8:30,7\n8:00,9\n", "backwards"),
        ("start,calls in period,agents\n8:00,50,6\n", "--day-column"),
        ("start,call_duration,n\n8:00,180,6\n", "--day-column"),
        ("calls\n10\n10\n10\n10\n40\n", "may be a total"),
        ("start,a,b\n8:00,5,6\n", "--day-column"),
        ("start,calls\n8:00,0\n8:30,0\n", "arriv"),
        ("start,calls\n", "day.csv"),
    ],
)
def test_a_bad_forecast_is_named(command, tmp_path, text, words):
    (tmp_path / "day.csv").write_text(text)
    status, _, error = command(STAFF)
    assert (status, words in error) == (2, True), error


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("M/M/c --arrival-rate 1 --service-mean 1", "needs a requirement"),
        ("M/M/2 --arrival-rate 1 --service-mean 1 --within 1", "--within needs --require"),
        (f"M/M/c {CENTRE} --rtol 0.1", "--rtol does not apply"),
        (f"M/M/c {CENTRE} --within few", "--within takes a number"),
        (f"M/M/c {CENTRE} --require wait", "cannot read the requirement"),
        (f"M/M/c {CENTRE} --roster roster.csv", "--roster needs --day"),
        (STAFF.replace("--period 30", ""), "--day needs --period"),
        (STAFF.replace("M/G/c", "D/G/c"), "Poisson"),
        (f"{STAFF} --roster nowhere/roster.csv", "nowhere"),
        (f"{STAFF} --roster day.csv", "overwrite"),
        (f"{STAFF} --require 'utilization >= 0.7'", "more servers do worse"),
    ],
)
def test_bad_usage_is_named(command, line, words):
    status, _, error = command(line)
    assert (status, words in error) == (2, True), error


def test_clock_times_of_arrivals_become_gaps(command, tmp_path):
    (tmp_path / "clock.csv").write_text(
        "arrived\n" + "".join(f"{t}\n" for t in (1, 3, 4, 9, 10, 13, 15, 17))
    )
    line = "G/D/1 --arrival-file clock.csv --service-mean 1 -m utilization --rtol 0.01"
    found = command(line)[1]["estimates"]["utilization"]["value"]
    assert found == pytest.approx(7 / 16, rel=0.03)


def test_a_log_with_timestamps_and_durations_serves_both_roles(command, tmp_path):
    rows = ["09:00:00,00:01:00", "09:05:00,00:02:30", "09:08:00,00:00:30", "09:12:00,00:04:00"]
    text = "arrived,talk\n" + "".join(f"2026-03-02 {row}\n" for row in rows)
    (tmp_path / "log.csv").write_text(text)
    line = "G/G/1 --arrival-file log.csv --service-file log.csv -m utilization --rtol 0.01"
    _, data, said = command(line)
    assert data["estimates"]["utilization"]["value"] == pytest.approx(120 / 240, rel=0.03)
    assert "seconds" in said


@pytest.mark.parametrize(("flags", "mean"), [("--decimal ,", 2.0), ("--decimal .", 2000.0)])
def test_the_flag_that_an_ambiguous_file_asks_for_settles_it(command, tmp_path, flags, mean):
    (tmp_path / "log.csv").write_text("call;talk\n1;1,500\n2;2,500\n")
    line = f"M/G/1 --arrival-mean {4 * mean} --service-file log.csv --service-column talk"
    status, _, said = command(line)
    assert status == 2
    assert "--decimal" in said
    _, data, _ = command(f"{line} -m utilization --rtol 0.01 {flags}")
    assert data["estimates"]["utilization"]["value"] == pytest.approx(0.25, rel=0.03)


def test_a_named_period_is_no_total(tmp_path):
    (path := tmp_path / "day.csv").write_text("hour,calls\n8,10\n9,10\n10,10\n11,10\n12,40\n")
    assert _roster.read(str(path), None, None).calls == [10, 10, 10, 10, 40]
    path.write_text("hour;calls\n8;2,5\n9;3,5\n10;4\n11;2,5\n12;12,5\n")
    assert _roster.read(str(path), None, None).calls == [2.5, 3.5, 4, 2.5, 12.5]


def test_a_period_that_the_file_contradicts_is_warned_of(command, tmp_path):
    line = "M/M/9 --day day.csv --service-mean 0.1 -m utilization --max-observations 10 --period"
    assert "30 minutes apart" in command(f"{line} 60")[2]
    assert not any("apart" in command(f"{line} {period}")[2] for period in (0.5, 30, 1800))
    (tmp_path / "day.csv").write_text("start,calls per hour\n8:00,5\n8:30,7\n")
    assert "not a rate" in command(f"{line} 30")[2]
