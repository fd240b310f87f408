import base64
import gzip
import json
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np
import pytest

import stopping
from simulators import Exponential, Queue
from stopping import Monitor, Replications, Stream
from stopping._driver import Session
from stopping._driver.codec import decode, encode
from stopping._rule import Options

from . import released

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def unpack(tmp_path):
    def to_path(name):
        path = tmp_path / "run.json"
        path.write_bytes(gzip.decompress((FIXTURES / f"{name}.json.gz").read_bytes()))
        return path

    return to_path


@pytest.mark.parametrize("name", released.RUNS)
def test_a_run_of_the_first_release_opens_whole_and_goes_on(name, unpack, short):
    source, options, _, exact = released.RUNS[name]
    then = json.loads((FIXTURES / "0.1.0" / "results.json").read_text())[name]
    options = options | {"checkpoint": unpack(f"0.1.0/{name}")}
    stored = re.findall(r'"table": {"array": \[\[.*?], "(.*?)"', options["checkpoint"].read_text())
    summaries = Session(Options(**options)).open(source, list(exact)).state.summaries
    opened_groups = [tally.groups for each in summaries for tally in each.tallies.values()]
    for groups, text in zip(opened_groups, stored, strict=True):
        table = np.frombuffer(base64.b64decode(text)).reshape(groups.table.shape)
        if name == "tours-by-choice":  # It has too few tours for its controls to have been used.
            table = np.hstack([table[:, :3], 0 * table[:, 3:-1], table[:, -1:]])
        assert np.array_equal(groups.table, table)

    opened = short(stopping.run, source, list(exact), max_observations=1, rtol=1e-6, **options)
    assert (opened.method, opened.observations) == (then["method"], then["observations"])
    for label in exact:  # The data is the same to the bit, but the estimators may have changed.
        low, high = then[label]
        assert max(low, opened[label].low) < min(high, opened[label].high) < np.inf

    resumed = stopping.run(source, list(exact), rtol=0.05, **options)
    assert (resumed.converged, resumed.seed) == (True, 1)
    assert resumed.observations > opened.observations
    for label, value in exact.items():
        assert resumed[label].value == pytest.approx(value, abs=2 * resumed[label].half_width)
    assert stopping.run(source, list(exact), rtol=0.05, **options) == resumed


def test_every_kind_of_metric_in_format_1_still_opens(tmp_path, short):
    path = shutil.copy(FIXTURES / "run-1.json", tmp_path)
    metrics = ["wait", "P(wait <= 0.5 | wait > 0)", "lost / arrivals", "quantile(wait, 0.9)"]
    queue = Queue(Exponential(rate=8), Exponential(mean=1), 10, capacity=14)
    stored = short(stopping.run, queue, metrics, max_observations=1, checkpoint=path)
    expected = stopping.Result.from_dict(json.loads((FIXTURES / "run-1-result.json").read_text()))
    assert stored.observations == expected.observations
    for metric in metrics:
        assert stored[metric].value == pytest.approx(expected[metric].value)
    assert stopping.run(queue, metrics, rtol=0.2, checkpoint=path).converged


def test_monitors_of_format_1_still_open(unpack, short):
    """The first was given x = 0, 1, ... 599 and, at each time x, the level k = x mod 3."""
    result = short(Monitor.load(FIXTURES / "monitor-1.json").result)
    assert result["x"].value == 299.5
    assert result["k"].value == pytest.approx(np.mean(np.arange(599) % 3))
    result = short(released.monitored(Monitor.load(unpack("0.1.0/monitor")), 50, 90).result)
    assert (result.tours, result["x"].value) == (30, 44.5)
    assert result["P(x > 9)"].value == pytest.approx(80 / 90)


def spelled(value):
    """Every field, however deep, in a form that can be compared."""
    if attrs.has(type(value)):
        return type(value), spelled(attrs.asdict(value, recurse=False))
    if isinstance(value, Mapping):
        return {key: spelled(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [spelled(each) for each in value]
    return "nan" if value != value else value


def visits(rng):
    return {"wait": rng.choice([1, 2, np.nan], 20), "kind": rng.integers(2, size=20)}


def sweep_of_visits(path, **options):
    """Its first 200 observations are the fixture of format 2, so `visits` must not be edited."""
    scenarios = {("clinic", 1): Replications(visits)}
    return stopping.sweep(scenarios, "wait", by="kind", warmup=2, checkpoint=path, **options)


def test_a_sweep_of_format_2_opens_and_goes_on(unpack, short):
    path = unpack("sweep-2")
    opened = short(sweep_of_visits, path, max_observations=1)
    assert sum(each.observations for each in opened.values()) == 200
    resumed = sweep_of_visits(path)
    assert [each["wait"].value for each in resumed.values()] == pytest.approx([1.5, 1.5], abs=0.1)


@pytest.mark.parametrize(
    ("source", "metrics", "options"),
    [
        *((source, list(exact), options) for source, options, _, exact in released.RUNS.values()),
        (Stream({"x": np.arange(999.0) % 7}), "mean(2 * x | x > 1 and x != 3)", {"cycle": 7}),
        (Replications(visits), "wait", {"warmup": "auto", "by": "kind"}),
    ],
)
def test_no_field_of_a_state_is_left_out(source, metrics, options):
    run = Session(Options(rng=1, **options)).open(source, metrics)
    run.step()
    run.step()
    assert spelled(decode(json.loads(json.dumps(encode(run.state))))) == spelled(run.state)
