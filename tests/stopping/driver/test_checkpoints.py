import errno
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import stopping
from simulators import Exponential, LogNormal, Queue
from stopping import Replications, Stratified, Stream

QUEUE = Queue(Exponential(rate=8), Exponential(mean=1), 10)


def exponentials(mean=1.0):
    return Replications(lambda rng: rng.exponential(mean))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


@pytest.mark.parametrize(
    ("source", "metrics", "budget"),
    [
        (exponentials(), ["value", "quantile(value, 0.5)"], 777),
        (Stratified(lambda rng, k: rng.normal(1, 1 + k), [0.7, 0.3]), None, 777),
        (QUEUE, ["wait", "P(wait > 1)"], 30_000),
        (Queue(Exponential(rate=45), LogNormal(1, 1), 50), "blocked", 30_000),
    ],
)
def test_a_resumed_run_equals_an_unbroken_one(short, path, source, metrics, budget):
    short(stopping.run, source, metrics, rng=1, max_observations=budget, checkpoint=path)
    resumed = stopping.run(source, metrics, checkpoint=path)
    assert resumed == stopping.run(source, metrics, rng=1)
    assert stopping.run(source, metrics, checkpoint=path) == resumed


def test_a_tighter_target_extends_the_run(path):
    calls = []
    source = Replications(lambda rng: calls.append(1) or rng.exponential())
    first = stopping.run(source, rtol=0.1, checkpoint=path)
    second = stopping.run(source, checkpoint=path)
    # Each call tries one replication twice, to know the model by.
    assert second.observations == len(calls) - 4 > first.observations


SCRIPT = """
import json, sys, stopping
from simulators import Exponential, Queue
queue = Queue(Exponential(rate=0.9), Exponential(mean=1))
try:
    result = stopping.run(queue, "wait", rtol=0.003, controls=False, rng=1, checkpoint=sys.argv[1])
except stopping.Interrupted as stop:
    result = stop.result
print(json.dumps(result.to_dict()))
"""


def test_a_killed_process_resumes_to_the_same_result(path):
    def run(file, stop=None):
        before = file.stat().st_size if file.exists() else 2000
        process = subprocess.Popen([sys.executable, "-c", SCRIPT, file], stdout=subprocess.PIPE)
        while stop and process.poll() is None:
            if file.exists() and file.stat().st_size > before:
                process.send_signal(stop)
                break
            time.sleep(0.005)
        return json.loads(process.communicate(timeout=120)[0] or "null")

    assert run(path, signal.SIGKILL) is None
    partial = run(path, signal.SIGINT)
    assert (partial["reason"], partial["observations"] > 0) == ("interrupted", True)
    assert run(path) == run(path.with_name("unbroken.json"))


@pytest.mark.parametrize(
    ("damage", "options", "message"),
    [
        (lambda text: text[: len(text) // 2], {}, "truncated"),
        (lambda text: "", {}, "truncated"),
        (lambda text: "[1, 2]", {}, "not a checkpoint"),
        (lambda text: text.replace('"format": 2', '"format": 3'), {}, "format 3, newer"),
        (lambda text: text.replace('"seed", 1', '"seed", 2'), {}, "damaged"),
        (str, {"source": exponentials(2.0)}, "another model"),
        (str, {"metrics": "P(value > 1)"}, "another metrics"),
        (str, {"rng": 2}, "another seed"),
    ],
)
def test_an_unfit_checkpoint_is_refused_and_left_alone(path, damage, options, message):
    run = {"source": exponentials(), "metrics": "value", "rtol": 0.3, "rng": 1, "checkpoint": path}
    stopping.run(**run)
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        stopping.run(**run | options)
    assert path.read_text() == text


def test_an_unwritable_path_is_noticed_before_any_work(tmp_path):
    with pytest.raises(OSError, match="cannot write the checkpoint"):
        stopping.run(Replications(lambda rng: 1 / 0), checkpoint=tmp_path / "missing" / "run.json")


def test_a_full_disk_spares_the_last_checkpoint_and_the_run(path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def model(rng):
        if tighter:
            monkeypatch.setattr(os, "fsync", full)
        return rng.exponential()

    tighter = []
    stopping.run(Replications(model), rtol=0.3, checkpoint=path)
    good = path.read_bytes()
    tighter.append(True)
    with pytest.warns(UserWarning, match="No space"):
        assert stopping.run(Replications(model), rtol=0.1, checkpoint=path).converged
    assert (path.read_bytes(), list(path.parent.iterdir())) == (good, [path])


def test_a_stream_cannot_be_resumed(path):
    with pytest.raises(ValueError, match="Monitor"):
        stopping.run(Stream([1.0]), checkpoint=path)
