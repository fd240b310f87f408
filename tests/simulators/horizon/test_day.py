import math

import numpy as np
import pytest
from scipy import stats

import stopping
from simulators import Day, Exponential, LogNormal, Pareto, Uniform
from stopping.protocol import Order, Request
from tests.checks import assert_agrees
from tests.simulators.horizon import twin
from tests.studies.day_cases import exact_by_period, poisson_day

UNIT = Exponential(1)
SERVICE_LEVEL = "P(served == 1 and wait <= 0.33)"


@pytest.mark.kernels
@pytest.mark.parametrize("controls", [False, True])
@pytest.mark.parametrize(
    "day",
    [poisson_day([10, 25, 40, 15], 3, [10, 28, 38, 14]), poisson_day([0.5, 1, 0.2], 1, [1, 2, 1])],
)
def test_periods_agree_with_the_poisson_form(day, controls):
    metrics = ["blocked", "in_system"]
    results = stopping.run(day, metrics, by="period", rtol=0.03, controls=controls, rng=1)
    for period, exact in enumerate(exact_by_period(day)):
        for metric in metrics:
            assert_agrees(results[period][metric], exact[metric])


def test_a_whole_day_weighs_its_periods_by_arrivals_or_by_time():
    day = poisson_day([10, 0, 40], 3, [10, 0, 38])
    blocked, present = zip(*(each.values() for each in exact_by_period(day)), strict=True)
    exact = {
        "blocked": np.average(blocked, weights=day.rates),
        "in_system": np.mean(present),
        "mean(in_system | period == 1)": present[1],
        "mean(blocked | period == 2)": blocked[2],
        "P(period == 2)": 0.8,
        "arrivals / time": 50 / 3,
    }
    result = stopping.run(day, list(exact), rtol=0.025, rng=1)
    for metric, value in exact.items():
        assert_agrees(result[metric], value)


def test_general_laws_agree_with_a_plain_twin():
    rates, roster, length = [3, 6, 2], [2, 6, 1], 4

    def totals(rng):
        """For each period and metric, the numerator and the denominator."""
        spans = [rng.uniform(k, k + 1, rng.poisson(r * length)) for k, r in enumerate(rates)]
        times = np.sort(np.concatenate(spans)) * length
        drawn = rng.uniform(0, 2, len(times)), rng.gamma(2, 0.75, len(times))
        calls = twin.replay(times, *drawn, roster, length, capacity=8)
        for k, servers in enumerate(roster):
            own = [call for call in calls if call.arrived // length == k]
            waits = [call.wait for call in own if call.fate == "served"]
            now = rng.uniform(k, k + 1) * length
            line = sum(c.arrived < now < c.arrived + c.wait for c in calls)
            busy = sum(c.arrived + c.wait < now < c.arrived + c.stay for c in calls)
            yield [
                *((sum(c.fate == fate for c in own), len(own)) for fate in ("lost", "abandoned")),
                (sum(waits), len(waits)),
                (sum(wait <= 0.33 for wait in waits), len(own)),
                (line, 1),
                (min(busy / servers, 1), 1),
            ]

    rng = np.random.default_rng(1)
    twins = np.array([list(totals(rng)) for _ in range(2000)]).transpose(1, 2, 3, 0)
    day = Day(rates, length, Uniform(0, 2), roster, stats.gamma(2, scale=0.75), capacity=8)
    metrics = ["lost", "abandoned", "wait", SERVICE_LEVEL, "queue_length", "utilization"]
    results = stopping.run(day, metrics, by="period", rtol=0.03, atol=0.001, rng=1)
    for period, pairs in enumerate(twins):
        for metric, (tops, bottoms) in zip(metrics, pairs, strict=True):
            value = tops.sum() / bottoms.sum()
            error = stats.sem(tops - value * bottoms) / bottoms.mean()
            assert_agrees(results[period][metric], value, error)


def test_controls_help_in_each_period():
    day = Day([20, 40, 30], 10, LogNormal(1, 1), [22, 43, 33], Exponential(2))
    results = stopping.run(day, SERVICE_LEVEL, by="period", atol=0.003, rng=1)
    assert min(each[SERVICE_LEVEL].variance_reduction for each in results.values()) > 2


def test_one_seed_gives_every_roster_the_same_customers():
    def services(servers):
        plan = Day([5, 9], 4, UNIT, servers).plan(Request(metrics=["sojourn - wait"]))
        [block] = plan.draw(Order(np.random.default_rng(1), 20))
        return block.values["sojourn"] - block.values["wait"]

    np.testing.assert_allclose(services([3, 4]), services([9, 12]), atol=1e-9)


def test_callers_in_a_period_with_no_servers_wait_for_the_next():
    day = Day([2, 0, 0], 5, UNIT, [0, 0, 100])
    results = stopping.run(day, "wait", by="period", rtol=0.01, rng=1)
    assert list(results) == [0]
    assert_agrees(results[0]["wait"], 7.5)
    assert "Nobody arrives in period 1, 2." in results[0].notes


def test_callers_after_the_servers_have_left_all_abandon():
    day = Day([2, 2], 5, UNIT, [100, 0], patience=UNIT)
    assert_agrees(stopping.run(day, "abandoned", rng=1)["abandoned"], 0.5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Day([1, 2], 1, UNIT, [1, 2, 3]), "servers has 3 periods, but rates has 2"),
        (lambda: Day([], 1, UNIT, 1), "arrivals, not 0"),
        (lambda: Day([0, 0], 1, UNIT, 1), "arrivals, not 0"),
        (lambda: Day([1e9], 1, UNIT, 1), "its rate times its length"),
        (lambda: Day(3, 1, UNIT, 1), "rates must be a list"),
        (lambda: Day([1, -1], 1, UNIT, 1), r"rates\[1\]"),
        (lambda: Day([1, math.nan], 1, UNIT, 1), r"rates\[1\]"),
        (lambda: Day([1], 0, UNIT, 1), "period must be"),
        (lambda: Day([1, 1], 1, UNIT, [1, 1.5]), r"servers\[1\]"),
        (lambda: Day([1, 1], 1, UNIT, [1, 0]), "last period has no servers"),
        (lambda: Day([1, 1], 1, UNIT, [0, 0], UNIT), "servers"),
        (lambda: Day([1, 1], 1, UNIT, [1, 5], capacity=3), "capacity=3 is below servers=5"),
        (lambda: stopping.run(Day([1], 1, UNIT)), "has no servers"),
        (lambda: stopping.run(Day([1], 1, UNIT, 1), by="perid"), "did you mean 'period'"),
        (lambda: stopping.run(Day([1], 1, Pareto(1, 1.5), 1), "wait"), "needs 2 finite moments"),
    ],
)
def test_bad_days_are_refused(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
