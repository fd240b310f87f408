import itertools
import math

import numpy as np
import pytest

import stopping
from stopping import Stream
from tests.checks import assert_agrees
from tests.studies import series


def noise(mean=10.0, size=200_000, seed=1):
    return np.random.default_rng(seed).normal(mean, 1, size)


def test_a_transient_is_dropped_and_reported():
    result = stopping.run(Stream(series.ar1(1)), rtol=0.01)
    assert result.method == "batch_means"
    assert 400 < result.warmup < 5000  # The start is 100 away, and decays by 0.5% a step.
    assert result["value"].diagnostics["batch_size"] > 1000
    assert_agrees(result["value"], 100)


def test_a_fixed_warmup_drops_exactly_that_many():
    data = np.append(np.full(3000, 1e6), noise())
    result = stopping.run(Stream(data), warmup=3000)
    assert result.warmup == 3000
    assert result["value"].value == pytest.approx(data[3000 : result.observations].mean())


def test_batches_grow_in_number():
    few, many = (stopping.run(Stream(series.ar1(1)), rtol=rtol).tours for rtol in (0.05, 0.003))
    assert many > 3 * few


def test_a_stream_is_read_no_further_than_needed():
    values = iter(noise().tolist())
    result = stopping.run(Stream(values))
    assert result.observations == 200_000 - len(list(values)) < 40_000


def test_mappings_of_numbers_and_of_arrays():
    x = noise()
    rows = ({"x": value} | ({"y": -value} if i % 7 == 0 else {}) for i, value in enumerate(x))
    for source in (rows, [{"x": x, "y": -x[:50_000]}], {"x": x, "y": -x}):
        result = stopping.run(Stream(source), ["x", "y", "P(x > 11)"])
        assert_agrees(result["y"], -10)
        assert_agrees(result["P(x > 11)"], 0.158655)


@pytest.mark.parametrize(
    "trend",
    [lambda t: t * 1e-2, lambda t: -(t**0.5), lambda t: (t / 500) ** 2, lambda t: t * 1e-3],
)
def test_a_trend_is_never_converged(short, trend):
    data = noise(1000) + trend(np.arange(200_000.0))
    assert short(stopping.run, Stream(data), rtol=0.15).reason == "not_stationary"


@pytest.mark.parametrize("load", [1.02, 1.5])
def test_an_overloaded_queue_is_not_stationary(short, load):
    result = short(stopping.run, Stream(series.waits(1, load)), rtol=0.15)
    assert result.reason == "not_stationary"
    assert "rising" in result.notes[0]


@pytest.mark.parametrize("period", [300, 1440, 10_000])
def test_a_cycle_does_not_narrow_the_interval(period):
    def cycling(seed):
        rng = np.random.default_rng(seed)
        phase = rng.uniform(0, 2 * np.pi)
        for start in itertools.count(0, 2**14):
            angles = phase + 2 * np.pi * np.arange(start, start + 2**14) / period
            yield rng.normal(10 + 4 * np.sin(angles))

    report = stopping.audit(lambda seed: Stream(cycling(seed)), {"value": 10}, runs=20, rng=1)
    assert report.misleading <= 0.15


@pytest.mark.parametrize("first", [1e6, 1e150, -1e300])
def test_one_wild_first_value(first):
    result = stopping.run(Stream(np.append(first, noise())), ["value", "quantile(value, 0.5)"])
    assert_agrees(result["value"], 10)
    assert_agrees(result["quantile(value, 0.5)"], 10)


@pytest.mark.parametrize("length", [900, 5000, 50_000])
def test_constant_for_long_and_then_moving(length):
    result = stopping.run(Stream(np.append(np.full(length, 9.5), noise(size=500_000))))
    assert_agrees(result["value"], 10)


def test_constant_data(short):
    result = short(stopping.run, Stream(itertools.repeat(np.full(10_000, 0.1))))
    assert (result.reason, result["value"].half_width) == ("no_variation", math.inf)


def test_an_indicator_that_is_almost_always_zero():
    events = np.random.default_rng(1).random(3_000_000) < 1e-4
    assert_agrees(stopping.run(Stream(events), rtol=0.2)["value"], 1e-4)


@pytest.mark.parametrize("scale", [-1, 1e-250, 1e150])
def test_scale_and_sign_change_nothing_else(scale):
    plain = stopping.run(Stream(series.waits(1, 0.5)))
    scaled = stopping.run(Stream(scale * piece for piece in series.waits(1, 0.5)))
    assert scaled.observations == plain.observations
    assert scaled["value"].half_width / abs(scale) == pytest.approx(plain["value"].half_width)


def test_a_mean_near_zero_needs_an_absolute_target(short):
    assert "atol" in short(stopping.run, Stream(noise(0))).notes[0]
    assert abs(stopping.run(Stream(noise(0)), atol=0.02)["value"].value) < 0.04


def test_a_quantile_in_the_atom_at_zero_wait():
    metrics = ["quantile(value, 0.4)", "quantile(value, 0.9)"]
    result = stopping.run(Stream(series.waits(1, 0.5)), metrics)
    assert result[metrics[0]].low == result[metrics[0]].high == 0
    assert_agrees(result[metrics[1]], 2 * math.log(5))


@pytest.mark.parametrize("size", [0, 1, 50])
def test_a_stream_that_runs_out(short, size):
    result = short(stopping.run, Stream(noise(size=size)))
    assert (result.reason, result.observations) == ("exhausted", size)


def test_a_bad_value_names_its_position_and_keeps_what_came_before():
    with pytest.raises(TypeError, match="'value' is None at observation 701") as caught:
        stopping.run(Stream([*noise(size=700).tolist(), None]))
    assert caught.value.result.observations == 700


@pytest.mark.parametrize("first", [1e5, -500, 4])
def test_a_wild_first_value_does_not_hide_the_transient(first):
    data = noise(size=3000) + 8 * np.exp(-np.arange(3000) / 60)
    data[0] = first
    result = stopping.analyze(data)
    assert 80 < result.warmup < 300
    assert_agrees(result["value"], 10)


def test_a_clean_series_keeps_its_plain_mean():
    dropped = [stopping.analyze(noise(size=400, seed=seed)).warmup for seed in range(30)]
    assert np.count_nonzero(dropped) <= 2


def test_batches_and_warmup_are_whole_cycles():
    steps = np.arange(1440 * 60 + 700)
    data = noise(size=len(steps)) + 5 * (steps % 1440 < 400) - 9 * np.exp(-steps / 1000)
    result = stopping.analyze(data, cycle=1440, rtol=0.002)
    assert result.warmup in range(1440, 7 * 1440, 1440)
    assert result["value"].value == pytest.approx(data[result.warmup : 1440 * 60].mean())
    assert_agrees(result["value"], 10 + 5 * 400 / 1440)


def test_a_monitor_counts_its_cycle_on_its_clock():
    rng, monitor, now = np.random.default_rng(1), stopping.Monitor("busy", cycle=24), 0.0
    while not monitor.done:
        hour = now % 24
        monitor.level(now, busy=rng.normal(9 if hour < 6 else 3))
        now = min(
            now + rng.exponential(0.01 if hour < 6 else 0.2), now - hour + (6 if hour < 6 else 24)
        )
    found = monitor.result()["busy"]
    assert_agrees(found, 4.5)
    assert found.half_width < 0.06


def test_a_cycle_needs_one_long_run():
    with pytest.raises(ValueError, match="cycle=24 is for one long run"):
        stopping.run(stopping.Replications(lambda rng: rng.random()), cycle=24)


def test_long_memory_is_covered():
    def source(seed):
        return Stream(series.fractional(seed, 0.7, 2**16))

    assert stopping.audit(source, {"value": 10}, runs=40, rng=1).coverage["value"] >= 0.85
