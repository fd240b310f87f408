import math
from fractions import Fraction

import numpy as np
import pytest

import stopping
from simulators import Deterministic, Erlang, Exponential, Gamma, Queue, exact
from tests.checks import assert_agrees


@pytest.mark.parametrize(("servers", "load"), [(1, Fraction(1, 2)), (10, 8), (2000, 1950)])
def test_erlangs_formulas_against_exact_arithmetic(servers, load):
    terms = [math.factorial(servers)]
    for i in range(1, servers + 1):
        terms.append(Fraction(terms[-1] * load, i))
    tail = terms[-1] * Fraction(servers, servers - load)
    b, c = float(terms[-1] / sum(terms)), float(tail / (sum(terms[:-1]) + tail))
    assert exact.erlang_b(servers, load) == pytest.approx(b, rel=1e-10)
    assert exact.mmck(load, 1, servers, servers)["lost"] == pytest.approx(b, rel=1e-9)
    assert exact.erlang_c(servers, load) == pytest.approx(c, rel=1e-10)


def test_the_formulas_meet_where_their_models_do():
    plain = exact.mmck(1.5, 2)
    assert plain["wait"] == pytest.approx(0.75 / 0.5)
    assert exact.pollaczek_khinchine(1.5, Exponential(rate=2)) == pytest.approx(plain)
    assert exact.gi_m_1(Exponential(rate=1.5), 2) == pytest.approx(plain)
    many = exact.mmck(4900, 1, 5000)
    for limit in (exact.mmck(4900, 1, 5000, 9000), exact.erlang_a(4900, 1, 5000, 1e-6)):
        assert {name: limit[name] for name in many} == pytest.approx(many, rel=1e-4)
    # When patience ends as fast as service does, the number present is Poisson.
    assert exact.erlang_a(6000, 2, 2900, 2)["in_system"] == pytest.approx(3000)


def test_the_delay_distribution_integrates_to_the_mean():
    times = np.arange(0.0005, 10, 0.001)
    area = sum(1 - exact.mmc_wait_cdf(time, 16, 2, 10) for time in times) / 1000
    assert area == pytest.approx(exact.mmck(16, 2, 10)["wait"], rel=1e-4)


@pytest.mark.parametrize(
    ("queue", "values"),
    [
        (Queue(Exponential(rate=9), Exponential(0.5), 4, 9), exact.mmck(9, 2, 4, 9)),
        (
            Queue(Exponential(rate=9), Exponential(0.5), 4, patience=Exponential(rate=3)),
            exact.erlang_a(9, 2, 4, 3),
        ),
        (Queue(Exponential(3), Gamma(2, 1.5)), exact.pollaczek_khinchine(1 / 3, Gamma(2, 1.5))),
        (Queue(Erlang(2, 3), Exponential(2)), exact.gi_m_1(Erlang(2, 3), 0.5)),
        (Queue(Deterministic(3), Exponential(2)), exact.gi_m_1(Deterministic(3), 0.5)),
    ],
)
def test_formulas_and_simulation_agree(queue, values):
    values = {name: value for name, value in values.items() if value}
    result = stopping.run(queue, list(values), rtol=0.01, rng=1)
    for name, value in values.items():
        assert_agrees(result[name], value)


def test_an_unstable_load_is_refused():
    with pytest.raises(ValueError, match="10 erlangs is unstable"):
        exact.erlang_c(10, 10)
