import argparse
import json
import os
import subprocess
import sys
import warnings

import pytest
from attrs import evolve, make_class

import stopping
from stopping import cli
from stopping._result import Results
from tests.results import estimate, result

MET = result({"P(wait > 1)": estimate(0.5, 0.01)})
SOURCE = stopping.Replications(lambda rng: rng.exponential())


def execute(job, *argv, simulation=True):
    parser = argparse.ArgumentParser(prog="mine")
    cli.add_options(parser, simulation=simulation)
    return cli.execute(parser, list(map(str, argv)), job)


def simulate(args, metrics, options):
    return stopping.run(SOURCE, metrics, **options)


def raising(error):
    def job(*_):
        raise error

    return job


@pytest.mark.parametrize(
    ("argv", "metrics", "options"),
    [
        ([], None, {}),
        (["--max-observations", "1e9", "--joint"], None, {"max_observations": 1e9, "joint": True}),
        (["--seed", 2**64 + 1, "--warmup", "1e3"], None, {"rng": 2**64 + 1, "warmup": 1000}),
        (["--no-controls", "--quiet"], None, {"controls": False, "progress": False}),
        (["--warmup", "auto", "--by", "a"], None, {"warmup": "auto", "by": "a"}),
        (["--by", "a", "--by", "b", "--cycle", 24], None, {"by": ["a", "b"], "cycle": 24}),
        (["--min-observations", "1e3"], None, {"min_observations": 1000}),
        (["--rtol", "0", "--atol", "2"], None, {"rtol": 0, "atol": 2}),
        (["--atol", "P(x == 1)=0.1"], None, {"atol": {"P(x == 1)": 0.1}}),
        (["-ma", "-mb", "--atol", "b=2", "--atol", "1"], ["a", "b"], {"atol": {"a": 1, "b": 2}}),
    ],
)
def test_the_job_gets_only_what_was_given(argv, metrics, options):
    got = []
    assert execute(lambda args, *given: got.append(given) or MET, *argv) == 0
    assert got == [(metrics, options)]


def test_json_is_the_result_of_the_library(capsys):
    assert execute(simulate, "--json", "--seed", 1) == 0
    assert json.loads(capsys.readouterr().out) == stopping.run(SOURCE, rng=1).to_dict()


def test_a_short_run_says_so_once_and_in_flags(capsys):
    assert execute(simulate, "--max-observations", 50, "--seed", 1) == 3
    out, err = capsys.readouterr()
    assert (out.count("raise --max-observations"), err) == (1, "")


@pytest.mark.parametrize("first", [True, False])
def test_a_commands_own_flag_wins_over_a_later_one_of_ours(first):
    parser, got = argparse.ArgumentParser(), []
    steps = [lambda: parser.add_argument("--cycle"), lambda: cli.add_options(parser)]
    for step in steps if first else steps[::-1]:
        step()
    cli.execute(parser, ["--cycle", "night"], lambda *given: got.extend(given) or MET)
    assert (got[0].cycle, got[2]) == ("night", {})


def test_many_results_are_printed_with_flags_or_as_json(capsys, tmp_path):
    short = evolve(MET, reason="budget", notes=("Give warmup='auto' or by='a b', not rng=1.",))
    results = Results({"a": MET, "b": short})
    assert execute(lambda *_: results, "--plot", tmp_path / "a.svg") == 3
    assert "Give --warmup auto or --by 'a b', not rng=1." in capsys.readouterr().out
    assert (tmp_path / "a.svg").stat().st_size
    assert execute(lambda *_: results, "--json") == 3
    assert Results.from_dict(json.loads(capsys.readouterr().out)) == results


@pytest.mark.parametrize(
    ("converged", "answer", "status"),
    [(True, True, 0), (True, 0, 0), (True, False, 4), (True, None, 4), (False, None, 3)],
)
def test_the_status_of_a_decision(converged, answer, status):
    decision = make_class("Decision", ["converged", "answer", "notes"])
    assert execute(lambda *_: decision(converged, answer, ())) == status


def test_a_warning_that_is_also_a_note_is_said_once(capsys):
    noted = evolve(MET, notes=("Warning: mind this",))
    assert execute(lambda *_: warnings.warn("mind this", stacklevel=1) or noted) == 0
    out, err = capsys.readouterr()
    assert (out.count("mind this"), err) == (1, "")


def test_other_warnings_are_passed_on(capsys):
    assert execute(lambda *_: warnings.warn("mind this", stacklevel=1) or MET) == 0
    assert capsys.readouterr().err == "mine: warning: mind this\n"


@pytest.mark.parametrize("kind", [ValueError, TypeError, OSError, ImportError])
def test_an_error_is_one_line(kind, capsys):
    assert execute(raising(kind("no\n\x1b[2J"))) == 2
    assert capsys.readouterr() == ("", "mine: error: no\\n\\x1b[2J\n")


def test_ctrl_c_prints_what_was_learnt(capsys):
    assert execute(raising(stopping.Interrupted(MET))) == 130
    assert capsys.readouterr().out == f"{MET}\n"
    assert execute(raising(KeyboardInterrupt())) == 130


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("--confidence 95", "not 95"),
        ("--rtol 1%", "'1%'"),
        ("--min-tours 2.5", "'2.5'"),
        ("--warmup some", "nor auto"),
        ("--seed -1", "--seed"),
        ("--atol 1 --atol a=2", "-m"),
        ("--plot missing/a.png", "cannot write"),
        ("--plot a.doc", "ending"),
        ("--plot-kind distribution", "needs --plot"),
        ("--plot a.png --plot-kind distribution -m wait", "needs metrics"),
    ],
)
def test_bad_flags_are_refused_before_the_job(argv, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert execute(raising(AssertionError), *argv.split()) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not os.listdir()


def test_only_a_simulation_has_a_seed():
    assert execute(raising(AssertionError), "--seed", 1, simulation=False) == 2


def test_a_missing_matplotlib_is_noticed_before_the_job(capsys, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    assert execute(raising(AssertionError), "--plot", tmp_path / "a.png") == 2
    assert ".[plot]" in capsys.readouterr().err


@pytest.mark.parametrize(("kind", "word"), [("convergence", "target"), ("distribution", "probab")])
def test_either_plot_is_saved(kind, word, tmp_path):
    path = tmp_path / "a.svg"
    assert execute(lambda *_: MET, "-m", "P(wait > 1)", "--plot", path, "--plot-kind", kind) == 0
    assert f"<!-- {word}" in path.read_text("utf-8")


def test_a_scheduler_does_the_work_and_is_left(capsys):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        assert (
            execute(simulate, "--json", "--seed=1", "--scheduler", cluster.scheduler_address) == 0
        )
        assert cluster.scheduler.n_tasks
    assert json.loads(capsys.readouterr().out) == stopping.run(SOURCE, rng=1).to_dict()


SCRIPT = """
import argparse, stopping, stopping.cli
parser = argparse.ArgumentParser()
stopping.cli.add_options(parser)
source = stopping.Replications(lambda rng: {"\\u03bb": 9 + rng.random()})
raise SystemExit(stopping.cli.execute(parser, None, lambda *_: stopping.run(source)))
"""


def test_an_ascii_stdout_gets_escapes():
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=env, capture_output=True, check=True)
    assert rb"\u03bb" in done.stdout


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-c", SCRIPT], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
