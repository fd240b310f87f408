"""What holds for every adapter."""

import itertools
import subprocess
import sys
import time
import traceback
import tracemalloc

import numpy as np
import pytest
import salabim
import simpy

import stopping
from stopping.adapters import _path
from stopping.protocol import Order, Request
from tests.stopping.adapters.clinics import (
    LIBRARIES,
    agrees,
    briefly,
    first,
    in_ciw,
    in_salabim,
    in_simpy,
)

every_library = pytest.mark.parametrize("build", LIBRARIES)
three_libraries = pytest.mark.parametrize("build", [in_simpy, in_ciw, in_salabim])
EVERYTHING = [
    *("wait", "sojourn", "blocked", "lost", "abandoned", "lost / arrivals", "served / time"),
    *("queue_length", "in_system", "utilization", "P(in_system == 0)", "P(wait > 1 | wait > 0)"),
]


def short(source, metrics=None, **options):
    with pytest.warns(stopping.PrecisionWarning):
        return stopping.run(source, metrics, **options)


def test_importing_loads_no_library():
    code = "import stopping, sys; stopping.adapters.SimPyModel; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "stopping.adapters" in loaded
    assert not {"simpy", "ciw", "salabim", "greenlet"} & set(loaded)


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ciw", None)
    with pytest.raises(ImportError, match="'ciw' extra"):
        stopping.adapters.CiwModel(None)


@every_library
def test_every_variable_equals_what_the_models_own_records_give(build):
    model = build(2.2, 2, patience=0.3, room=3)
    ours, end = first(model.source, 1500, EVERYTHING), model.now()
    came, wait, left = np.array(model.records(), dtype=float).T
    served = ~np.isnan(wait)
    expected = {
        "wait": wait[served].mean(),
        "sojourn": (left - came)[served].mean(),
        "blocked": (wait != 0).mean(),
        "lost": (left == came).mean(),
        "lost / arrivals": (left == came).mean(),
        "abandoned": (~served & (left > came)).mean(),
        "served / time": served.sum() / end,
        "P(wait > 1 | wait > 0)": (wait > 1).sum() / (wait > 0).sum(),
    }
    model.run_until(end + 50)  # Those still present at the end count in the levels.
    came, wait, left = np.array(sorted(model.records(), key=lambda r: r[0]), dtype=float).T
    start = np.where(np.isnan(wait), left, came + wait).clip(max=end)
    came, left = came.clip(max=end), left.clip(max=end)
    idle = (came - np.maximum.accumulate(np.append(0, left[:-1]))).clip(min=0)
    expected |= {
        "queue_length": (start - came).sum() / end,
        "in_system": (left - came).sum() / end,
        "utilization": (left - start).sum() / end / 2,
        "P(in_system == 0)": idle.sum() / end,
    }
    assert min(expected.values()) > 0
    assert ours == pytest.approx(expected, rel=1e-9)


@three_libraries
@pytest.mark.parametrize("method", ["auto", "regenerative"])
def test_a_running_model_agrees_with_erlangs_formula(build, method):
    model = build(1.0, 2)
    model.run_until(40)
    result = briefly(model.source, rtol=0.3, method=method)
    assert result.method == {"auto": "batch_means"}.get(method, method)
    exact = {"wait": 1 / 3, "blocked": 1 / 3, "queue_length": 1 / 3, "utilization": 0.5}
    assert list(result) == list(exact)
    assert result.seed is None
    agrees(result, exact)


@every_library
def test_the_model_goes_on_as_if_it_had_never_been_paused(build):
    watched = build(1.8, 2, patience=0.2)
    first(watched.source, 400, EVERYTHING)
    first(watched.source, 300, ["wait"])
    watched.run_until(600)
    plain = build(1.8, 2, patience=0.2)
    plain.run_until(600)
    assert len(plain.records()) > 900
    assert watched.records() == plain.records()
    assert watched.statistics() == plain.statistics()


@every_library
def test_tours_run_from_one_arrival_at_an_empty_system_to_the_next(build):
    model = build(0.8)
    model.run_until(25)
    plan = model.source.plan(Request(metrics=["arrivals", "time"], method="regenerative"))
    totals, rest = [], np.zeros(2)
    for block in itertools.chain(*(plan.draw(Order(None, size)) for size in (50, 1, 300))):
        if len(block):
            table = np.nan_to_num([block.values["arrivals"], block.durations]).T
            *whole, last = np.split(table, block.ends)
            for part in whole:
                totals.append(rest + part.sum(axis=0))
                rest = 0
            rest = rest + last.sum(axis=0)
    model.run_until(model.now() + 100)
    came, wait, _ = np.array(sorted(model.records())).T
    starts = np.flatnonzero((wait == 0) & (came > 25))
    assert len(totals) > 20
    expected = np.column_stack([np.diff(starts), np.diff(came[starts])])
    assert np.array(totals) == pytest.approx(expected[: len(totals)])


def test_a_system_that_never_empties_has_no_tours(monkeypatch):
    monkeypatch.setattr(_path, "FIRST_TOUR_WITHIN", 2000)
    model = in_simpy(40, 60)
    model.run_until(5)
    result = short(model.source, ["sojourn"], method="regenerative")
    assert "use method='batch_means'" in result.notes[0]


@every_library
def test_running_out_of_events_keeps_what_was_learnt(build):
    model = build(0.5, count=300)
    result = short(model.source, ["wait"], warmup=0, controls=False)
    assert (result.reason, result.observations) == ("exhausted", 300)
    assert result["wait"].value == pytest.approx(np.mean([r[1] for r in model.records()]))
    assert "before anyone arrived" in short(model.source).notes[0]


@every_library
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_in_the_model_keeps_its_traceback_and_the_result(build, error):
    def hiccup(n):
        if n == 333:
            raise error

    def hooks():
        events = simpy.resources.resource
        base = simpy.resources.base
        classes = events.Request, events.Release, base.Put, base.BaseResource, salabim.Component
        return [dict(vars(each)) for each in classes]

    before = hooks()
    with pytest.raises(error) as caught:
        stopping.run(build(0.5, hiccup=hiccup).source, rtol=0.001)
    assert caught.value.result.observations in (332, 333)
    assert caught.value.result["wait"].value > 0
    assert hooks() == before
    if error is ZeroDivisionError:
        assert "in hiccup" in "".join(traceback.format_exception(caught.value))


def test_a_slow_model_hears_the_time_budget():
    model = in_simpy(0.5, hiccup=lambda n: time.sleep(0.005))
    result = short(model.source, ["sojourn"], max_seconds=0.5)
    assert result.reason == "budget"
    assert 0 < result.observations < 300
    assert result["sojourn"].value > 0


@three_libraries
def test_the_clock_has_no_part_in_the_result(build, monkeypatch):
    metrics = [*EVERYTHING, "quantile(sojourn, 0.9)"]
    usual = first(build(1.8, 2, patience=0.2, room=4).source, 200, metrics)
    monkeypatch.setattr(_path, "SLICE_SECONDS", 0)
    assert first(build(1.8, 2, patience=0.2, room=4).source, 200, metrics) == usual


def test_memory_does_not_grow_with_the_run():
    plan = in_ciw(0.5).source.plan(Request(metrics=EVERYTHING, method="regenerative"))
    ours = [tracemalloc.Filter(True, "*/adapters/*")]
    tracemalloc.start()
    for _ in plan.draw(Order(None, 3000)):
        pass
    snapshot = tracemalloc.take_snapshot().filter_traces(ours)
    tracemalloc.stop()
    assert sum(trace.size for trace in snapshot.traces) < 24_000  # A float for each would be more.


def test_two_models_can_be_compared():
    one, two = in_simpy(0.6, 1).source, in_salabim(0.6, 2, seed=2).source
    result = stopping.compare(one, two, ["wait", "utilization"], rtol=0.4, min_observations=1000)
    agrees(result, {"wait": 1.5 - 0.09 / 0.91, "utilization": 0.3})


@three_libraries
def test_bad_requests_are_refused_before_the_model_runs(build):
    model = build(0.5)
    with pytest.raises(ValueError, match="did you mean 'utilization'"):
        stopping.run(model.source, ["utilisation"])
    with pytest.raises(ValueError, match="'batch_means' or 'regenerative'"):
        stopping.run(model.source, method="independent")
    assert model.now() == 0


@pytest.mark.parametrize("beside", [[], ["utilization"]])
def test_a_rate_converges_as_soon_as_a_count_would(beside):
    result = briefly(in_simpy(0.5).source, ["served / time", *beside])
    agrees(result, {"served / time": 0.5})
    assert result.observations < 8000


def test_blocks_carry_the_clock_and_the_number_left_behind():
    model = in_simpy(0.8, count=200)
    plan = model.source.plan(Request(metrics=["wait"]))
    blocks = [block for block in plan.draw(Order(None, 1000)) if len(block)]
    came, _, left = np.array(model.records()).T
    (witness,) = plan.witnesses
    assert np.concatenate([block.times for block in blocks]).tolist() == left.tolist()
    present = np.concatenate([block.values[witness] for block in blocks])
    assert present.tolist() == (np.searchsorted(came, left) - np.arange(1, 201)).tolist()


def test_known_limits_are_offered():
    metrics = ["utilization", "lost / arrivals", "wait", "wait - sojourn", "served / time"]
    bounds = in_simpy(0.5).source.plan(Request(metrics=metrics)).bounds
    assert bounds == {"utilization": (0, 1), "lost / arrivals": (0, 1), "wait": (0, np.inf)}


def test_joining_spans_changes_no_mean():
    means = ["queue_length", "utilization", "served / time"]
    joined = first(in_simpy(0.8).source, 1000, means)
    apart = first(in_simpy(0.8).source, 1000, [*means, "P(in_system == 0)"])
    assert apart.pop("P(in_system == 0)") == pytest.approx(1 - apart["utilization"])
    assert joined == pytest.approx(apart)
