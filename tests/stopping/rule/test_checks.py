"""Each check has a case that comes out right with it, and wrong without it."""

import itertools
import warnings

import numpy as np
import pytest

import stopping
from stopping import Replications, Stratified, Stream
from stopping._rule import checks
from stopping.metrics import Mean
from stopping.protocol import Block, Plan
from tests.studies import series

RIGHT = {}


def shows(name):
    return lambda case: RIGHT.setdefault(name, case)


def first(parts, count):
    return np.concatenate(list(itertools.islice(parts, count // series.PIECE + 1)))[:count]


def independent(draw):
    """Replications from a function of a generator and a size."""

    def source(seed):
        rng = np.random.default_rng(seed)
        return Stream(draw(rng, 4096) for _ in itertools.count())

    return source


def misleading(source, truth, runs=20, metric="value", **options):
    return stopping.audit(source, {metric: truth}, runs=runs, rng=1, **options).misleading


class LongRun:
    """One block of known rows, and then the end."""

    def __init__(self, block, **plan):
        self.blocks, self.more = iter([block]), plan

    def plan(self, request):
        return Plan(
            draw=lambda order: self.blocks, method="batch_means", sequential=True, **self.more
        )


@shows("Width")
def the_target_is_reached():
    found = stopping.run(Replications(lambda rng: rng.normal(1, 0.2)), rtol=0.02, rng=1)["value"]
    return found.half_width <= 0.02 * found.value


@shows("Variation")
def a_model_that_always_returns_one_is_not_met():
    return not stopping.run(Replications(lambda rng: 1.0), rtol=0.1, max_observations=200).converged


@shows("ShareBound")
def the_bound_on_a_share_is_within_the_target():
    return stopping.run(Replications(lambda rng: 0), atol=0.01)["value"].high <= 0.01


@shows("Tied")
def a_tie_is_named_and_ends_the_run():
    die = independent(lambda rng, n: rng.integers(1, 7, n))(1)
    result = stopping.run(die, "quantile(value, 0.5)", method="independent", max_observations=10**4)
    return "so it is that or 4" in result.notes[0]


@shows("AwayFromZero")
def a_mean_of_zero_does_not_meet_a_loose_relative_target():
    source = independent(lambda rng, n: rng.normal(size=n))
    return misleading(source, 0, 40, method="independent", rtol=1, max_observations=5000) <= 0.05


@shows("ManyTours")
def a_bad_day_in_twenty_is_met_with():
    source = independent(lambda rng, n: rng.normal(10, 1, n) + 20 * (rng.random(n) < 0.05))
    return misleading(source, 11, method="independent") <= 0.2


@shows("ManyEvents")
def two_small_claims_are_no_estimate_of_claims():
    claims = np.random.default_rng(1).exponential(size=2000) * (np.arange(2000) % 50 == 10)
    claims[[10, 60]] = 0.01
    found = stopping.run(Stream(claims.tolist()), method="independent", atol=0.2)["value"]
    return found.low <= 1 / 50 <= found.high


@shows("FiniteVariance")
def an_infinite_variance_is_not_met():
    values = np.random.default_rng(1).pareto(1.3, 20_000)
    return not stopping.analyze(values, method="independent", rtol=1).converged


@shows("StrataVary")
def a_stratum_is_given_time_to_vary():
    def claim(rng, stratum):
        return rng.normal(1, 0.1) if stratum else 1 + 30.0 * (rng.random() < 0.004)

    return misleading(Stratified(claim, [0.5, 0.5]), 1.06, 6, rtol=0.15) <= 1 / 3


@shows("ControlledTail")
def controls_wait_for_their_tail():
    def capped(rng):
        x = rng.exponential()
        return {"value": min(x, 3), "x": x}

    # The control explains all but the one value in 20 that is capped.
    return min(stopping.run(Replications(capped, {"x": 1}), rng=s).tours for s in range(4)) > 200


@shows("ManyValues")
def a_slow_part_under_noise_has_time_to_show():
    return misleading(lambda seed: Stream(series.slow_under_noise(seed, 0.999, 0.3, 1)), 10) <= 0.2


@shows("Drift")
def a_trend_is_called_one():
    values = np.random.default_rng(1).normal(100 + np.arange(5000) / 500)
    return stopping.analyze(values).reason == "not_stationary"


@shows("OneRegime")
def a_night_is_not_taken_for_a_warmup():
    def days():
        rng = np.random.default_rng(1)
        while True:
            yield rng.normal(np.repeat([4.0, 10.0], [10_000, 30_000]))

    return not stopping.run(Stream(days()), max_observations=100_000).converged


@shows("CorrelationTimes")
def a_few_correlation_times_are_not_enough():
    values = [first(series.slow_under_noise(seed, 0.999, 0.1, 0), 30_000) for seed in range(5)]
    return not any(stopping.analyze(each).converged for each in values)


@shows("LongMemory")
def strong_long_memory_is_reported():
    results = [
        stopping.analyze(next(series.fractional(s, 0.85, 2**13)), rtol=0.5) for s in range(5)
    ]
    return not any(result.converged for result in results)


@shows("SlowState")
def the_run_must_be_long_for_its_witness():
    noise, state = (first(series.slow_under_noise(1, f, 1, 0), 40_000) for f in (0, 0.9995))
    source = LongRun(
        Block({"x": noise, "state": state}), witnesses=["state"], metrics={"x": Mean("x")}
    )
    return not stopping.run(source, warmup=0).converged


@shows("SlowResidue")
def what_controls_leave_may_be_slow():
    noise = np.random.default_rng(2).normal(size=40_000)
    values = noise + first(series.slow_under_noise(1, 0.9998, 0.004, 0), 40_000)
    return not stopping.run(LongRun(Block({"x": values}, controls={"noise": noise}))).converged


@shows("Carriers")
def one_burst_is_no_estimate_of_bursts():
    values = np.random.default_rng(1).normal(100, 1, 40_000)
    values[30_000:30_020] += 500
    return not stopping.analyze(values).converged


@shows("Settles")
def runs_that_are_too_short_are_not_met():
    source = Replications(lambda rng: rng.normal(100 + np.arange(100) / 10))
    return not stopping.run(source, warmup="auto", rng=1).converged


@pytest.mark.parametrize("check", checks.CHECKS, ids=lambda check: type(check).__name__)
def test_each_check_is_needed(check, monkeypatch):
    right = RIGHT[type(check).__name__]
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        assert right()
        monkeypatch.setattr(checks, "CHECKS", [each for each in checks.CHECKS if each is not check])
        assert not right()
