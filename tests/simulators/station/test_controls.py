import math

import numpy as np
import pytest
from scipy import stats

import stopping
from simulators import Day, Deterministic, Empirical, Exponential, LogNormal, Pareto, Queue, Uniform
from simulators.exact import erlang_a, erlang_b, erlang_c
from stopping.protocol import Order, Request
from tests.checks import assert_agrees

UNIT = Exponential(1)
METRICS = ["blocked", "P(wait > 0.5)", "quantile(wait, 0.9)"]
LATTICE = Empirical([0, 0.25, 0.25, 0.5, 1])


def totals(source, size, **request):
    """Of each control, over tours, days or stretches of a path: a row for each."""
    plan = source.plan(Request(metrics=METRICS, **request))
    blocks = list(plan.draw(Order(np.random.default_rng(1), size, span=200)))
    return {
        name: np.concatenate([block.controls[name] for block in blocks])
        for name in blocks[0].controls
    }


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("source", "size"),
    [
        (Queue(Exponential(rate=5), UNIT, 4, 9, Exponential(2), tour_state=6), 300_000),
        (Queue(Exponential(rate=0.7), Uniform(0, 2)), 300_000),
        (Queue(LATTICE, LogNormal(1, 0.5), 3, patience=LATTICE), 300_000),
        (Queue(stats.gamma(2, scale=0.2), Deterministic(1), 3, capacity=4), 300_000),
        (Day([0.4, 3, 0, 0.5], 1, Uniform(0, 2), [1, 2, 0, 1], Uniform(0, 3), 5), 60_000),
    ],
)
def test_every_control_has_mean_zero(source, size):
    by = ["period"] if isinstance(source, Day) else []
    found = totals(source, size, by=by)
    assert {"noise", "A by crowd", "next wait 1"} <= found.keys()
    for name, table in found.items():
        errors = np.sqrt(np.square(table).sum(axis=0))
        assert (np.abs(table.sum(axis=0)) <= 4.5 * errors).all(), name


def test_squares_are_left_out_for_a_heavy_tail():
    found = totals(Queue(Exponential(rate=1.5), Pareto(1, 3), 2), 1000)
    assert found["noise"].shape[1] == 2
    assert "S by work" in found
    assert not any("²" in name for name in found)


@pytest.mark.parametrize(
    ("queue", "metric", "exact", "least"),
    [
        (Queue(Exponential(rate=0.8), UNIT), "P(wait > 20)", 0.8 * math.exp(-4), 40),
        (Queue(Exponential(rate=8), UNIT, 10), "blocked", erlang_c(10, 8), 25),
        (Queue(Exponential(rate=5), LogNormal(1, 0.5), 10, 10), "lost", erlang_b(10, 5), 4.5),
        (
            Queue(Exponential(rate=19), UNIT, 20, patience=Exponential(2)),
            "abandoned",
            erlang_a(19, 1, 20, 0.5)["abandoned"],
            20,
        ),
        (
            Queue(Exponential(rate=8), stats.expon(), 10),
            "quantile(wait, 0.95)",
            math.log(erlang_c(10, 8) / 0.05) / 2,
            12,
        ),
    ],
)
def test_local_controls_cut_what_the_plain_ones_cannot(queue, metric, exact, least):
    """The four plain controls alone give from 2.5 to 10 here."""
    estimate = stopping.run(queue, metric, rtol=0.01, rng=1)[metric]
    assert_agrees(estimate, exact)
    assert estimate.variance_reduction > least


def test_a_short_run_by_tours_does_not_trust_the_local_controls():
    """Stopped when its interval was narrow, this mean wait was covered in under 0.9 of runs."""
    queue = Queue(Exponential(rate=133.2), UNIT, 138)
    assert stopping.run(queue, "wait", rtol=0.3, rng=1).observations > 100 * 4 / (4.8 / 138) ** 2
