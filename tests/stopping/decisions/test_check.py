import itertools

import numpy as np
import pytest

import stopping
from simulators import exact
from stopping import check

from .models import apart, arrays, failing, markov, normal, waits

SOURCES = {
    "replications": (lambda: normal(5), "value", 5),
    "a quantile": (lambda: normal(5), "quantile(value, 0.9)", 6.2816),
    "a proportion": (lambda: normal(5), "P(value > 6)", 0.1587),
    "a condition": (lambda: normal(0), "mean(value | value > 0)", 0.7979),
    "a formula": (lambda: normal(1), "value * value", 2),
    "strata": (lambda: stopping.Stratified(lambda rng, k: rng.normal(k), [0.3, 0.7]), "value", 0.7),
    "tours": (lambda: markov(8, 10), "wait", exact.mmck(8, 1, 10)["wait"]),
    "a ratio": (lambda: markov(8, 10, capacity=10), "lost / arrivals", exact.erlang_b(10, 8)),
    "a stream": (lambda: waits(0.5), "value", 1),
}


@pytest.mark.parametrize(("source", "metric", "truth"), SOURCES.values(), ids=SOURCES)
@pytest.mark.parametrize(("operator", "above"), [("<=", True), (">", False)])
def test_every_source_and_form_is_decided_both_ways(source, metric, truth, operator, above):
    for factor, answer in [(1.25, above), (0.75, not above)]:
        found = check(source(), f"{metric} {operator} {truth * factor}", within=truth / 10, rng=1)
        assert (found.answer, found.converged, bool(found)) == (answer, True, answer)


@pytest.mark.parametrize("side", [1, -1])
def test_it_is_right_just_outside_within_on_skewed_output(side):
    def answer(seed):
        source = arrays(lambda rng, n: rng.lognormal(size=n), seed)
        require = f"value <= {np.e**0.5 + side * 0.41}"
        return check(source, require, within=0.4, method="independent").answer

    assert np.mean([answer(seed) is (side > 0) for seed in range(150)]) >= 0.93


def test_a_clear_case_costs_far_less_than_the_precision_would():
    clear = check(normal(5), "value <= 6", within=0.001, rng=1)
    assert clear.observations < 200  # A half-width of 0.001 takes four million.
    assert "margin was clear" in clear.notes[0]


def test_a_tie_ends_and_is_called_close():
    found = check(apart(5, 1), "value <= 5", within=0.05, method="independent")
    assert found.converged
    assert "close call" in found.notes[0]


def test_one_failure_is_enough_and_is_named():
    found = check(normal(5), ["value <= 5", "value >= 9"], within=1e-6, rng=1)
    assert found.answer is False
    assert found.notes[0].startswith("No, it fails value >= 9,")


def test_within_is_one_percent_of_the_threshold_and_may_be_nothing():
    found = check(normal(5), ["value <= 8", "value > 0"], rng=1)
    assert (found.answer, [each.within for each in found.findings]) == (True, [0.08, 0])


def test_with_by_it_must_hold_in_every_group():
    def shift(rng):
        return {"night": (night := rng.random() < 0.3), "wait": rng.normal(1 + 2 * night)}

    source = stopping.Replications(shift)
    assert check(source, "wait <= 2", rng=1).answer is True
    found = check(source, "wait <= 2", by="night", rng=1)
    assert found.answer is False
    assert [each.where for each in found.findings if each.outcome == "not met"] == [{"night": 1}]
    assert check(source, "wait <= 4", by="night", rng=1).answer is True


def test_what_can_never_happen_meets_a_bound():
    assert check(markov(1, 2), "lost <= 0.01", rng=1).answer is True


def test_a_loss_that_is_never_seen_is_bounded_soon():
    found = check(markov(10, 70, capacity=70), "lost <= 0.01", rng=1, max_observations=1e7)
    assert found.answer is True


def test_a_rare_event_is_not_taken_for_a_constant():
    def rare(seed):
        return arrays(lambda rng, n: 1e4 * (rng.random(n) < 0.002), seed)

    answers = [check(rare(k), "value <= 5", method="independent").answer for k in range(10)]
    assert answers == [False] * 10


def test_a_constant_beside_what_varies_is_taken_as_exact_and_says_so():
    source = stopping.Replications(lambda rng: {"cost": 7.5, "wait": rng.normal()})
    found = check(source, ["cost <= 7.5", "wait <= 1"], rng=1)
    assert found.answer is True
    assert any("cost never varied" in note for note in found.notes)
    assert check(source, ["cost < 7.5", "wait <= 1"], rng=1).answer is False


def test_a_model_that_ignores_its_seed_decides_nothing(short):
    source = stopping.Replications(lambda rng: np.random.default_rng(0).normal())
    found = short(check, source, "value <= 1")
    assert (found.answer, found.reason) == (None, "no_variation")
    assert "seed" in str(found)


def test_a_condition_that_never_holds_decides_nothing(short):
    found = short(check, apart(0, 1), "mean(value | value > 99) <= 1", method="independent")
    assert found.answer is None


@pytest.mark.parametrize("source", [markov(3, 2), waits(1.2)], ids=["known", "found"])
def test_an_overloaded_model_fails(source):
    metric = "value" if isinstance(source, stopping.Stream) else "wait"
    found = check(source, f"{metric} <= 5")
    assert (found.answer, found.findings[0].outcome) == (False, "overloaded")


def test_a_trend_that_has_yet_to_cross_is_no_pass(short):
    assert short(check, waits(1.2), "value <= 1e9").reason == "not_stationary"


@pytest.mark.parametrize("budget", [{"max_observations": 700}, {"max_seconds": 0.05}])
def test_a_budget_leaves_no_answer_but_keeps_the_estimates(short, budget):
    found = short(check, normal(5), "value <= 5", within=1e-6, rng=1, **budget)
    assert (found.answer, found.reason, bool(found)) == (None, "budget", False)
    assert 0 < found.observations <= budget.get("max_observations", np.inf)
    assert found.results["model"]["value"].value == pytest.approx(5, abs=1)


def test_data_that_ends_decides_only_what_it_can(short):
    values = np.random.default_rng(1).normal(5, 1, 3000)
    assert check(stopping.Stream(values), "value <= 6").answer is True
    assert short(check, stopping.Stream(values), "value <= 5", within=1e-4).reason == "exhausted"


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_what_was_learnt_outlives_an_error(error):
    with pytest.raises(error) as caught:
        check(failing(error, after=200), "value <= 0", within=1e-6, rng=1)
    partial = caught.value.result
    assert (partial.answer, partial.reason) == (None, "interrupted")
    assert 100 < partial.results["model"].observations <= 200


def test_a_checkpoint_resumes(short, tmp_path):
    options = {"within": 0.05, "rng": 1, "checkpoint": tmp_path / "check.json"}
    source = normal(5)
    first = short(check, source, "value <= 5", max_observations=300, **options)
    resumed = check(source, "value <= 5", **options)
    assert resumed.converged
    assert resumed.results["model"].history[0] == first.results["model"].history[0]


@pytest.mark.parametrize(
    ("require", "options", "words"),
    [
        ([], {}, "no requirements"),
        ("valeu <= 1", {}, "did you mean 'value'"),
        ("0 <= value <= 1", {}, "cannot read"),
        ("value <= 1", {"rtol": 0.1}, "give within"),
        ("value <= 1", {"confidence": 95}, "confidence"),
        ("value <= 1", {"seed": 1}, "did you mean 'rng'"),
    ],
)
def test_bad_input_is_named(require, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        check(normal(0), require, **options)


def test_an_empty_stream_is_undecided(short):
    assert short(check, stopping.Stream(itertools.chain()), "value <= 1").reason == "exhausted"
