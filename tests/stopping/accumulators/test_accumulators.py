from fractions import Fraction
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopping._accumulators import Collector, Moments, Summary, grid
from stopping._accumulators.groups import CAPACITY
from stopping.metrics import parse
from stopping.protocol import Block

seeds = st.integers(0, 2**32)
splits = st.lists(st.floats(0, 1), max_size=6)
scales = st.sampled_from([(0, 1), (0, 1e-250), (0, 1e150), (1e9, 1), (-5, 1)])


def stretches(count, shares):
    return list(pairwise([0, *sorted(int(share * count) for share in shares), count]))


def collect(blocks, metric="x", method="regenerative"):
    collector = Collector(lambda variables: {"m": parse(metric)}, method)
    for block in blocks:
        collector.add(block)
    return collector.summary()


@given(seeds, splits, scales)
def test_merged_moments_match_exact_arithmetic(seed, shares, scale):
    rng, (mean, spread) = np.random.default_rng(seed), scale
    n = rng.integers(1, 9, 40).astype(float)
    y = mean * n + spread * rng.exponential(n)
    merged = reduce(Moments.merge, [Moments.of(n[a:b], y[a:b]) for a, b in stretches(40, shares)])

    tops, bottoms = [Fraction(v) / Fraction(spread) for v in y], list(map(Fraction, n))
    ratio = sum(tops) / sum(bottoms)
    squares = sum((top - ratio * bottom) ** 2 for top, bottom in zip(tops, bottoms, strict=True))
    exact = float(squares * Fraction(40, 39) / sum(bottoms) ** 2) ** 0.5
    assert merged.standard_error / spread == pytest.approx(exact, rel=1e-5 if mean > 1 else 1e-12)
    assert merged.effective == pytest.approx(n.sum() ** 2 / (n @ n))


@given(seeds, splits, st.integers(20, 5000))
def test_tours_may_run_across_blocks(seed, shares, rows):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random(rows) < 0.1, np.nan, rng.exponential(size=rows))
    ends = np.union1d(np.flatnonzero(rng.random(rows) < 0.4) + 1, [3, 9])
    parts = stretches(rows, shares)
    summary = collect(Block({"x": x[a:b]}, ends[(a < ends) & (ends <= b)] - a) for a, b in parts)

    tours = np.split(x, ends)[:-1]
    tops = np.array([np.nansum(tour) for tour in tours])
    bottoms = np.array([np.isfinite(tour).sum() for tour in tours], float)
    tally = summary.tallies["m"]
    assert (summary.tours, summary.unfinished) == (len(ends), rows - ends[-1])
    assert tally.groups.numerators.sum() == pytest.approx(tops.sum())
    assert tally.groups.denominators.sum() == bottoms.sum()
    assert tally.moments.standard_error == pytest.approx(Moments.of(bottoms, tops).standard_error)
    assert set(tally.groups.sizes.cumsum()) <= set(ends)


@given(seeds, splits, st.integers(1, 50_000))
def test_batches_are_equal_and_bounded_however_the_data_comes(seed, shares, rows):
    x = np.random.default_rng(seed).normal(size=rows)
    blocks = (Block({"x": x[a:b]}) for a, b in stretches(rows, shares))
    groups = collect(blocks, method="batch_means").tallies["m"].groups
    assert min(rows, CAPACITY // 2) <= len(groups) <= CAPACITY
    expected = np.add.reduceat(x, np.arange(0, rows, int(groups.sizes[0])))
    np.testing.assert_allclose(groups.numerators[:, 0], expected, atol=1e-9)


@given(seeds, splits, scales, st.sampled_from([0.1, 0.5, 0.99]))
def test_merged_quantile_grids_match_the_sorted_sample(seed, shares, scale, probability):
    x = scale[0] + scale[1] * np.random.default_rng(seed).lognormal(size=20_000)
    metric = f"quantile(x, {probability})"
    parts = [collect([Block({"x": x[a:b]})], metric) for a, b in stretches(len(x), shares)]
    groups = reduce(Summary.merge, parts).tallies["m"].groups
    value = grid.invert(groups.points, groups.numerators.sum(axis=0) / len(x), probability)
    sampling_error = (probability * (1 - probability) / len(x)) ** 0.5
    assert abs(np.mean(x <= value) - probability) < sampling_error / 4
    assert groups.table.size < 200 * CAPACITY


@given(seeds, splits, st.floats(0.01, 0.99))
def test_quantiles_of_whole_numbers_are_exact(seed, shares, probability):
    x = np.random.default_rng(seed).poisson(3, 3001).astype(float)
    blocks = (Block({"x": x[a:b]}) for a, b in stretches(len(x), shares))
    groups = collect(blocks, f"quantile(x, {probability})").tallies["m"].groups
    value = grid.invert(groups.points, groups.numerators.sum(axis=0) / len(x), probability)
    assert value == np.quantile(x, probability, method="inverted_cdf")


@pytest.mark.parametrize("text", ["x", "quantile(x, 0.5)"])
def test_controls_wait_for_a_metric_that_has_no_row_in_their_block(text):
    collector = Collector(lambda names: {text: parse(text)}, "batch_means")
    for values in ([np.nan] * 2, [1.0, 2.0], [np.nan] * 3, [], [np.nan, 3.0]):
        collector.add(Block({"x": np.array(values)}, controls={"c": np.ones(len(values))}))
    groups = collector.summary().tallies[text].groups
    assert (groups.sizes.sum(), groups.controls.sum()) == (3, 9)
