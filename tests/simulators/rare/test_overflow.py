import math
import pickle

import numpy as np
import pytest
from scipy import stats

import stopping
from simulators import (
    BinomialTail,
    BirthDeath,
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Queue,
    RandomWalk,
    Uniform,
)
from simulators._rare import overflow
from simulators._rare.chain import Chain, Sampler
from stopping.protocol import Order, Request
from tests.studies.rare_cases import (
    REPAIRMAN,
    WALK,
    binomial_tail,
    many_servers,
    markov,
    md1_overflow,
    ruin,
)

MD1 = Queue(Exponential(rate=0.5), Deterministic(1))
TWO_WELLS = ([8] * 20 + [1] * 20) * 2, ([1] * 20 + [8] * 20) * 2


def agrees(source, exact, rtol=0.02):
    result = stopping.run(source, rtol=rtol, rng=1)
    assert result.converged
    assert abs(result["overflow"].value - exact) < 4 * result["overflow"].standard_error
    return result


@pytest.mark.parametrize(
    ("source", "exact"),
    [
        (BinomialTail(100, 0.7, 99), binomial_tail(100, 0.7, 99)),
        (BinomialTail(250, 0.1, 250), 1e-250),
        (BinomialTail(100, 0.7, 60), binomial_tail(100, 0.7, 60)),
        (BinomialTail(100, 0.7, 90, tilt=0.92), binomial_tail(100, 0.7, 90)),
        (BinomialTail(10**8, 0.5, 50_040_000), stats.binom.sf(50_039_999, 10**8, 0.5)),
        (RandomWalk(0.3, 0.5, 2), 3 / 8),
        (RandomWalk(0.3, 0.5, 15, tilt=(0.4, 0.4)), WALK),
        (RandomWalk(0.3, 0.5, 6, tilt=False), ruin([3] * 6, [5] * 6)),
        (RandomWalk(0.3, 0.5, 1130), ruin([3] * 1130, [5] * 1130)),
        (RandomWalk(1e-9, 0.1, 30), ruin([1] * 30, [10**8] * 30)),
        (RandomWalk(0.5, 0.5, 20), 1 / 20),
        (RandomWalk(0.5, 0.3, 20), ruin([5] * 20, [3] * 20)),
        (BirthDeath(*REPAIRMAN), ruin(*REPAIRMAN)),
        (BirthDeath(range(1, 41), [20] * 40), ruin(range(1, 41), [20] * 40)),
        (BirthDeath([9, 1, 2], [3, 4, 9], tilt=([1] * 3, [1] * 3)), 1 / (1 + 3 + 3 * 2)),
        (markov(0.6).overflow(11), 0.00242745),
        (markov(0.6, capacity=11).overflow(11, tilt=(1, 1)), 0.00242745),
        (markov(5, 10).overflow(60), ruin(*many_servers(5, 10, 60))),
        (markov(80, 100).overflow(500), ruin(*many_servers(80, 100, 500))),
        (markov(900, 1000).overflow(1500), ruin(*many_servers(900, 1000, 1500))),
        (MD1.overflow(2), 1 - math.exp(-0.5)),
        (MD1.overflow(25), md1_overflow(0.5, 25)),
        (MD1.overflow(5, tilt=False), md1_overflow(0.5, 5)),
        (Queue(stats.expon(scale=2), Gamma(1, 1)).overflow(60), ruin([1] * 60, [2] * 60)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_overflow_agrees_with_its_closed_form(source, exact):
    agrees(source, exact, rtol=0.03)


@pytest.mark.parametrize(
    ("law", "tilt"), [(Exponential, True), (lambda mean: Gamma(mean, 1), False)]
)
def test_servers_and_patience_in_the_chain_and_in_the_general_queue(law, tilt):
    queue = Queue(law(mean=1 / 3), law(mean=1), servers=2, patience=law(mean=2))
    deaths = [min(n, 2) + max(n - 2, 0) / 2 for n in range(1, 13)]
    agrees(queue.overflow(12, tilt=tilt), ruin([3] * 12, deaths))


def test_a_tilted_general_queue_agrees_with_a_plain_one():
    queue = Queue(Erlang(2, 1.5), Uniform(0, 2))
    a, b = (
        stopping.run(queue.overflow(6, tilt=tilt), rtol=0.03, rng=1)["overflow"]
        for tilt in (True, False)
    )
    assert abs(a.value - b.value) < 4 * math.hypot(a.standard_error, b.standard_error)
    assert b.variance_reduction is None
    assert a.variance_reduction > 10


def test_the_default_for_constant_rates_is_the_swap():
    default, swapped = (
        stopping.run(RandomWalk(0.3, 0.5, 15, tilt=tilt), rng=1) for tilt in (True, (0.5, 0.3))
    )
    assert default["overflow"].value == pytest.approx(swapped["overflow"].value, rel=1e-12)
    assert default.observations == default.tours


def test_the_variance_reduction_is_that_of_theory():
    result = agrees(RandomWalk(0.3, 0.5, 15), WALK, rtol=0.01)
    theory = (1 - WALK) / (0.6**14 - WALK)
    assert result["overflow"].variance_reduction == pytest.approx(theory, rel=0.03)


def test_every_path_to_the_top_has_the_same_weight():
    plan = markov(3, 5).overflow(30).plan(Request())
    *_, block = plan.draw(Order(np.random.default_rng(1), 500))
    weights = block.weights[block.values["overflow"]]
    assert 100 < len(weights) < 500
    assert np.ptp(weights) < 1e-9 * weights[0]


def test_moments_and_steps_solve_their_linear_systems():
    p = np.random.default_rng(1).uniform(0.2, 0.4, 7)
    tilted = p + 0.15

    def solve(up, down, right):
        return np.linalg.solve(np.eye(7) - np.diag(up[:-1], 1) - np.diag(down[1:], -1), right)[0]

    sampler = Sampler(Chain.of(p, 1 - p), Chain.of(tilted, 1 - tilted))
    for k in (1, 2, 4):
        up, down = p**k / tilted ** (k - 1), (1 - p) ** k / (1 - tilted) ** (k - 1)
        assert math.exp(sampler.log_moment(k)) == pytest.approx(solve(up, down, up * np.eye(7)[6]))
    assert sampler.model.steps() == pytest.approx(1 + solve(p, 1 - p, np.ones(7)))


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (RandomWalk(0.3, 0.5, 15, tilt=(0.7, 0.1)), "too strong.*infinite variance"),
        (RandomWalk(0.3, 0.5, 15, tilt=(0.55, 0.25)), "too strong.*infinite fourth"),
        (markov(0.6).overflow(11, tilt=(0.7, 0.1)), "too strong"),
        (BinomialTail(100, 0.7, 80, tilt=0.97), "too strong.*one run in"),
        (BinomialTail(100, 0.7, 98, tilt=0.9999), "too strong"),
        (BinomialTail(100, 0.7, 99, tilt=0.75), "too weak"),
    ],
)
@pytest.mark.parametrize("rtol", [0.05, 0.9])
def test_an_unsound_tilt_is_never_converged(source, said, rtol):
    with pytest.warns(stopping.PrecisionWarning, match=said):
        result = stopping.run(source, rtol=rtol, rng=1)
    assert not result.converged
    assert not result["overflow"].converged


def test_a_plain_run_that_sees_nothing_points_to_the_tilt():
    with pytest.warns(stopping.PrecisionWarning, match="tilt=True"):
        result = stopping.run(RandomWalk(0.3, 0.5, 90, tilt=False), max_observations=10**4, rng=1)
    assert result.reason == "no_variation"


def test_long_runs_pause_so_that_budgets_are_heard():
    plan = markov(14, 20).overflow(200, tilt=False).plan(Request())
    first = next(iter(plan.draw(Order(np.random.default_rng(1), 60_000))))
    assert len(first) == 0


def test_a_busy_period_without_end_is_an_error_not_a_hang(monkeypatch):
    monkeypatch.setattr(overflow, "LONGEST_PERIOD", 10**5)
    source = Queue(Erlang(2, 1 / 50), Uniform(0, 2), servers=100).overflow(300, tilt=False)
    with pytest.raises(ValueError, match="seldom empties"):
        stopping.run(source, rng=1)


@pytest.mark.parametrize("source", [markov(30, 50).overflow(150), MD1.overflow(10)])
def test_workers_and_pickling_change_nothing(source):
    one = stopping.run(source, rng=1)
    assert stopping.run(pickle.loads(pickle.dumps(source)), rng=1, workers=2) == one


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: BinomialTail(10, 0.5, 11), "at_least"),
        (lambda: BinomialTail(10, 1.5, 5), "p must"),
        (lambda: BinomialTail(10, 0.5, 5, tilt=1.0), "tilt must"),
        (lambda: BinomialTail(1000, 0.01, 900), "too small"),
        (lambda: RandomWalk(0.6, 0.5, 10), "add up"),
        (lambda: RandomWalk(0.3, math.nan, 10), "down must"),
        (lambda: RandomWalk(0.3, 0.5, 2.5), "level must"),
        (lambda: RandomWalk(0.3, 0.5, "9"), "level must"),
        (lambda: RandomWalk(0.3, 0.5, 5000), "too small"),
        (lambda: RandomWalk(0.3, 0.5, 10, tilt=0.5), "pair"),
        (lambda: RandomWalk(0.3, 0.5, 10, tilt=(0.8, 0)), r"tilt\[1\]"),
        (lambda: BirthDeath([1, 1, 1], [0, 1, 2]), r"deaths\[0\], the rate from 1 to 0"),
        (lambda: BirthDeath([1, 1, 1], [1, 2]), "same length"),
        (lambda: BirthDeath([1] * 3, [2] * 3, tilt=([1] * 2, [1] * 2)), "tilt has 2"),
        (lambda: BirthDeath(*TWO_WELLS), "lingers"),
        (lambda: markov(80, 100).overflow(500, tilt=False), "lingers"),
        (lambda: markov(0.5, capacity=5).overflow(6), "capacity"),
        (lambda: MD1.overflow(5, tilt=(1, 1)), "exponential"),
        (lambda: Queue(Exponential(mean=2), LogNormal(1, 1)).overflow(9), "heavy.*tilt=False"),
        (lambda: Queue(Erlang(2, 1), Uniform(0, 2), 2).overflow(9), "several.*tilt=False"),
        (lambda: Queue(Uniform(1, 2), Uniform(0, 1)).overflow(3), "nobody ever waits"),
    ],
)
def test_refusals_give_the_reason(make, said):
    with pytest.raises((ValueError, TypeError), match=said):
        stopping.run(make())


def test_overflow_is_the_only_metric():
    with pytest.raises(ValueError, match="itself a probability"):
        stopping.run(RandomWalk(0.3, 0.5, 5), "P(overflow == 0)")
