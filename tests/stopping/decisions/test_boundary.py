import math

import numpy as np
import pytest
from scipy import stats

from stopping._decisions import boundary


@pytest.mark.parametrize("risk", [0.05, 0.005])
def test_a_random_walk_crosses_it_nearly_as_often_as_the_risk_and_no_more(risk):
    walks, within = 20_000, 0.02
    sizes = np.unique(np.geomspace(1, 10**6, 1500).astype(int))
    rng, total, crossed = np.random.default_rng(1), np.zeros(walks), np.zeros(walks, bool)
    for size, step in zip(sizes, np.diff(sizes, prepend=0), strict=True):
        total += rng.normal(0, math.sqrt(step), walks)
        crossed |= total / math.sqrt(size) > boundary.critical(within, size**-0.5, risk)
    assert 0.6 * risk < crossed.mean() < risk + 2 * math.sqrt(risk / walks)


def test_even_a_tie_ends():
    """Once a bound is shorter than `within`, one of the two tests has passed."""
    assert boundary.critical(1, 1 / 5, 0.05) < 5
    assert boundary.critical(1, 1 / 8, 1e-5) < 8


@pytest.mark.parametrize(("within", "error"), [(0, 1), (1, 0), (0, 0), (1, math.inf)])
def test_the_ends_are_strict(within, error):
    assert 4 < boundary.critical(within, error, 0.05) < 6


def test_the_level_has_the_critical_value_for_its_ends():
    assert boundary.level(3) == pytest.approx(1 - 2 * stats.norm.sf(3))
