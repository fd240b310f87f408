import math

import numpy as np
import pytest
from attrs import evolve

import stopping
from simulators import Day, Exponential, LogNormal
from tests.studies import rosters
from tests.studies.day_cases import poisson_day

IN_TIME = "P(served == 1 and wait <= 0.33)"
DAY = Day([2, 5, 9, 4], 30, LogNormal(3, 1), patience=Exponential(mean=5))


def test_it_is_within_one_server_of_the_exact_roster_for_a_sinusoid():
    rates = rosters.sinusoid(8)
    found = poisson_day(rates, rosters.PERIOD, None).staff("blocked <= 0.2", within=0.01, rng=1)
    assert np.abs(found.answer - rosters.exact_roster(rates, 0.2)).max() <= 1


def test_the_roster_meets_the_requirement_and_has_no_server_to_spare():
    def levels(roster):
        found = stopping.run(evolve(DAY, servers=roster), IN_TIME, by="period", atol=0.004, rng=2)
        return [each[IN_TIME].value for each in found.values()]

    found = DAY.staff(f"{IN_TIME} >= 0.8", within=0.01, rng=1)
    assert (found.converged, found.confidence, found.seed) == (True, 0.95, 1)
    assert [each.where["servers"] for each in found.findings] == found.answer
    assert min(levels(found.answer)) > 0.8 - 0.01
    for fewer in found.answer - np.eye(4, dtype=int):
        assert min(levels(fewer.tolist())) < 0.8 + 0.015


def test_the_line_left_by_a_peak_is_allowed_for():
    def after(peak):
        day = Day([peak, 1], 5, Exponential(mean=4))
        return day.staff("P(wait <= 1) >= 0.8", within=0.02, rng=1).answer[1]

    assert after(10) > after(1) + 10


def test_a_period_with_no_arrivals_needs_nobody():
    day = Day([0, 3, 0, 0, 3], 30, Exponential(1))
    roster = day.staff(["wait <= 0.5", "blocked <= 0.3"], within=0.05, rng=1).answer
    assert (roster[0], roster[3]) == (0, 0)
    assert roster[1] == roster[4] == 5  # Erlang C: 0.51 wait with four servers, 0.24 with five.


@pytest.mark.parametrize(
    ("day", "require"), [(DAY, "sojourn <= 2"), (evolve(DAY, capacity=12), "lost <= 0.05")]
)
def test_nothing_feasible_is_an_answer(day, require):
    found = day.staff(require, rng=1)
    assert (found.answer, found.converged) == (None, True)
    assert found.notes[0].startswith("No roster meets")


@pytest.mark.parametrize("budget", [{"max_observations": 500}, {"max_seconds": 0.01}])
def test_a_budget_keeps_the_roster_reached(short, budget):
    found = short(DAY.staff, f"{IN_TIME} >= 0.8", within=1e-4, rng=1, **budget)
    assert (found.answer, found.reason) == (None, "budget")
    assert found.observations <= budget.get("max_observations", math.inf)
    assert "not confirmed: [" in found.notes[1]


def test_ctrl_c_keeps_it_too(monkeypatch):
    def interrupt(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(stopping, "run", interrupt)
    with pytest.raises(stopping.Interrupted) as caught:
        DAY.staff("wait <= 1")
    assert "not confirmed: [" in caught.value.result.notes[1]


@pytest.mark.parametrize(
    ("day", "require", "options", "words"),
    [
        (DAY, "wait", {}, "cannot read the requirement"),
        (DAY, "wiat <= 1", {}, "did you mean 'wait'"),
        (DAY, "wait <= 1", {"within": 0}, "within must be positive"),
        (DAY, "wait <= 1", {"max_observations": -1}, "max_observations must be positive"),
        (DAY, "wait <= 1", {"checkpoint": "day.json"}, "no checkpoint"),
    ],
)
def test_bad_input_is_named(day, require, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        day.staff(require, **options)
