"""The two examples of Kabak (1968), Operations Research 16(2)."""

import math

import pytest

import stopping
from simulators import Exponential, Queue
from tests.checks import assert_agrees


def test_a_delay_system_converges_to_erlang_c():
    c, load = 5, 3.5
    terms = sum(load**i / math.factorial(i) for i in range(c))
    erlang_c = 1 / (1 + math.factorial(c - 1) * (c - load) * load**-c * terms)
    queue = Queue(Exponential(rate=load), Exponential(mean=1), c, tour_state=c)
    result = stopping.run(queue, "blocked", rtol=0.01, interval="classical", rng=1)
    assert_agrees(result["blocked"], erlang_c)


@pytest.mark.parametrize("rate", [0.5, 2.0])
def test_only_the_weighted_estimate_is_right_for_a_cleared_system(rate):
    def tours(rng, n):
        blocked = rng.poisson(rate * rng.exponential(size=n))
        return {"blocked": blocked, "arrivals": blocked + 1, "share": blocked / (blocked + 1)}

    source = stopping.Tours(tours, vectorized=True)
    result = stopping.run(source, ["blocked / arrivals", "share"], rtol=0.005, rng=1)
    assert_agrees(result["blocked / arrivals"], rate / (rate + 1))
    assert_agrees(result["share"], 1 - math.log(1 + rate) / rate)
    assert result["share"].high < result["blocked / arrivals"].low

    queue = Queue(Exponential(rate=rate), Exponential(mean=1), capacity=1)
    assert_agrees(stopping.run(queue, "blocked", rtol=0.005, rng=1)["blocked"], rate / (rate + 1))
