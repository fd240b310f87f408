from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from attrs import evolve
from scipy import optimize, signal, stats

import stopping
from simulators import Exponential, Queue, exact
from stopping._accumulators import Collector
from stopping._estimators.batches import _power_within, _series
from stopping._estimators.correlation import correlation_time, lag_one, spectrum
from stopping._estimators.interval import OPEN_TAIL
from stopping.protocol import Block, Plan, Request
from tests.checks import assert_agrees
from tests.studies import series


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


def test_the_spectrum_finds_a_slow_part_that_noise_hides_from_the_correlations():
    def noisy(seed):
        rng = np.random.default_rng(seed)
        x = signal.lfilter([0.1], [1, -0.95], rng.normal(size=1024)) + rng.normal(size=1024)
        return x - x.mean()

    # The slow part has τ = 39, and four fifths of the variance of the mean.
    assert np.median([spectrum(noisy(s)).times for s in range(40)]) == pytest.approx(33, rel=0.35)
    assert np.median([1024 / correlation_time(noisy(s)) for s in range(40)]) > 200


@pytest.mark.parametrize(
    ("metric", "hurst"),
    [
        ("value", 0.6),
        ("value", 0.8),
        ("mean(value | even == 1)", 0.5),
        ("quantile(value, 0.3)", 0.5),
    ],
)
def test_the_power_within_groups_is_that_of_fractional_noise(metric, hurst):
    values = next(series.fractional(1, hurst, 2**16))
    collector = Collector(lambda _: {metric: stopping.metrics.parse(metric)}, "batch_means")
    collector.add(Block({"value": values, "even": np.arange(2.0**16) % 2}))
    tally = collector.summary().tallies[metric]
    power = _power_within(tally, _series(tally.groups))
    assert power == pytest.approx(2 * hurst - 1, abs=0.07)


def test_the_shoulder_of_a_queue_is_seldom_taken_for_long_memory():
    def suspected(seed, within):
        pieces, waits = series.waits(seed), np.empty(0)
        while len(waits) < 2**18:
            waits = np.append(waits, next(pieces))
        means = waits[: 2**18].reshape(512, 512).mean(axis=1)
        power = 1 + np.log(means.var() / waits[: 2**18].var()) / np.log(512)
        return spectrum(means - means.mean(), power * within).power > 0

    assert sum(suspected(seed, within=True) for seed in range(40)) <= 4
    assert sum(suspected(seed, within=False) for seed in range(40)) >= 8


@pytest.mark.parametrize("seed", range(3))
def test_intervals_keep_to_the_range_of_their_metric(short, seed):
    rng = np.random.default_rng(seed)
    rows = {"wait": rng.exponential(size=6) ** 3, "lost": [0, 1, 0, 0, 1, 0]}
    rows["busy"] = 1 - 0.2 * rng.random(6) ** 4
    result = short(stopping.analyze, rows, method="independent")
    assert min(result[name].low for name in ("wait", "lost")) >= 0
    assert max(result[name].high for name in ("lost", "busy")) <= 1


def test_a_tied_median_keeps_both_values_however_often_we_look():
    rolls = np.random.default_rng(1).integers(1, 7, (30, 4000))
    for values in rolls:
        for count in (500, 1000, 2000, 4000):
            found = judged(Block({"x": values[:count]}), "quantile(x, 0.5)")
            assert found.low <= 3 <= found.high


def test_a_lognormal_tail_is_not_taken_for_an_infinite_variance():
    rng = np.random.default_rng(1)
    source = stopping.Tours(lambda rng, n: {"x": rng.lognormal(0, 2, n)}, vectorized=True)
    plan = evolve(source.plan(Request(method="independent")), budget=10**7)
    result = stopping.run(SimpleNamespace(plan=lambda request: plan), rng=rng)
    assert result.tours < 10**6
    assert_agrees(result["x"], np.exp(2))


def test_controls_leave_room_for_what_they_have_not_met():
    quiet = Queue(Exponential(rate=4), Exponential(mean=1), 10)
    truth = {"sojourn": exact.mmck(4, 1, 10)["sojourn"]}
    assert stopping.audit(quiet, truth, runs=60, rng=1).misleading <= 0.05
