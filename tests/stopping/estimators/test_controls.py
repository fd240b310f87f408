"""Many controls, seldom ones and heavy ones may cost efficiency, but not coverage."""

import numpy as np
import pytest
import statsmodels.api as sm

from stopping._accumulators import Groups, norm
from stopping._estimators.controls import FOLDS
from stopping._estimators.interval import adjusted
from stopping._estimators.ratio import Stratum, ratio


def fitted(values, controls):
    """The estimate and the terms of its error, with a group for each value."""
    groups = Groups(np.c_[np.ones((len(values), 3)), controls, values])
    return ratio([Stratum.of(1.0, groups, controls=True)], [values])


def test_each_fold_is_corrected_with_the_slopes_of_the_others():
    rng = np.random.default_rng(1)
    controls = rng.normal(size=(400, 3)) @ rng.normal(size=(3, 3))
    values = (
        5 + controls @ np.linalg.solve(np.cov(controls.T), [9, 7, 8]) + rng.normal(size=400) / 9
    )
    estimate, _ = fitted(values, controls)
    left = values - estimate
    for fold in np.split(np.arange(400), FOLDS):
        others = np.delete(np.arange(400), fold)
        left[fold] -= (
            controls[fold] @ sm.OLS(values[others] - estimate, controls[others]).fit().params
        )
    assert left.sum() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("events", [6, 12, 20])
def test_a_control_that_has_had_one_sign_does_not_cancel_the_events_it_is_drawn_at(events):
    """The squared surprise of an exponential is negative six times in seven."""
    happened = np.isin(np.arange(160), np.linspace(0, 159, events).round()) * 1.0
    draws = np.random.default_rng(1).uniform(0.5, 1.5, 160)
    estimate, _ = fitted(happened, happened * ((draws - 1) ** 2 - 1))
    assert estimate == pytest.approx(events / 160)


def few_of_hundreds(rng):
    controls = rng.exponential(size=(100, 300)) - 1
    return controls[:, :2].sum(axis=1) + rng.normal(size=100) / 2, controls


def none_of_hundreds(rng):
    return rng.normal(size=40), rng.normal(size=(40, 300))


def seldom(rng):
    chance = rng.choice([0.01, 0.055])
    events = (rng.random((200, 40)) < chance) - chance
    return events.sum(axis=1) + rng.normal(size=200) / 3, events


def heavy(rng):
    draws = rng.lognormal(0, 2, 200)
    return np.log(draws), draws - np.exp(2)


def mirrored(rng):
    draws = rng.lognormal(0, 1, 100) - np.exp(0.5)
    return draws + rng.normal(size=100) / 3, draws


def misstated(rng):
    controls = rng.normal(size=(200, 2))
    return controls.sum(axis=1) + rng.normal(size=200) / 3, controls + np.array([0, 0.6])


@pytest.mark.parametrize(
    "model", [few_of_hundreds, none_of_hundreds, seldom, heavy, mirrored, misstated]
)
def test_coverage(model):
    rng, runs, held = np.random.default_rng(2), 300, 0
    for _ in range(runs):
        value, terms = fitted(*model(rng))
        below, above = adjusted(terms, 0.95, value)
        held += value - below * norm(terms) <= 0 <= value + above * norm(terms)
    assert held / runs > 0.95 - 3 * (0.95 * 0.05 / runs) ** 0.5


def test_the_few_that_matter_are_found_among_hundreds():
    rng = np.random.default_rng(3)
    controls = rng.normal(size=(500, 300))
    _, terms = fitted(controls[:, [7, 250]].sum(axis=1) + rng.normal(size=500) / 4, controls)
    assert norm(terms) == pytest.approx(1 / 4 / 500**0.5, rel=0.15)


def test_controls_that_overflow_or_never_vary_are_passed_over():
    rng = np.random.default_rng(4)
    good = rng.normal(size=200)
    values = good + rng.normal(size=200) / 4
    bad = np.c_[np.full((200, 3), [0, 1e-17, np.nan]), np.where(good > 2, np.inf, good)]
    assert fitted(values, np.c_[bad, 1e300 * good])[0] == pytest.approx(fitted(values, good)[0])
