import math

import numpy as np
import pytest
from scipy import stats

import stopping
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
from tests.studies.rare_cases import gm1_tail, lost, markov

POISSON = Exponential(mean=1.5)


def agrees(source, truth, rtol=0.02):
    result = stopping.run(source, list(truth), rtol=rtol, rng=1)
    assert result.converged
    for metric, exact in truth.items():
        assert abs(result[metric].value - exact) < 4 * result[metric].standard_error, metric
    return result


@pytest.mark.parametrize(
    ("rate", "servers", "capacity"),
    [
        (0.8, 1, 100),
        (0.1, 1, 250),
        (0.5, 1, 1),
        (1, 1, 10),
        (3, 2, 10),
        (5, 10, 10),
        (9.5, 10, 10),
        (30, 10, 10),
        (40, 50, 150),
        (2000, 2400, 2400),
    ],
)
def test_losses_agree_with_the_stationary_law(rate, servers, capacity):
    result = agrees(
        markov(rate, servers, capacity).rare(), {"lost": lost(rate, servers, capacity)}, rtol=0.03
    )
    assert result["lost"].variance_reduction is None


def test_lost_is_the_usual_metric_and_is_blocking_when_there_is_no_line():
    source = markov(5, 20, 20).rare()
    blocked = stopping.run(source, "blocked", rng=1)["blocked"]
    assert stopping.run(source, rng=1)["lost"] == blocked


def test_several_thresholds_in_any_order():
    truth = {f"P(wait > {x})": 0.5 * math.exp(-x / 2) for x in (1150, 0, 30)}
    result = agrees(markov(0.5).rare(), truth)
    assert list(result) == list(truth)
    # The overshoot is exponential, which makes the relative variance of a run 1 / 3.
    for metric, exact in truth.items():
        assert result[metric].variance_reduction == pytest.approx(3 * (1 - exact) / exact, rel=0.1)


@pytest.mark.parametrize(
    "arrivals",
    [
        Deterministic(1.5),
        Deterministic(20),
        Uniform(0.5, 2.5),
        Erlang(3, 1.5),
        Gamma(2, 1.5),
        HyperExponential(2, 2),
        LogNormal(2, 1.5),
        Weibull(shape=0.7, mean=2),
        Pareto(shape=1.5, mean=2),
        Empirical([0, 1, 1, 6]),
        stats.lomax(3, scale=4),
    ],
    ids=lambda law: type(law).__name__,
)
def test_every_law_of_arrivals(arrivals):
    queue = Queue(arrivals, Exponential(mean=1))
    times = queue.arrivals.ppf((np.arange(40_000) + 0.5) / 40_000)
    truth = {f"P(wait > {x})": gm1_tail(lambda s: np.exp(-s * times).mean(), x) for x in (0, 40)}
    agrees(queue.rare(), truth, rtol=0.03)


@pytest.mark.parametrize(
    "service",
    [
        Deterministic(1),
        Uniform(0, 2),
        Erlang(3, 1),
        Gamma(1, 1.5),
        HyperExponential(1, 2),
        Weibull(shape=1, mean=1),
        Weibull(shape=2, mean=1),
        Empirical([0, 0.5, 0.5, 3]),
        stats.triang(0.5, scale=2),
        stats.rayleigh(scale=0.8),
    ],
    ids=lambda law: type(law).__name__,
)
def test_every_light_tailed_law_of_service(service):
    """Against the Pollaczek–Khinchine formula: a geometric sum of residual service times."""
    queue, rng = Queue(POISSON, service), np.random.default_rng(1)
    load, times = queue.service.mean / 1.5, queue.service.sample(rng, 10**6)
    counts = rng.geometric(1 - load, 200_000) - 1
    residuals = rng.choice(times, counts.sum(), p=times / times.sum()) * rng.random(counts.sum())
    waits = np.bincount(np.repeat(np.arange(len(counts)), counts), residuals, len(counts))
    agrees(queue.rare(), {"P(wait > 0)": load}, rtol=0.01)
    tail = stopping.run(queue.rare(), "P(wait > 4)", rtol=0.01, rng=1)["P(wait > 4)"]
    assert tail.value == pytest.approx((waits > 4).mean(), rel=0.05)


@pytest.mark.parametrize(
    "service", [Weibull(shape=1, mean=1), stats.expon()], ids=lambda law: type(law).__name__
)
def test_cells_reach_far_into_the_tail(service):
    source = Queue(Exponential(rate=0.05), service).rare()
    agrees(source, {"P(wait > 500)": 0.05 * math.exp(-0.95 * 500)}, rtol=0.05)


def test_thresholds_on_a_lattice():
    """Steps of −0.1, 0.1 and 0.2, against the recursion for the stationary law."""
    queue = Queue(Deterministic(0.1), Empirical([0] * 6 + [0.2, 0.3]))
    law = np.eye(200)[0]
    for _ in range(2000):
        moved = np.convolve(law, [6 / 8, 0, 1 / 8, 1 / 8])
        law = np.append(moved[0] + moved[1], moved[2:201])
    agrees(queue.rare(), {"P(wait > 0.3)": law[4:].sum(), "P(wait >= 0.3)": law[3:].sum()})


@pytest.mark.parametrize(
    ("queue", "metric", "said"),
    [
        (Queue(POISSON, LogNormal(1, 0.1)), "P(wait > 9)", "heavy"),
        (Queue(POISSON, Pareto(shape=9, mean=1)), "P(wait > 9)", "heavy"),
        (Queue(POISSON, Weibull(shape=0.9, mean=1)), "P(wait > 9)", "heavy"),
        (Queue(POISSON, stats.lognorm(0.1)), "P(wait > 9)", "heavy"),
        (Queue(POISSON, stats.weibull_min(0.9)), "P(wait > 9)", "heavy"),
        (Queue(POISSON, stats.lomax(30)), "P(wait > 9)", "heavy"),
        (Queue(Deterministic(2), Deterministic(1)), "P(wait > 0)", "nobody ever waits"),
        (Queue(POISSON, Erlang(2, 1), capacity=9), "lost", "exponential"),
        (Queue(POISSON, POISSON, capacity=9, patience=POISSON), "lost", "abandon"),
        (markov(1), "P(wait > 9)", "no steady state"),
        (markov(1 - 1e-9), "P(wait > 9)", "too near 1"),
        (markov(1, 2), "P(wait > 9)", "2 servers"),
        (markov(0.5), None, "name a metric"),
        (markov(0.5), "lost", "no capacity"),
        (markov(0.5), "wait", "not offered"),
        (markov(0.5), "P(wait <= 9)", "not offered"),
        (markov(0.5), "P(wait > 9 | wait > 0)", "not offered"),
        (markov(0.5), "P(wait >= 0)", "is 1"),
        (markov(0.5), "P(wait > 1e6)", "too small"),
        (markov(0.5, 1, 9), "P(wait > 9)", "capacity=9"),
        (markov(0.5, 1, 9), "blocked", "capacity=9"),
        (markov(0.5, 1, 9000), "lost", "too small"),
    ],
)
def test_refusals_give_the_reason(queue, metric, said):
    with pytest.raises(ValueError, match=said):
        stopping.run(queue.rare(), metric)
