import math
import tracemalloc

import numpy as np
import pytest

import stopping
from stopping import Monitor
from tests.checks import assert_agrees


def birth_and_death(monitor, tours=False, seed=1):
    """M/M/1 at load 0.5, event by event."""
    rng, now, present = np.random.default_rng(seed), 0.0, 0
    monitor.level(now, present=present)
    while not monitor.done:
        rate = 0.5 + (present > 0)
        now += rng.exponential(1 / rate)
        if rng.random() < 0.5 / rate:
            if tours and not present:
                monitor.regenerate(now)
            monitor.record(blocked=present > 0, arrivals=1)
            present += 1
        else:
            present -= 1
        monitor.level(now, present=present)
    return monitor.result()


@pytest.mark.parametrize("method", ["auto", "regenerative"])
def test_observations_and_levels_together(method):
    exact = {
        "blocked": 0.5,
        "blocked / arrivals": 0.5,
        "present": 1,
        "P(present > 1)": 0.25,
        "P(present == 1 | present > 0)": 0.5,
    }
    monitor = Monitor([*exact, "quantile(present, 0.9)"], method=method)
    result = birth_and_death(monitor, tours=method == "regenerative")
    assert result.method == method.replace("auto", "batch_means")
    assert result["quantile(present, 0.9)"].value == 3
    for metric, value in exact.items():
        assert_agrees(result[metric], value)


def test_record_and_extend_agree():
    x = np.random.default_rng(1).exponential(size=30_000)
    one, many = Monitor(), Monitor()
    for value in x:
        one.record(x=value)
    many.extend(x=x)
    assert one.result()["x"].high == pytest.approx(many.result()["x"].high)


def test_variables_may_come_at_different_rates():
    rng, monitor = np.random.default_rng(1), Monitor(["fast", "slow"])
    monitor.extend(fast=rng.exponential(size=100_000))
    assert not monitor.done
    monitor.extend(fast=[1.0], slow=rng.exponential(2, size=5000))
    assert monitor.done
    assert_agrees(monitor.result()["slow"], 2)


def test_an_exact_name_wins_when_it_arrives():
    monitor = Monitor("a/b")
    monitor.extend(**{"a/b": np.random.default_rng(1).normal(5, 1, 5000)})
    assert_agrees(monitor.result()["a/b"], 5)


@pytest.mark.parametrize("bad", [math.nan, -math.inf, None, "1.5", [1, 2]])
def test_a_refused_value_leaves_the_monitor_as_it_was(bad):
    x, monitor = np.random.default_rng(1).normal(9, 1, 3000), Monitor("x", warmup=0)
    monitor.extend(x=x[:2000])
    with pytest.raises((ValueError, TypeError), match=r"'x' is .* at observation 2,001"):
        monitor.record(y=1.0, x=bad)
    with pytest.raises((ValueError, TypeError), match=r"'x' .*(observation 2,003|flat)"):
        monitor.extend(x=[1, 2, bad])
    with pytest.raises((ValueError, TypeError), match="'x' is"):
        monitor.level(0, x=bad)
    monitor.extend(x=x[2000:])
    assert monitor.result()["x"].value == pytest.approx(x.mean())


def test_time_must_not_run_backwards(short):
    monitor = Monitor("k")
    monitor.level(1, k=2)
    monitor.level(2, k=5)
    with pytest.raises(ValueError, match=r"backwards for k at observation 2: 1\.5 after 2"):
        monitor.level(1.5, k=100)
    monitor.level(5, k=0)
    assert short(monitor.result)["k"].value == (2 + 3 * 5) / 4


def test_a_misspelt_variable_is_pointed_out(short):
    monitor = Monitor("wiat")
    monitor.record(wait=1.0)
    assert "did you mean 'wait'" in short(monitor.result).notes[0]


def test_tours_must_be_asked_for():
    with pytest.raises(ValueError, match="method='regenerative'"):
        Monitor("x").regenerate()


def test_a_tour_that_never_ends(short):
    monitor, rng = Monitor("x", method="regenerative"), np.random.default_rng(1)
    for _ in range(1000):
        monitor.extend(x=rng.random(10_000))
        if monitor.done:
            break
    assert "batch_means" in short(monitor.result).notes[0]
    assert monitor.done


@pytest.mark.parametrize("budget", [{"max_observations": 777}, {"max_seconds": 1e-9}])
def test_budgets(short, budget):
    monitor, rng = Monitor("x", **budget), np.random.default_rng(1)
    while not monitor.done:
        monitor.record(x=rng.exponential())
    result = short(monitor.result)
    assert (result.reason, result.observations) == ("budget", budget.get("max_observations", 0))


def test_memory_is_bounded():
    monitor, x = Monitor(["x", "quantile(x, 0.9)"]), np.random.default_rng(1).random(2**15)
    monitor.extend(x=x)
    tracemalloc.start()
    held = []
    for _ in range(64):
        monitor.extend(x=x)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[32:]) < 1.2 * max(held[:8])


def test_a_saved_monitor_goes_on_as_if_it_had_not_stopped(tmp_path):
    def feed(monitor, rows):
        for now, value in rows:
            monitor.record(x=value)
            monitor.level(now, k=value > 1)
            if value < 0.5:
                monitor.regenerate()
        return monitor

    rows = list(enumerate(np.random.default_rng(1).exponential(size=9000)))
    arguments = {"metrics": ["x", "k", "quantile(x, 0.9)"], "method": "regenerative", "rtol": 0.1}
    feed(Monitor(**arguments), rows[:4321]).save(tmp_path / "m")
    whole = feed(Monitor(**arguments), rows).result()
    assert feed(Monitor.load(tmp_path / "m"), rows[4321:]).result() == whole
    assert feed(Monitor(**arguments, checkpoint=tmp_path / "m"), rows[4321:]).result() == whole
    assert Monitor.load(tmp_path / "m").done
    assert not Monitor.load(tmp_path / "m", rtol=0.001).done
    with pytest.raises(ValueError, match="metrics"):
        Monitor("y", checkpoint=tmp_path / "m")
    with pytest.raises(ValueError, match="monitor"):
        stopping.run(stopping.Replications(lambda rng: 1.0), checkpoint=tmp_path / "m")
