import numpy as np
import pytest
from scipy import stats

from simulators import _variates as variates


def test_every_lane_is_numpys_sfc64():
    state = variates.seed_lanes(np.random.default_rng(1))
    starts, out = state.reshape(4, -1).T.copy(), np.empty(100 * variates.LANES)
    variates.fill_uniform(state, out)
    for lane, start in enumerate(starts):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": start}}
        expected = ((reference.random_raw(100) >> np.uint64(12)) + 0.5) / 2**52
        np.testing.assert_array_equal(out[lane :: variates.LANES], expected)


def test_the_logarithm_is_numpys_out_to_both_ends():
    edge = np.geomspace(2.0**-53, 0.5, 100_000)
    u = np.concatenate([edge, 1 - edge, np.random.default_rng(1).random(100_000)])
    ours = u.copy()
    variates.to_exponential(ours, 3.0)
    np.testing.assert_allclose(ours, -3 * np.log(u), rtol=3e-15)


def test_the_sine_and_cosine_are_numpys():
    u = np.linspace(0, 1, 100_001)
    ours, angles = (np.full(len(u), 0.5), u.copy()), 2 * np.pi * (u - 0.5)
    variates.to_normals(*ours)
    np.testing.assert_allclose(ours, [np.sin(angles), np.cos(angles)], atol=2e-15)


def test_the_exponential_function_is_numpys():
    x = np.linspace(-700, 700, 100_001)
    ours = x.copy()
    variates.to_power(ours, 0.0, 1.0)
    assert (abs(ours / np.exp(x) - 1) < 4e-16 * (2 + abs(x))).all()


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda rng, n: variates.exponential(rng, 2.0, n), stats.expon(scale=2)),
        (lambda rng, n: variates.lognormal(rng, 1.0, 2.0, n), stats.lognorm(2, scale=np.e)),
        (
            lambda rng, n: variates.exponential_difference(rng, 0.5, 2.0, n),
            stats.laplace_asymmetric(2),
        ),
    ],
)
def test_variates_follow_their_law_into_the_tails(draw, law):
    values = draw(np.random.default_rng(1), 3_000_001)
    tail = [1e-5, 1e-4, 1e-3, 1e-2]
    shares = np.concatenate([[0], tail, np.linspace(0.05, 0.95, 19), 1 - np.flip(tail), [1]])
    counts = np.histogram(law.cdf(values), shares)[0]
    assert stats.chisquare(counts, np.diff(shares) * len(values)).pvalue > 1e-4
    for lag in (1, variates.LANES, variates.PIECE // 2):
        assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 4 / len(values) ** 0.5
