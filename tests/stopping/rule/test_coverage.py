"""Short slices of the coverage studies."""

import math

import pytest
from scipy import stats

import stopping
from stopping import Replications, Stream
from tests.studies import series
from tests.studies.reference import CASES, poisson
from tests.studies.survey import report

RUNS = 200
# A rule that truly covers 0.94 falls below this once in 1,000 seeds.
LEAST = stats.binom.ppf(0.001, RUNS, 0.94) / RUNS


def coverage(source, metric, exact, **options):
    return stopping.audit(source, {metric: exact}, runs=RUNS, rng=1, **options).coverage[metric]


@pytest.mark.parametrize("case", CASES[1:3], ids=lambda case: case.name)
def test_the_adjusted_rule_covers_where_the_classical_one_fails(case):
    arguments = case.queue, case.metric, case.exact
    assert coverage(*arguments, rtol=0.3, controls=False) >= LEAST
    assert coverage(*arguments, rtol=0.3) >= LEAST
    assert coverage(*arguments, rtol=0.3, interval="classical") < LEAST


def test_a_share_that_rests_on_a_few_long_tours_covers():
    assert coverage(poisson(0.8), "P(wait <= 24)", 1 - 0.8 * math.exp(-0.2 * 24)) >= LEAST


def test_controlled_replications_allow_for_one_more_odd_event():
    def day(rng):
        x = rng.normal()
        return {"value": 5 + x + rng.normal(0, 0.3), "x": x}

    result = stopping.run(Replications(day, {"x": 0}), rng=1)
    found = result["value"]
    student = stats.t.ppf(0.975, result.tours / 4)  # A normal sample is carried by a third.
    assert found.half_width > student * found.standard_error + 0.5 / result.tours


def test_batch_means_cover():
    assert coverage(lambda seed: Stream(series.ar1(seed)), "value", 100, rtol=0.0375) >= LEAST


def test_a_slice_of_the_survey():
    """The families that are hardest on one long run and on a few replications."""
    chosen = "patient, by batch|^stream, (a slow|a transient|regimes|long)|no steady|bad days"
    runs = report.runs(report.TUNING + 1, models=6, each=6, chosen=chosen)
    assert runs.wrong.sum() <= stats.binom.ppf(0.995, len(runs), 0.05)
    assert runs.met[runs.steady].mean() >= report.LEAST_CONVERGED


def test_easy_models_stop_soon():
    normal = Replications(lambda rng: rng.normal(10, 1))
    assert max(stopping.run(normal, rng=seed).tours for seed in range(20)) <= 70
    streams = (Stream(series.slow_under_noise(seed, 0.5, 1, 0)) for seed in range(20))
    assert max(stopping.run(stream).observations for stream in streams) <= 40_000


def test_an_audit_notices_a_wrong_truth_and_ignores_the_workers():
    source, options = Replications(lambda rng: rng.normal(1, 0.1)), {"runs": 10, "rng": 1}
    report = stopping.audit(source, {"value": 2}, **options)
    assert (report.coverage["value"], report.misleading, report.converged) == (0, 1, 1)
    assert report.bounds["value"][1] == pytest.approx(1.96**2 / (10 + 1.96**2), rel=1e-3)
    assert stopping.audit(source, {"value": 2}, workers=2, **options) == report
