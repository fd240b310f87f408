"""The output of other programs, in the shapes that their documentation or source gives."""

import collections
import dataclasses
import gzip
import json
import sys

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopping

from .checks import SHORT, said, values

pytestmark = SHORT
BEHAVIORSPACE = """\
"BehaviorSpace results (NetLogo 6.4.0)","{} version 2.0"
"bank.nlogo"
"tellers"
"03/04/2026 09:30:00:000 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-5","5","-5","5"
"""
TABLE = """\
"[run number]","num-tellers","[step]","count turtles"
"1","2","0","1"
"2","3","0","2"
"1","2","1","5"
"2","3","1","4"
"2","3","2","9"
"""
SPREADSHEET = """\
"[run number]","1","1","2","2"
"num-tellers","2",,"3",
"[reporter]","[step]","count turtles","[step]","count turtles"
"[final]","1","5","2","9"
"[mean]","0.5","3","1","5"
"[total steps]","1","1","2","2"

"[all run data]","[step]","count turtles","[step]","count turtles"
,"0","1","0","2"
,"1","5","1","4"
,,,"2","9"
"""


@pytest.mark.parametrize("body", [TABLE, SPREADSHEET])
@pytest.mark.parametrize("resaved", [False, True])
def test_netlogo(read, body, resaved):
    text = BEHAVIORSPACE.format("Table" if body is TABLE else "Spreadsheet") + body
    text = text.replace('"', "").replace(",", ";") if resaved else text
    result = read(text)
    assert (values(result), result.tours) == ({"count turtles": 21 / 5}, 2)
    assert "steps of each run were pooled" in said(result)
    assert values(read(text, where="[step] == 1")) == {"count turtles": 4.5}
    assert values(read(text, by="num-tellers")[3]) == {"count turtles": 5}


def test_netlogos_statistics_are_refused(read):
    with pytest.raises(ValueError, match="table or the spreadsheet"):
        read(BEHAVIORSPACE.format("Stats") + '"[step]","(mean) x"\n"0","5"\n')


@pytest.mark.parametrize("labels", [True, False])
def test_jaamsim(read, labels):
    lines = [
        ("Scenario\tReplication\t", "[Q].QueueTime/1[h]\t\t[S].Utilisation\t"),
        *((f"1\t{i}\t", f"{i}.0\t\t5.0E-1\t") for i in (1, 2)),
        ("1\t\t", "1.5\t6.35\t0.5\t0.0"),
        *((f"2\t{i}\t", f"{i + 4}.0\t\t0.7\t") for i in (1, 2)),
        ("2\t\t", "5.5\t6.35\t0.7\t0.0"),
    ]
    result = read(text := "Bank\n" + "".join(f"{first * labels}{rest}\n" for first, rest in lines))
    assert values(result) == {"[Q].QueueTime/1[h]": 3.5, "[S].Utilisation": 0.6}
    assert (result.method, "2 rows" in said(result)) == ("independent", True)
    if labels:
        assert read(text, "[Q].QueueTime/1[h]", by="scenario")[2]["[Q].QueueTime/1[h]"].value == 5.5


def test_jaamsims_means_alone_are_refused(read):
    with pytest.raises(ValueError, match="PrintReplications"):
        read("Scenario\t[Q].QueueTime\t\n1\t1.5\t0.2\n2\t2.5\t0.3\n")


def test_arena(read):
    result = read(
        "Statistic Name,Statistic Type,Rep 1,Rep 2,Rep 3\n"
        "Rare.Wait,TALLY AVERAGE,6,8\nNever.Wait,TALLY AVERAGE\n% idle,DSTAT AVERAGE,10,20\n"
        "Total,OUTPUT VALUE,1,2,3\nStay,TALLY AVERAGE,4,5,6\nStay,TALLY MAX,7,8,9\n"
    )
    expected = {"Rare.Wait": 7, "% idle": 15, "Total": 2}
    assert values(result) == expected | {"Stay TALLY AVERAGE": 5, "Stay TALLY MAX": 8}
    assert "1 empty or NA cell of 'Rare.Wait'" in said(result)


def test_mesa_repeats_the_models_reporters_for_each_agent():
    records = [
        {"RunId": run, "iteration": run, "Step": 9, "N": 5, "Gini": gini, "AgentID": i, "Cash": i}
        for run, (gini, agents) in enumerate([(0.2, 1), (0.6, 3)])
        for i in range(agents)
    ]
    assert values(stopping.analyze(records, "Gini")) == {"Gini": 0.4}
    assert values(stopping.analyze(records, "Cash")) == {"Cash": 0.75}
    assert values(stopping.analyze(records, "Gini", where="N > 1")) == {"Gini": 0.4}
    assert "once for each agent" in said(stopping.analyze(records, ["Gini", "Cash"]))


VECTORS = """\
version 3
run Bank-0-20260304
attr configname Bank
itervar tellers 2
config network Bank

vector 0 Bank.line queueLength:vector ETV
attr interpolationmode sample-hold
0\t1\t0\t0
0\t2\t1\t2
0\t5\t4\t1
0\t9\t10\t0
vector 1 Bank.line "time in line" TV
1\t3\t8.5
1\t7\t1.5
vector 2 Bank.teller[0] busy:vector ETV
attr interpolationmode sample-hold
vector 3 Bank.teller[1] busy:vector ETV
attr interpolationmode sample-hold
2\t1\t0\t1
2\t6\t5\t0
3\t1\t0\t0
"""


def test_omnetpp_vectors_are_read_by_name_and_levels_by_time(read):
    assert values(read(VECTORS)) == {
        "queueLength": 1.2,
        "time in line": 5,
        "Bank.teller[0].busy": 0.5,
        "Bank.teller[1].busy": 0,
    }
    assert values(read(VECTORS, "queueLength:vector")) == {"queueLength:vector": 1.2}
    assert "skipped" not in said(read(VECTORS))
    with pytest.raises(ValueError, match=r"'busy' is in 2 modules.*'Bank.teller\[0\].busy'"):
        read(VECTORS, "busy")


def test_omnetpp_runs_are_replications(read, saved):
    other = VECTORS.replace("8.5", "18.5").replace("tellers 2", "tellers 3")
    result = read(VECTORS + other.partition("\n")[2], "time in line")
    assert (values(result), result.tours) == ({"time in line": 7.5}, 2)
    for index, text in enumerate([VECTORS, other, other]):
        folder = saved(text, f"results/Bank-#{index}.vec").parent
        saved("version 3\nrun Bank\n", f"results/Bank-#{index}.sca")
    results = stopping.analyze(folder, "time in line", by="tellers")
    assert [(each["time in line"].value, each.tours) for each in results.values()] == [
        (5, 1),
        (10, 2),
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1\t8", "line 23 is cut short"),
        ("1\t8\tx", "line 23 has text"),
        ("vector 9", "declaration"),
    ],
)
def test_a_bad_line_of_vectors_is_named(read, line, message):
    with pytest.raises(ValueError, match=message):
        read(VECTORS + line, "time in line")


RECORDS = [{"run": i // 2, "wait": float(i), "ward": "east"} for i in range(6)]
Visit = collections.namedtuple("Visit", RECORDS[0])
Stay = dataclasses.make_dataclass("Stay", RECORDS[0], slots=True)


@pytest.mark.parametrize("form", ["jsonl", "gzip", "json", "parquet", Visit, Stay, dict])
def test_records_in_any_form(saved, tmp_path, form):
    lines = "".join(json.dumps(each) + "\n" for each in RECORDS)
    texts = {"jsonl": lines, "gzip": gzip.compress(lines.encode()), "json": json.dumps(RECORDS)}
    if form == "parquet":
        frame = pandas.DataFrame(RECORDS, index=list("abcdef")).assign(path=[[1, 2]] * 6)
        frame.to_parquet(data := tmp_path / "a")
    else:
        data = saved(texts[form]) if form in texts else [form(**each) for each in RECORDS]
    result = stopping.analyze(data, where={"ward": "east"})
    assert (values(result), result.tours) == ({"wait": 2.5}, 3)


def test_json_fields_may_be_nested_or_absent(read):
    result = read('# seed 1\n{"a": {"b": 1}}\n\n{"c": "x"}\n{"a": {"b": 4}, "c": null}\n')
    assert (values(result), "1 empty" in said(result)) == ({"a.b": 2.5}, True)


@pytest.mark.parametrize("line", ['{"a": 2', "[1]", '{"a": ' + "[" * 10**5])
def test_a_bad_line_of_json_is_named(read, line):
    with pytest.raises(ValueError, match="line 2 is not a whole JSON object"):
        read('{"a": 1}\n' + line)


def test_parquet_says_what_is_wrong(read, monkeypatch):
    with pytest.raises(ValueError, match="damaged Parquet"):
        read(b"PAR1 and no more")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"\[parquet\]"):
        read(b"PAR1")


@given(st.sampled_from([TABLE, SPREADSHEET, VECTORS]), st.integers(0, 400), st.integers(1, 30))
def test_a_file_with_a_hole_is_read_or_refused(tmp_path_factory, text, at, size):
    (path := tmp_path_factory.getbasetemp() / "hole").write_text(text[:at] + text[at + size :])
    try:
        result = stopping.analyze(path)
    except ValueError:
        return
    assert not result.converged


def test_a_list_of_runs():
    runs = [np.array([1.0, 2]), np.array([6.0])]
    for data in (runs, [pandas.DataFrame({"value": run}) for run in runs]):
        result = stopping.analyze(data)
        assert (values(result), result.tours) == ({"value": 3}, 2)


def test_columns_beside_the_replications_are_kept(read):
    text = "servers,Rep 1,Rep 2,Rep 3,Average\n1,50,51,52,51\n2,4,5,6,5\n"
    assert "more than one 'servers' were pooled" in said(read(text))
    assert {k: each["value"].value for k, each in read(text, by="servers").items()} == {1: 51, 2: 5}
    assert values(read("time,Rep 1,Rep 2\n0,1,3\n1,5,7\n4,0,0\n", time="time")) == {"value": 5}


def test_a_model_reporter_counts_once_in_records_sorted_by_agent():
    records = [
        {"RunId": run, "iteration": run, "Step": 9, "gini": run / 10, "AgentID": agent}
        for agent in range(3)
        for run in range(agent, 5)
    ]
    assert values(stopping.analyze(records, "gini")) == {"gini": 0.2}
