"""What a packed file may expand to, and budgets while reading."""

import gzip
import itertools
import types

import numpy as np
import pandas
import pytest

import stopping
from stopping._sources.files import backlog
from stopping._sources.files.tables import pieces, reading

from .checks import SHORT, said

pytestmark = SHORT
MIXED = "run,wait\n" + "1,5\n2,6\n3,4\n" * 10**4


@pytest.mark.parametrize(
    ("text", "metric"),
    [
        (MIXED, "wait"),
        ("id,event,time\n" + "1,a,5\n1,b,6\n" * 10**4, "b - a"),
        ("[\n" + "1,\n" * 10**5 + "1]", "value"),
        ("vector 0 m a TV\nvector 1 m b TV\n" + "0 1 1\n1 1 2\n" * 10**4, "a / b"),
        ("Rep 1,Rep 2\n" + "1,2\n" * 10**4, "value"),
    ],
    ids=range(5),
)
def test_what_must_be_held_is_limited_by_the_files_size(read, monkeypatch, text, metric):
    monkeypatch.setattr(reading, "ROOM", 10**5)
    with pytest.raises(ValueError, match=r"MiB.* limit"):
        read(gzip.compress(text.encode()), metric)
    assert read(text, metric).observations


@pytest.mark.parametrize("filler", [b"\n", b"# x\n", b",\n", b"1,2\n"])
def test_the_time_budget_holds_whatever_the_lines_are(read, monkeypatch, filler):
    """A clock that runs a minute at each look, on a file that never ends."""
    ticks, start = itertools.count(0, 60), reading.time.monotonic()
    monkeypatch.setattr(
        reading, "time", types.SimpleNamespace(monotonic=lambda: start + next(ticks))
    )
    head, body = b"a,wait\n" + b"1,2\n3,5\n" * 10, itertools.repeat(filler * 10**4)
    monkeypatch.setattr(pieces, "_file", lambda path: itertools.chain([head], body))
    assert "budget ended the reading" in said(read("", "wait", max_seconds=300))


def test_mixed_replications_that_are_cut_short_are_not_met(read):
    waits = np.random.default_rng(1).normal(9, 1, 10**4)
    text = pandas.DataFrame({"run": np.arange(10**4) % 100, "wait": waits}).to_csv(index=False)
    assert read(text).converged
    result = read(text, max_observations=5000)
    assert (result.converged, result.observations) == (False, 5000)


def test_too_many_columns_must_be_chosen_from(read):
    text = "".join(",".join(f"{row}{i}" for i in range(1001)) + "\n" for row in ("c", "1.", "2."))
    with pytest.raises(ValueError, match=r"1,001 columns.*-m"):
        read(text)
    assert read(text, "c5")["c5"].value == 2


def test_groups_wait_on_disk_once_they_are_large(monkeypatch):
    rng = np.random.default_rng(1)
    data = {"ward": rng.integers(5, size=5000), "wait": rng.random(5000)}
    expected = stopping.analyze(data, by="ward")
    monkeypatch.setattr(backlog, "IN_MEMORY", 1)
    assert stopping.analyze(data, by="ward") == expected
