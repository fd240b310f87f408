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
    HyperExponential,
    LogNormal,
    Pareto,
    Queue,
    Uniform,
)
from stopping.protocol import Order, Request
from tests.checks import assert_agrees
from tests.simulators.queue import twin

UNIT = Exponential(mean=1)


def markov(rate, servers=1, **options):
    return Queue(Exponential(rate=rate), UNIT, servers, **options)


def chain(rate, servers, capacity=3000, impatience=0.0):
    """The variables of a Markov queue, from its birth-death chain."""
    n = np.arange(capacity + 1)
    busy, line = np.minimum(n, servers), np.maximum(n - servers, 0)
    logs = np.append(0, np.log(rate / (busy + impatience * line)[1:]).cumsum())
    p = np.exp(logs - logs.max())
    p /= p.sum()
    exact = {"blocked": p[servers:].sum(), "lost": p[-1], "abandoned": impatience * p @ line / rate}
    exact |= {"queue_length": p @ line, "in_system": p @ n, "utilization": p @ busy / servers}
    exact[f"P(in_system >= {servers})"] = exact["blocked"]
    if not impatience:
        exact["wait"] = p @ line / (rate * (1 - p[-1]))
        exact["sojourn"] = exact["wait"] + 1
    return {name: value for name, value in exact.items() if value > 1e-9}


@pytest.mark.parametrize("controls", [False, True])
@pytest.mark.parametrize(
    ("queue", "exact"),
    [
        (markov(0.7), chain(0.7, 1)),
        (markov(0.7, tour_state=3), chain(0.7, 1)),
        (markov(8, 10), chain(8, 10)),
        (markov(8, 10, tour_state=0), chain(8, 10)),
        (markov(8, 10, tour_state=14), chain(8, 10)),
        (markov(190, 200), chain(190, 200)),
        (markov(8, 10, capacity=10), chain(8, 10, 10)),
        (markov(4, 3, capacity=8), chain(4, 3, 8)),
        (markov(12, 8, patience=Exponential(mean=2)), chain(12, 8, impatience=0.5)),
    ],
)
def test_markov_queues_agree_with_their_chain(queue, exact, controls):
    result = stopping.run(queue, list(exact), rtol=0.04, controls=controls, rng=1)
    assert result.method == "regenerative"
    for metric, value in exact.items():
        assert_agrees(result[metric], value)


@pytest.mark.kernels
@pytest.mark.parametrize("method", ["regenerative", "batch_means"])
@pytest.mark.parametrize(
    ("servers", "capacity"), [(1, None), (20, None), (1, 5), (4, 4), (4, 7), (80, 90)]
)
def test_every_kernel_agrees_with_the_chain(servers, capacity, method):
    exact = chain(0.9 * servers, servers, capacity or 3000)
    exact = {name: value for name, value in exact.items() if not name.startswith("P")}
    queue = markov(0.9 * servers, servers, capacity=capacity)
    result = stopping.run(queue, list(exact), rtol=0.03, method=method, rng=1)
    for metric, value in exact.items():
        assert_agrees(result[metric], value)


@pytest.mark.parametrize("method", ["auto", "batch_means"])
@pytest.mark.parametrize(
    ("queue", "laws"),
    [
        (
            Queue(Uniform(0.1, 0.7), stats.gamma(2, scale=0.5), 3),
            (lambda r: r.uniform(0.1, 0.7), lambda r: r.gammavariate(2, 0.5), 3),
        ),
        (
            Queue(Erlang(2, 0.4), Uniform(0, 2), 2, capacity=6, patience=Uniform(0.5, 3)),
            (
                *(lambda r: r.gammavariate(2, 0.2), lambda r: r.uniform(0, 2), 2, 6),
                lambda r: r.uniform(0.5, 3),
            ),
        ),
        (
            Queue(Exponential(rate=4), UNIT, 3, patience=Deterministic(1.5)),
            (lambda r: r.expovariate(4), lambda r: r.expovariate(1), 3, math.inf, lambda r: 1.5),
        ),
    ],
)
def test_general_queues_agree_with_a_plain_python_twin(queue, laws, method):
    runs = [twin.simulate(*laws, customers=3000, seed=seed) for seed in range(20)]
    metrics = [name for name, value in runs[0].items() if value]
    result = stopping.run(queue, metrics, rtol=0.03, method=method, rng=1)
    for metric in metrics:
        values = [run[metric] for run in runs]
        assert_agrees(result[metric], np.mean(values), stats.sem(values))


@pytest.mark.kernels
def test_the_kernel_that_draws_its_own_times():
    result = stopping.run(markov(0.8), rtol=0.01, controls=False, rng=1)
    assert_agrees(result["wait"], 4)
    assert_agrees(result["blocked"], 0.8)
    assert result.tours / result.observations == pytest.approx(1 - result["blocked"].value)


def test_the_delay_distribution_and_its_quantiles():
    blocked = chain(8, 10)["blocked"]
    exact = {f"P(wait <= {t} | wait > 0)": 1 - math.exp(-2 * t) for t in (0.1, 0.5, 1, 2)}
    exact |= {"P(wait > 1)": blocked * math.exp(-2), "P(wait == 0)": 1 - blocked}
    exact["quantile(wait, 0.95)"] = math.log(blocked / 0.05) / 2
    result = stopping.run(markov(8, 10), [*exact, "quantile(wait, 0.5)"], rtol=0.02, rng=1)
    assert result["quantile(wait, 0.5)"].high == 0
    for metric, value in exact.items():
        assert_agrees(result[metric], value)


@pytest.mark.parametrize("method", ["regenerative", "batch_means"])
def test_formulas_and_conditions(method):
    exact = {
        "mean(in_system | in_system > 0)": 2,
        "mean(wait | wait > 0)": 2,
        "wait * wait": 4,
        "100 * utilization": 50,
        "(in_system - queue_length) / arrivals": 1,
        "60 * served / time": 30,
    }
    result = stopping.run(markov(0.5), list(exact), method=method, rng=1)
    for metric, value in exact.items():
        assert_agrees(result[metric], value)


def test_a_squared_wait_needs_more_moments():
    with pytest.raises(ValueError, match="needs 6 finite moments"):
        stopping.run(Queue(Exponential(rate=0.5), stats.lomax(5, scale=4)), "wait * wait")


def test_tours_from_a_busy_state_are_independent():
    """A sojourn runs on into the next tour, which would tie the two together."""
    plan = markov(1.6, 2, tour_state=5).plan(Request(metrics=["sojourn"], controls=False))
    blocks = list(plan.draw(Order(np.random.default_rng(1), 400_000)))
    offsets = np.cumsum([0, *map(len, blocks)])
    ends = np.concatenate([b.ends + at for b, at in zip(blocks, offsets, strict=False)])
    sojourns = np.concatenate([block.values["sojourn"] for block in blocks])
    last, first = sojourns[ends[:-1] - 1], sojourns[ends[:-1]]
    assert abs(stats.pearsonr(last, first).statistic) < 4 / math.sqrt(len(ends))


def test_controls_shorten_the_run_and_say_by_how_much():
    queue = Queue(Exponential(rate=0.9), HyperExponential(1, 2))
    result = stopping.run(queue, "wait", rtol=0.01, rng=1)
    assert_agrees(result["wait"], 0.9 * 5 / (2 * 0.1))
    assert result["wait"].variance_reduction > 100
    assert result.observations < 200_000


def test_long_tours_give_way_to_batch_means():
    queue = Queue(Exponential(rate=90), LogNormal(1, 1), 100)
    result = stopping.run(queue, ["utilization", "blocked"], rng=1)
    assert (result.method, "batch means" in result.notes[0]) == ("batch_means", True)
    assert_agrees(result["utilization"], 0.9)


@pytest.mark.parametrize(
    ("queue", "method"),
    [
        (Queue(Exponential(rate=8), LogNormal(1, 2), 10, capacity=10), "batch_means"),
        (Queue(Exponential(rate=5), LogNormal(1, 2), 10, capacity=10), "regenerative"),
        (Queue(Exponential(rate=3.96), LogNormal(1, 1), 4), "regenerative"),
    ],
)
def test_batches_replace_tours_that_are_long_beside_the_memory_of_the_queue(queue, method):
    assert queue.plan(Request()).method == method


def test_a_filling_queue_books_no_work_before_it_is_done():
    queue = Queue(Deterministic(0.5), Deterministic(1), capacity=1000)
    plan = queue.plan(Request(metrics=["utilization", "served / time"], method="batch_means"))
    [block] = plan.draw(Order(np.random.default_rng(1), 1000))
    for metric in plan.metrics.values():
        top, bottom = (block.values[name].sum() for name in metric.variables)
        assert top / bottom == pytest.approx(1)
    assert plan.bounds == {"utilization": (0, 1)}
    assert block.values[plan.witnesses[0]][-1] == pytest.approx(501, abs=1)


def test_a_cycle_is_in_the_time_of_the_queue():
    result = stopping.run(markov(4, 6), "utilization", cycle=500, rng=1)
    assert result.method == "batch_means"
    assert result["utilization"].diagnostics["batch_size"] >= 0.95 * 4 * 500
    assert_agrees(result["utilization"], 4 / 6)


def test_servers_that_stand_for_infinitely_many():
    result = stopping.run(markov(3, 10**9), "P(in_system <= 2)", rtol=0.02, rng=1)
    assert_agrees(result["P(in_system <= 2)"], stats.poisson.cdf(2, 3))


def test_a_burst_gets_all_the_servers():
    bursts = Empirical([0] * 2999 + [3000])
    plan = Queue(bursts, Deterministic(1), 10**5).plan(Request(method="batch_means"))
    [block] = plan.draw(Order(np.random.default_rng(1), 20_000))
    assert block.values["crowd"].max() > 2000
    assert not block.values["blocked"].any()


def test_a_tour_that_never_ends(short):
    queue = Queue(Exponential(rate=90), LogNormal(1, 1), 100)
    result = short(stopping.run, queue, method="regenerative", max_observations=300_000)
    assert (result.reason, "batch_means" in result.notes[0]) == ("budget", True)


def test_an_unseen_event_points_to_rare(short):
    result = short(stopping.run, markov(0.5, capacity=100), "lost", max_observations=100_000)
    assert (result.reason, "rare()" in result.notes[-1]) == ("no_variation", True)


def test_a_queue_without_randomness(short):
    queue = Queue(Deterministic(1), Deterministic(0.7))
    assert short(stopping.run, queue, max_observations=100_000).reason == "no_variation"


@pytest.mark.parametrize("service", [Pareto(mean=1, shape=3.5), stats.lomax(3.5, scale=2.5)])
def test_a_heavy_tail_allows_a_proportion_but_no_mean_wait(service):
    queue = Queue(Exponential(rate=0.5), service)
    with pytest.raises(ValueError, match="needs 4 finite moments"):
        stopping.run(queue, "wait")
    assert_agrees(stopping.run(queue, "blocked", rng=1)["blocked"], 0.5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: markov(2, 2), "unstable: 2 erlangs"),
        (lambda: markov(1, 3, capacity=2), "capacity=2 is below servers=3"),
        (lambda: markov(1, 2.5), r"servers.*2\.5"),
        (lambda: markov(1, math.nan), "servers.*nan"),
        (lambda: markov(1, 2, capacity=4, tour_state=5), "tour_state=5"),
        (lambda: Queue(UNIT, Uniform(0, 1), tour_state=1), "exponential service"),
        (lambda: Queue(UNIT, 0.5), r"service.*0\.5"),
    ],
)
def test_bad_queues_are_refused(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stopping.run(build())
