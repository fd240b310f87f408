import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simulators as sim
import stopping
from simulators import _command, _kendall

MM1 = "M/M/1 --arrival-rate 0.5 --service-mean 1"
QUEUE = sim.Queue(sim.Exponential(rate=0.5), sim.Exponential(1))
names = st.sampled_from(["M", "m", "D", "E2", "E15", "H2", "U", "G", "GI", "gamma", "LogNormal"])


@pytest.fixture
def command(capsys):
    def run(line):
        assert _command.main([*shlex.split(line), "--json", "--seed", "1"]) == 0
        return stopping.Result.from_dict(json.loads(capsys.readouterr().out))

    return run


@given(names, names, st.integers(1, 10**6), st.none() | st.integers(1, 10**6), st.none() | names)
def test_notation_reads_back(arrival, service, servers, capacity, patience):
    text = f"{arrival}/{service}/{servers}" + f"/{capacity}" * bool(capacity)
    laws = {"arrival": arrival, "service": service} | ({"patience": patience} if patience else {})
    found = _kendall.parse(text + f" + {patience}" * bool(patience))
    assert found == _kendall.Notation(laws, servers, capacity)


@given(st.text(max_size=12) | st.text("MEG/+02²_ ", max_size=9).map("M/M/".__add__))
def test_other_text_is_read_or_refused_in_one_line(text):
    try:
        assert _kendall.parse(text).servers >= 1
    except ValueError as error:
        assert str(error).isprintable()  # noqa: PT017


@pytest.mark.parametrize(
    ("name", "given", "law"),
    [
        ("M", {"rate": 4}, sim.Exponential(0.25)),
        ("D", {"mean": 2}, sim.Deterministic(2)),
        ("E3", {"mean": 2}, sim.Erlang(3, 2)),
        ("H2", {"mean": 2, "cv": 3}, sim.HyperExponential(2, 3)),
        ("U", {"mean": 2}, sim.Uniform(0, 4)),
        ("U", {"mean": 2, "cv": 0.5 / 3**0.5}, sim.Uniform(1, 3)),
        ("gamma", {"mean": 2, "cv": 3}, sim.Gamma(2, 3)),
        ("lognormal", {"mean": 2, "cv": 3}, sim.LogNormal(2, 3)),
        ("weibull", {"mean": 2, "shape": 3}, sim.Weibull(2, 3)),
        ("pareto", {"rate": 0.5, "shape": 5}, sim.Pareto(2, 5)),
    ],
)
def test_letters_stand_for_laws(name, given, law):
    assert _kendall.law("service", name, given) == law


def test_it_agrees_with_erlang_c(command):
    point = "P(wait <= 0.5 | wait > 0)"
    found = command(f"M/M/10 --arrival-rate 8 --service-mean 1 -m blocked -m '{point}' --rtol 0.01")
    for label, exact in {"blocked": 0.409180, point: 1 - np.exp(-1)}.items():
        assert found[label].value == pytest.approx(exact, abs=4 * found[label].standard_error)


def test_measured_times_agree_with_pollaczek_khinchine(command, tmp_path):
    times, path = np.array([1.0, 1.5, 2.0, 7.5]), tmp_path / "calls.csv"
    path.write_text("call,minutes\n" + "".join(f"{i},{t}\n" for i, t in enumerate(times)))
    flags = f"--service-file {shlex.quote(str(path))} --service-column minutes"
    wait = command(f"M/G/1 --arrival-rate 0.2 {flags} -m wait")["wait"]
    exact = 0.2 * (times**2).mean() / (2 * (1 - 0.2 * times.mean()))
    assert wait.value == pytest.approx(exact, abs=4 * wait.standard_error)


@pytest.mark.parametrize(
    ("line", "source"),
    [
        (f"{MM1} --first 5", QUEUE.first(5)),
        (f"{MM1} --until 9.5", QUEUE.until(9.5)),
        (f"{MM1} --overflow 20", QUEUE.overflow(20)),
        (f"{MM1} --tour-state 1", sim.Queue(QUEUE.arrivals, QUEUE.service, tour_state=1)),
        (
            f"{MM1.replace('/1', '/1/30')} --rare",
            sim.Queue(QUEUE.arrivals, QUEUE.service, 1, 30).rare(),
        ),
        (
            "M/M/2/3+D --arrival-mean 2 --service-rate 1 --patience-mean 0.5",
            sim.Queue(QUEUE.arrivals, QUEUE.service, 2, 3, sim.Deterministic(0.5)),
        ),
    ],
)
def test_flags_give_the_result_of_the_library(command, line, source):
    assert command(f"{line} --rtol 0.2") == stopping.run(source, rtol=0.2, rng=1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("M/M", "cannot read the queue 'M/M'"),
        ("M/X/1", "no law 'X'"),
        ("M/M/0", "servers must be"),
        ("M/M/1 --arrival-rate 1", "one of --service-mean and --service-rate"),
        ("M/M/1 --arrival-rate 1 --service-mean 1", "unstable"),
        ("M/M/1 --arrival-rate nan --service-mean 1", "--arrival-rate must be"),
        ("M/M/3/2 --arrival-rate 1 --service-mean 1", "capacity=2"),
        ("M/H2/1 --arrival-rate 0.5 --service-mean 1", "needs --service-cv"),
        ("M/U/1 --arrival-rate 0.5 --service-mean 1 --service-cv 1", "at most 0.577"),
        ("M/H2/1 --arrival-rate 0.5 --service-mean 1 --service-cv 1e200", "too large"),
        ("M/G/1 --arrival-rate 0.5", "needs --service-file"),
        ("M/G/1 --arrival-rate 0.5 --service-mean 1", "--service-mean does not apply"),
        (f"{MM1} --service-cv 2", "--service-cv does not apply"),
        (f"{MM1} --service-file a.csv", "write G"),
        (f"{MM1} --patience-mean 2", "write M/M/1+M"),
        (f"{MM1} --first 5 --tour-state 1", "not allowed"),
        (f"{MM1} --method batch_means --tour-state 1", "does not apply"),
        (f"{MM1} -m wiat", "did you mean 'wait'"),
    ],
)
def test_bad_input_is_named(line, message, capsys):
    assert _command.main(line.split()) == 2
    out, err = capsys.readouterr()
    assert not out
    assert message in err


def test_the_help_fits_and_its_examples_parse(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = subprocess.check_output([sys.executable, "-m", "simulators", "--help"], text=True)
    assert max(map(len, text.splitlines())) <= 80
    examples = re.findall(r"^ +stopping-sim (.*)", text.replace("\\\n", ""), re.M)
    assert len(examples) == 6
    for line in examples:
        assert _kendall.parse(_command._parser().parse_args(shlex.split(line)).queue)
