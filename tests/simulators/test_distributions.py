import math

import numpy as np
import pytest
from scipy import stats

from simulators import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Pareto,
    Queue,
    Uniform,
    Weibull,
)
from simulators._distributions import as_distribution

U = np.array([1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-9])


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (Exponential(rate=4), stats.expon(scale=0.25)),
        (Uniform(1, 4), stats.uniform(1, 3)),
        (Erlang(3, 6), stats.gamma(3, scale=2)),
        (Gamma(2, 2), stats.gamma(0.25, scale=8)),
        (LogNormal(2, 1), stats.lognorm(math.log(2) ** 0.5, scale=2**0.5)),
        (Weibull(shape=0.7, scale=2), stats.weibull_min(0.7, scale=2)),
        (Weibull(math.pi**0.5, 2), stats.weibull_min(2, scale=2)),
        (Pareto(mean=3, shape=6), stats.pareto(6, scale=2.5)),
        (as_distribution(stats.beta(2, 3), "service"), stats.beta(2, 3)),
    ],
)
def test_laws_match_scipy(law, reference):
    assert law.mean == pytest.approx(reference.mean())
    assert [law.moment(k) for k in (2, 3, 4)] == pytest.approx(
        [reference.moment(k) for k in (2, 3, 4)]
    )
    np.testing.assert_allclose(law.ppf(U), reference.ppf(U), rtol=1e-6)
    times = np.append(0, reference.ppf(U))
    np.testing.assert_allclose(law.cdf(times), reference.cdf(times), atol=1e-12)
    assert stats.kstest(law.sample(np.random.default_rng(1), 50_000), reference.cdf).pvalue > 1e-4


@pytest.mark.parametrize("cv", [1, 2, 30])
def test_the_hyperexponential_has_balanced_means(cv):
    law, p = HyperExponential(3, cv), (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2

    def survival(x):
        return p * np.exp(-2 * p * x / 3) + (1 - p) * np.exp(-2 * (1 - p) * x / 3)

    assert (law.moment(1), law.moment(2)) == pytest.approx((3, 9 * (1 + cv**2)))
    np.testing.assert_allclose(survival(law.ppf(U)), 1 - U, rtol=1e-9)
    np.testing.assert_allclose(law.cdf(law.ppf(U)), U, atol=1e-9)
    assert (
        stats.kstest(survival(law.sample(np.random.default_rng(1), 50_000)), "uniform").pvalue
        > 1e-4
    )


def test_measured_times_are_drawn_again():
    law = Empirical([3, 1, 1, 7])
    assert (law.mean, law.moment(2), law.ppf(U).tolist()) == (3, 15, [1, 1, 1, 3, 7, 7])


@pytest.mark.parametrize(
    "law", [stats.pareto(2.5), stats.fisk(2.5), stats.invgamma(3), stats.f(4, 5)]
)
def test_infinite_moments_of_scipy_laws_are_known(law):
    assert [as_distribution(law, "").moment(k) < math.inf for k in (2, 3, 4)] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Exponential(mean=-1), "mean.*-1"),
        (lambda: Exponential(rate=math.nan), "rate.*nan"),
        (lambda: Exponential(1, rate=1), "exactly one"),
        (lambda: Deterministic("1"), "value.*'1'"),
        (lambda: Uniform(2, 1), "high=1"),
        (lambda: Erlang(1.5, 1), r"k.*1\.5"),
        (lambda: HyperExponential(1, 0.5), r"cv.*0\.5"),
        (lambda: Pareto(1, 0.9), "no finite mean"),
        (lambda: Empirical([1, -2]), "number 2 is -2"),
        (lambda: Queue(Exponential(1), stats.norm(5)), "service cannot be negative"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
