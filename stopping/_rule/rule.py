"""The one stopping rule."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, TypeVar

from attrs import evolve, frozen

from .._accumulators import Summary
from .._estimators import Fit, Sample, estimate
from ..protocol import Plan
from .checks import Case
from .options import Options
from .standing import Standing
from .verdict import Verdict

Combiner: TypeAlias = Callable[[Sample, bool], tuple[dict[str, Fit], float]]
"""Gives the fits by label, and the level of each interval."""
_Key = TypeVar("_Key")

DEFAULT_SECONDS = 3600.0
OUTSTAYED = 10
"""A metric that shows no promise may make a run this many times as long as the others need."""
PATIENT_CYCLES = 20


def each_metric(sample: Sample, joint: bool) -> tuple[dict[str, Fit], float]:
    labels = sample.labels
    sample = sample.shared(len(labels)) if joint else sample
    return {label: estimate(sample, label) for label in labels}, sample.level


@frozen
class Rule:
    """A run stops when every metric has passed the checks, or shown that it never will."""

    plan: Plan
    options: Options
    live: bool = True
    """The rule decides how long the run is, rather than judging one that is over."""
    combine: Combiner = each_metric

    def __attrs_post_init__(self) -> None:
        options, method = self.options, self.plan.method
        if options.fixed_warmup and method == "regenerative":
            raise ValueError(
                f"warmup={options.warmup} is for batch means or replications; "
                "the regenerative method drops nothing"
            )
        if options.cycle and method != "batch_means":
            raise ValueError(
                f"cycle={options.cycle:g} is for one long run, with method='batch_means'; "
                f"this source uses the {method} method"
            )
        if options.method == "batch_means" and (options.min_tours or 0) > 256:
            raise ValueError(f"min_tours={options.min_tours} is over 256, the most for batches")

    @property
    def max_observations(self) -> float:
        if self.options.max_observations or not self.live or self.options.max_seconds:
            return self.options.max_observations or math.inf
        return max(self.plan.budget, 10 * (self.options.min_observations or 0))

    def budget(self, observations: int, tours: int) -> float:
        """`max_observations`; a default one allows for replications that have many rows."""
        usual = self.plan.method == "independent" and not self.plan.compiled and tours
        if self.options.max_observations or not usual:
            return self.max_observations
        return self.max_observations * min(max(observations / tours, 1), 100)

    @property
    def max_seconds(self) -> float:
        if self.options.max_seconds or not self.live or self.options.max_observations:
            return self.options.max_seconds or math.inf
        return DEFAULT_SECONDS

    @property
    def patience(self) -> float:
        """For how many observations to wait on what may never come: variation, a tour's end."""
        usual = max(self.plan.budget / 100, self.options.min_observations or 0)
        return self.options.max_observations or (usual if self.live else math.inf)

    def judge_each(self, groups: Mapping[_Key, Sequence[Summary]]) -> dict[_Key, Verdict]:
        """A group with nothing met outstays the others, as a metric does."""
        verdicts = {key: self.judge(each) for key, each in groups.items()}
        met = (s for each in verdicts.values() for s in each.standings.values() if s.met)
        if min((each.surplus for each in met), default=0.0) >= OUTSTAYED:
            for key, each in verdicts.items():
                if not (each.reason or any(s.met for s in each.standings.values())):
                    verdicts[key] = self.judge(groups[key], last=True)
        return verdicts

    def judge(self, summaries: Sequence[Summary], *, last: bool = False) -> Verdict:
        """With `last`, other groups were met long ago."""
        options = self.options
        sample = Sample(
            plan=self.plan,
            summaries=summaries,
            level=options.confidence,
            classical=options.classical,
            controls=options.controls and not options.classical,
            warmup=None if options.warmup == "auto" else options.warmup,
            within=options.warmup,
            min_tours=options.min_tours,
            cyclic=bool(options.cycle),
        )
        fits, level = self.combine(sample, options.joint)
        observations = sum(each.observations for each in summaries)
        tours = sum(each.tours for each in summaries)
        waited = self._waited(observations, tours, summaries[0])
        standings = {}
        for label, (rtol, atol) in (options.tolerances(fits) if fits else {}).items():
            case = self._case(fits[label], level, rtol, atol, observations)
            standings[label] = Standing.of(evolve(case, waited=waited))
        standings = self._outstayed(standings, last)
        verdict = Verdict(
            standings=standings,
            estimates={label: each.estimate() for label, each in standings.items()},
            observations=observations,
            reason=None,
        )
        unmet = [each for each in standings.values() if not each.met]
        if standings and not unmet:
            return evolve(verdict, reason="precision")
        doubted = self.plan.doubt and (waited >= 1 or not any(each.failed for each in unmet))
        spent = observations >= self.budget(observations, tours)
        spent |= summaries[0].unfinished > self.patience
        if spent or (all(each.futile for each in unmet) or doubted if unmet else waited >= 1):
            return verdict.ended("budget")
        return verdict

    def _case(self, fit: Fit, level: float, rtol: float, atol: float, observations: int) -> Case:
        low, high = fit.interval(level)
        return Case(
            fit=fit,
            low=low,
            high=high,
            target=max(atol, 0.0 if math.isnan(fit.value) else rtol * abs(fit.value)),
            absolute=atol,
            observations=observations,
            plan=self.plan,
            options=self.options,
            live=self.live,
        )

    def _waited(self, observations: int, tours: int, summary: Summary) -> float:
        waited = (observations - self.options.fixed_warmup) / self.patience
        if self.plan.method == "independent" and not self.options.max_observations:
            return min(waited, max(tours / 1000, waited / 100))  # Each may have many rows.
        if self.options.cycle and summary.tallies:  # And so may a cycle.
            cycles = max(len(each.groups) for each in summary.tallies.values())
            return min(waited, cycles / PATIENT_CYCLES)
        return waited

    def _outstayed(self, standings: dict[str, Standing], last: bool) -> dict[str, Standing]:
        """Waiting costs a compiled model little, and one who gives a budget has asked for it."""
        surplus = min((each.surplus for each in standings.values() if each.met), default=0.0)
        if last:  # A rare group is still given as long, by its own count.
            floors = (f for each in standings.values() for f in each.findings if f.check.floor)
            surplus = 1 / (max((each.shortfall for each in floors), default=1.0) or 1e-9)
        if surplus < OUTSTAYED or self.plan.compiled or self.options.max_observations:
            return standings
        return {k: evolve(s, case=evolve(s.case, outstayed=True)) for k, s in standings.items()}
