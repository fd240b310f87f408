import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, signal, stats

import stopping
from stopping._estimators.correlation import correlation_time, lag_one
from stopping._estimators.interval import OPEN_TAIL
from stopping.protocol import Block, Plan


class Given:
    """A source with one block of known rows."""

    def __init__(self, block, method):
        self.blocks, self.method = iter([block]), method

    def plan(self, request):
        return Plan(draw=lambda order: self.blocks, method=self.method, sequential=True)


def judged(block, metric, method="independent", **options):
    return stopping.run(Given(block, method), metric, atol=1e300, **options)[metric]


@pytest.fixture
def tours():
    rng = np.random.default_rng(1)
    n = rng.geometric(0.3, 900).astype(float)
    return rng.exponential(n**2), n


def test_classical_interval_is_kabaks(tours):
    y, n = tours
    (v_a, cov), (_, v_b) = len(n) * np.cov(y, n)
    a, b = y.sum(), n.sum()
    error = np.sqrt(a**2 * v_b / b**4 + v_a / b**2 - 2 * a * cov / b**3)
    estimate = judged(Block({"y": y, "n": n}), "y / n", "regenerative", interval="classical")
    assert estimate.standard_error == pytest.approx(error)
    assert (estimate.low, estimate.high) == pytest.approx(stats.t.interval(0.95, 899, a / b, error))


def test_adjusted_interval_inverts_halls_transformation(tours):
    y, n = tours
    estimate = judged(Block({"y": y, "n": n}), "y / n", "regenerative", confidence=0.9)
    z = y - n * y.sum() / n.sum()
    a = (z**3).sum() / (z @ z) ** 1.5 / 6
    t = stats.t.ppf(0.95, OPEN_TAIL * (z @ z) ** 2 / (z**4).sum())

    def pivot(truth):
        u = (estimate.value - truth) / estimate.standard_error
        return u + 2 * a * u**2 + 4 * a**2 * u**3 / 3 + a

    assert estimate.low == pytest.approx(optimize.brentq(lambda x: pivot(x) - t, -99, 99))
    assert estimate.high == pytest.approx(optimize.brentq(lambda x: pivot(x) + t, -99, 99))
    assert estimate.high - estimate.value > estimate.value - estimate.low


def test_controls_match_a_regression_with_leverage_corrected_errors():
    rng = np.random.default_rng(2)
    controls = rng.exponential(size=(800, 3)) - 1
    y = 5 + controls @ [1, 2, 3] + rng.normal(size=800) * (1 + controls[:, 0])
    reference = sm.OLS(y, sm.add_constant(controls)).fit(cov_type="HC3")
    useless = {"copy": 2 * controls[:, 0], "zero": np.zeros(800), "hair": np.full(800, 1e-17)}
    estimate = judged(Block({"y": y}, controls={"c": controls, **useless}), "y")
    assert estimate.value == pytest.approx(reference.params[0], abs=0.1 * reference.bse[0])
    assert estimate.standard_error == pytest.approx(reference.bse[0], rel=0.02)
    assert estimate.variance_reduction == pytest.approx(
        (stats.sem(y) / reference.bse[0]) ** 2, 0.01
    )


def test_a_control_that_explains_everything_is_set_aside():
    x = np.random.default_rng(3).normal(size=500)
    estimate = judged(Block({"y": 7 + x}, controls={"x": x}), "y")
    assert estimate.standard_error == pytest.approx(stats.sem(x))


def test_quantile_interval_is_near_that_from_order_statistics():
    x = np.random.default_rng(4).exponential(size=20_000)
    estimate = judged(Block({"x": x}), "quantile(x, 0.9)")
    low, high = stats.quantile_test(x, p=0.9).confidence_interval(0.95)
    assert estimate.value == pytest.approx(np.quantile(x, 0.9), abs=(high - low) / 20)
    assert (estimate.low, estimate.high) == pytest.approx((low, high), abs=(high - low) / 8)


def test_independence_diagnostics_match_statsmodels():
    x = signal.lfilter([1], [1, -0.2], np.random.default_rng(5).normal(size=80))
    correlation, p = lag_one(x - x.mean())
    assert correlation == pytest.approx(sm.tsa.acf(x, nlags=1)[1])
    assert p == pytest.approx(sm.stats.acorr_ljungbox(x, 1)["lb_pvalue"].iloc[0])


def test_correlation_time_of_an_autoregression():
    x = signal.lfilter([1], [1, -0.8], np.random.default_rng(6).normal(size=400_000))
    assert correlation_time(x - x.mean()) == pytest.approx(1.8 / 0.2, rel=0.06)
