import math

import numpy as np
import pytest
from attrs import evolve
from scipy import stats

import stopping
from simulators import Deterministic, Exponential, HyperExponential, Pareto, Queue, Uniform
from tests.checks import assert_agrees
from tests.simulators.horizon import twin
from tests.studies.horizon_cases import CASES, exact_first, exact_until

MM1 = Queue(Exponential(1), Exponential(1))


def test_the_chain_gives_the_known_values():
    assert exact_first(100, 1, 1)["total_wait"] == pytest.approx(655.0696)
    assert exact_first(5, 1, 1)["last_wait"] == pytest.approx(1.4609375)
    assert exact_until(100, lambda time: 1, 1)["total_wait"] == pytest.approx(703.6628)


@pytest.mark.kernels
@pytest.mark.parametrize("name", CASES)
def test_every_technique_agrees_with_the_chain(name):
    source, exact, options = CASES[name]
    result = stopping.run(source, list(exact), rtol=0.01, rng=1, **options)
    for metric, value in exact.items():
        assert_agrees(result[metric], value)
    if name not in ("first(20)", "antithetic, both"):
        assert result["total_wait"].variance_reduction > 1.1


@pytest.mark.parametrize("options", [{}, {"antithetic": "both"}, {"conditional": True}])
def test_general_laws_agree_with_a_plain_loop(options):
    def run(rng):
        now, free, waits = rng.uniform(0, 2), 0.0, []
        while now <= 10:
            waits.append(max(free - now, 0))
            free = now + waits[-1] + rng.gamma(2, 0.6)
            now += rng.uniform(0, 2)
        return sum(waits), np.mean(waits), waits[-1]

    rng = np.random.default_rng(1)
    twins = np.transpose([run(rng) for _ in range(5000)])
    source = Queue(Uniform(0, 2), stats.gamma(2, scale=0.6)).until(10, **options)
    for estimate, values in zip(
        stopping.run(source, rtol=0.02, rng=1).values(), twins, strict=True
    ):
        assert_agrees(estimate, values.mean(), stats.sem(values))


@pytest.mark.parametrize("options", [{}, {"antithetic": "both"}, {"stratify": True}])
def test_capacity_and_patience_agree_with_a_plain_twin(options):
    def run(rng):
        times = rng.exponential(0.4, 15).cumsum()
        calls = twin.replay(times, rng.uniform(0, 3, 15), rng.exponential(2, 15), [2], capacity=4)
        waits = [call.wait for call in calls if call.fate == "served"]
        fates = [sum(call.fate == fate for call in calls) for fate in ("lost", "abandoned")]
        return sum(waits), np.mean(waits), waits[-1], *fates

    rng = np.random.default_rng(1)
    twins = np.transpose([run(rng) for _ in range(3000)])
    queue = Queue(Exponential(0.4), Uniform(0, 3), 2, capacity=4, patience=Exponential(2))
    result = stopping.run(queue.first(15, **options), rtol=0.02, rng=1)
    for estimate, values in zip(result.values(), twins, strict=True):
        assert_agrees(estimate, values.mean(), stats.sem(values))


def test_a_run_with_no_arrivals_has_waits_of_zero():
    source = Queue(Exponential(1), Deterministic(5)).until(0.5)
    result = stopping.run(source, "P(mean_wait == 0)", rtol=0.01, rng=1)
    assert_agrees(result["P(mean_wait == 0)"], 1.5 * math.exp(-0.5))


def test_each_time_singly_beats_the_sums():
    sums, each = (
        stopping.run(MM1.first(50, controls=kind), "total_wait", rtol=0.003, rng=1)["total_wait"]
        for kind in ("sums", "each")
    )
    assert each.variance_reduction > 1.3 * sums.variance_reduction


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Queue(Uniform(0, 2), Exponential(1)).first(5, stratify=True), "Poisson"),
        (lambda: MM1.until(5, stratify="last"), "use 'arrivals'"),
        (
            lambda: Queue(Exponential(1), HyperExponential(1, 2), 2).first(5, conditional=True),
            "one server",
        ),
        (
            lambda: stopping.run(MM1.first(5, conditional=True), "P(last_wait > 1)"),
            "only the means",
        ),
        (
            lambda: stopping.run(MM1.first(5, conditional=True), "total_wait * total_wait"),
            "only the means",
        ),
        (lambda: evolve(MM1, capacity=3).first(5, conditional=True), "no capacity"),
        (lambda: Queue(Exponential(1), Pareto(1, 1.5)).first(5), "no variance"),
        (lambda: MM1.until(5, rate=lambda time: 2 - time), "rate must be"),
        (lambda: MM1.first(5, antithetic="mirror"), "'mirror'"),
        (lambda: MM1.first(0), "n must be"),
    ],
)
def test_invalid_combinations_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
