import itertools

import numpy as np
import pytest

from simulators import Exponential, Queue, exact
from stopping import Replications, fewest
from stopping._decisions.search import _shares

from .models import markov, normal, waits


def test_the_published_call_centre_needs_14_agents():
    """100 calls in 30 minutes, of 3 minutes each, and 80% of them answered in 20 seconds."""
    metric = "P(wait <= 20)"

    def centre(agents):
        return Queue(Exponential(mean=18), Exponential(mean=180), agents)

    found = fewest(centre, range(1, 500), f"{metric} >= 0.8", within=0.002, rng=1)
    assert found.answer == 14
    level = found.results[14][metric]
    assert level.value == pytest.approx(0.888, abs=4 * level.standard_error + 5e-4)
    assert len(found.results) <= 10


ERLANG = {
    "B": ("lost", lambda n: {"capacity": n}, exact.erlang_b),
    "C": ("blocked", lambda n: {}, lambda n, load: exact.erlang_c(n, load) if n > load else 1),
    "A": (
        "abandoned",
        lambda n: {"patience": Exponential(mean=2)},
        lambda n, load: exact.erlang_a(load, 1, n, 0.5)["abandoned"],
    ),
}


@pytest.mark.parametrize(("metric", "extra", "formula"), ERLANG.values(), ids=ERLANG)
@pytest.mark.parametrize(("load", "goal"), [(2, 0.01), (10, 0.02), (40, 0.05)])
def test_it_agrees_with_erlang(metric, extra, formula, load, goal):
    def build(n):
        return markov(load, n, **extra(n))

    def first(bound):
        return next(n for n in itertools.count(1) if formula(n, load) <= bound)

    within = goal / 20
    found = fewest(build, range(1, 100), f"{metric} <= {goal}", within=within, rng=1)
    assert first(goal + within) <= found.answer <= first(goal - within)


@pytest.mark.parametrize("first", [0, 1, 7, 5000])
def test_it_searches_rather_than_scans(first):
    built = []

    def build(n):
        built.append(n)
        return normal(first - n)

    assert fewest(build, range(10**12), "value <= 0.5", within=0.1, rng=1).answer == first
    assert len(built) == len(set(built)) <= 20
    assert max(built) < 10**5


def test_a_glance_that_misleads_is_put_right():
    """The first replications of 0, 1 and 2 all agree, and are too good."""

    def build(n):
        return Replications(
            lambda rng: 1000.0 * (n < 3) * (rng.random() < 0.01) + (n >= 3) * rng.normal()
        )

    assert fewest(build, range(6), "value <= 1", rng=1).answer == 3


def test_a_stream_that_is_overloaded_simply_fails():
    assert fewest(lambda n: waits(2.5 / n, n), range(1, 6), "value <= 8").answer == 3


def test_nothing_feasible_is_an_answer():
    found = fewest(lambda n: markov(8, n), range(1, 10), "wait <= 0.01", rng=1)
    assert (found.answer, found.converged) == (None, True)
    assert found.notes[0].startswith("No candidate up to 9")


@pytest.mark.parametrize(
    ("candidates", "answer"),
    [([[1, 1], [2, 1], [3, 3]], [2, 1]), (np.arange(5), 3), (iter([9.5]), 9.5)],
)
def test_candidates_may_be_anything_in_order(candidates, answer):
    found = fewest(lambda n: normal(np.sum(n), 0.1), candidates, "value >= 2.5", rng=1)
    assert found.answer == found.to_dict()["answer"] == answer


@pytest.mark.parametrize(
    ("candidates", "told"), [((20, 16, 12), True), ((12, 9, 8), True), ((12, 16), False)]
)
def test_servers_in_falling_order_get_a_note(candidates, told):
    found = fewest(lambda n: markov(8, n), candidates, "wait <= 0.1", rng=1)
    assert any("from the least up" in note for note in found.notes) == told


def test_the_risks_of_any_number_of_candidates_sum_to_the_whole():
    assert sum(itertools.islice(_shares(0.05, 7), 10**5)) == pytest.approx(0.05, rel=1e-4)


def test_an_error_in_building_is_no_failure_to_meet():
    with pytest.raises(ValueError, match="candidate 51") as caught:
        fewest(lambda n: markov(8, n, capacity=20), range(1, 101), "wait <= 1")
    assert caught.value.result.answer is None


@pytest.mark.parametrize(
    ("build", "candidates", "words"),
    [
        (normal, [], "no candidates"),
        (normal, 10, "in order"),
        (normal, {1, 2}, "in order"),
        (normal, itertools.count(), "no end"),
        (normal(1), [1], "function of the candidate"),
    ],
)
def test_bad_input_is_named(build, candidates, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fewest(build, candidates, "value <= 1")


def test_a_requirement_that_later_candidates_fail_by_more_is_pointed_out():
    def notes(require):
        return " ".join(fewest(lambda n: normal(10 / n, 0.01), range(1, 99), require, rng=1).notes)

    assert "one that was not tried may meet it" in notes("value >= 0.7")  # As 1 to 14 do.
    assert "not tried" not in notes("value <= 0.01")


@pytest.mark.parametrize(
    ("require", "words"), [("p(value > 1) <= 5", "80%"), ("value <= 20s", "number, not '20s'")]
)
def test_a_threshold_in_other_units_is_refused(require, words):
    with pytest.raises(ValueError, match=words):
        fewest(normal, [1, 2], require)
