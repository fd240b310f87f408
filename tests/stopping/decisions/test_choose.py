from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stopping
from simulators import Exponential, Queue
from stopping import choose

from .models import apart, arrays, failing, markov, normal, waits

INDEPENDENT = {"method": "independent"}


def sizes(decision):
    return {name: result.observations for name, result in decision.results.items()}


@pytest.mark.parametrize(("goal", "best"), [("min", "b"), ("max", "c")])
@pytest.mark.parametrize("metric", ["value", "quantile(value, 0.8)", "P(value > 5)"])
def test_the_best_is_chosen(goal, best, metric):
    scenarios = {"a": normal(5), "b": normal(4.5), "c": normal(5.5)}
    assert choose(scenarios, metric, goal=goal, within=0.05, rng=1).answer == best


def test_sources_of_different_kinds_can_race():
    def by_day(rng):
        return {"wait": rng.normal(0.6, 0.2)}

    scenarios = {"queue": markov(0.5, 1), "days": stopping.Replications(by_day)}
    found = choose(scenarios, "wait", within=0.05, rng=1)
    assert found.answer == "days"
    assert sizes(found)["days"] < 1000


def test_long_runs_can_race():
    assert choose({0.6: waits(0.6), 0.5: waits(0.5, 1)}, "value", within=0.1).answer == 0.5


def test_it_is_right_when_all_the_rest_are_just_outside_within():
    def answer(seed):
        spreads = [2, 0.5, 1, 1]
        scenarios = {k: apart(0.41 * (k > 0), [seed, k], each) for k, each in enumerate(spreads)}
        return choose(scenarios, "value", within=0.4, **INDEPENDENT).answer

    assert np.mean([answer(seed) == 0 for seed in range(80)]) >= 0.93


def test_clear_losers_are_dropped_early():
    scenarios = {"a": apart(0, 1), "b": apart(0.02, 2), "poor": apart(3, 3)}
    used = sizes(choose(scenarios, "value", within=0.05, **INDEPENDENT))
    assert used["poor"] < min(used["a"], used["b"]) / 10


def test_shared_numbers_pay_though_the_scenarios_draw_different_amounts():
    def scenario(mean, extra):
        return stopping.Replications(
            lambda rng: mean + rng.normal() + 0.01 * rng.normal(size=extra).sum()
        )

    found = choose({"a": scenario(0.05, 1), "b": scenario(0, 3)}, "value", within=0.02, rng=1)
    assert found.answer == "b"
    assert found.observations < 1000  # Unshared, it would take some 6,000.


def test_numbers_that_are_shared_in_opposite_ways_widen_the_bound():
    """Mirrored noise doubles the variance of the difference, and so the runs that it takes."""

    def used(seed, other):
        mirror = arrays(lambda rng, n: 0.1 - rng.normal(size=n), other)
        scenarios = {"a": apart(0, seed), "b": mirror}
        return choose(scenarios, "value", within=0.1, **INDEPENDENT).observations

    shared, unshared = (sum(used(k, k + shift) for k in range(20)) for shift in (0, 100))
    assert 1.4 < shared / unshared < 3


def test_a_rare_difference_between_pairs_is_not_missed():
    """The two agree in 97 replications of 100, and one is better by 0.09."""

    def answer(seed):
        other = stopping.Replications(lambda rng: rng.normal() - 3 * (rng.random() < 0.03))
        return choose({"a": normal(0), "b": other}, "value", within=0.05, rng=seed).answer

    assert sum(answer(seed) == "b" for seed in range(20)) >= 18


@pytest.mark.parametrize("source", [normal(5), markov(0.5, 1)], ids=["replications", "tours"])
def test_identical_scenarios_end_in_a_close_call(source):
    metric = "wait" if isinstance(source, Queue) else "value"
    found = choose({"a": source, "b": source}, metric, rng=1)
    assert found.answer in ("a", "b")
    assert "close call with" in found.notes[0]


def test_a_tie_at_zero_ends_though_one_percent_of_it_is_nothing():
    never = stopping.Replications(lambda rng: 0.0)
    found = choose({"some": normal(5), "a": never, "b": never}, "P(value > 5)", rng=1)
    assert found.answer in ("a", "b")
    assert any("never varied" in note for note in found.notes)


def test_the_cheapest_that_meets_a_requirement():
    def scenario(n):
        return stopping.Replications(lambda rng: {"cost": 9.5 * n, "wait": rng.normal(12 / n)})

    scenarios = {n: scenario(n) for n in range(2, 8)}
    found = choose(scenarios, "cost", require="wait <= 3.5", rng=1)
    assert found.answer == 4
    nothing = choose(scenarios, "cost", require="wait <= 1", rng=1)
    assert (nothing.answer, nothing.converged) == (None, True)


def test_overloaded_scenarios_are_dropped():
    found = choose({n: markov(8, n) for n in (7, 10, 12)}, "utilization", goal="max", rng=1)
    assert found.answer == 10
    assert any(note.startswith("7: The queue is unstable") for note in found.notes)
    assert choose({"full": waits(1.2), "fine": waits(0.5)}, "value").answer == "fine"
    assert choose({n: markov(8, n) for n in (6, 7)}, "wait").answer is None


def test_the_less_overloaded_of_two_is_no_winner(short):
    found = short(choose, {"a": waits(1.2), "b": waits(1.4)}, "value")
    assert (found.answer, found.reason) == (None, "not_stationary")


def test_a_scenario_with_no_data_is_not_beaten(short):
    found = short(choose, {"a": apart(0, 1), "empty": stopping.Stream([])}, "value")
    assert (found.answer, found.reason) == (None, "exhausted")


def test_one_scenario_is_the_best_if_it_is_allowed():
    assert choose({"only": normal(5)}, "value").answer == "only"
    assert choose({"only": normal(5)}, "value", require="value <= 1").answer is None


def test_an_error_names_its_scenario_and_keeps_the_rest():
    scenarios = {"sound": apart(0, 1), "broken": failing(ZeroDivisionError, after=150)}
    with pytest.raises(ZeroDivisionError, match="scenario 'broken'") as caught:
        choose(scenarios, "value", within=1e-3, rng=1, **INDEPENDENT)
    assert min(sizes(caught.value.result).values()) > 50


def test_the_budget_is_for_all_the_scenarios(short):
    scenarios = {k: apart(0, k) for k in range(4)}
    found = short(choose, scenarios, "value", within=1e-3, max_observations=900, **INDEPENDENT)
    assert (found.answer, found.reason) == (None, "budget")
    assert found.observations == sum(sizes(found).values()) == 900


def test_workers_change_nothing():
    scenarios = {n: Queue(Exponential(rate=2), Exponential(1), n) for n in (3, 4)}
    alone = choose(scenarios, "wait", rng=1)
    with ThreadPoolExecutor(2) as executor:
        assert choose(scenarios, "wait", rng=1, executor=executor).to_dict() == alone.to_dict()


@pytest.mark.parametrize(
    ("scenarios", "metric", "options", "words"),
    [
        ({}, "value", {}, "no scenarios"),
        ([normal(0)], "value", {}, "must map names"),
        ({"a": normal(0), "b": len}, "value", {}, "scenario 'b'"),
        ({"a": normal(0)}, ["value", "other"], {}, "one metric"),
        ({"a": normal(0)}, "value", {"goal": "best"}, "'min' or 'max'"),
        ({"a": normal(0)}, "value", {"by": "shift"}, "no by"),
    ],
)
def test_bad_input_is_named(scenarios, metric, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        choose(scenarios, metric, **options)
