"""The one stopping rule."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from attrs import evolve, frozen

from .._accumulators import Summary
from .._estimators import Fit, Sample, estimate, student
from .._result import Estimate, Reason
from ..protocol import Plan
from .floor import shortfall
from .options import Options
from .verdict import DRIFTING, Gap, Verdict

Combiner: TypeAlias = Callable[[Sample, bool], dict[str, Fit]]

DEFAULT_SECONDS = 3600.0


def each_metric(sample: Sample, joint: bool) -> dict[str, Fit]:
    labels = sample.labels
    sample = sample.shared(len(labels)) if joint else sample
    return {label: estimate(sample, label) for label in labels}


@frozen
class Rule:
    """A metric is met when its interval is narrow enough and there is cause to believe it."""

    plan: Plan
    options: Options
    live: bool = True
    """The rule decides how long the run is, rather than judging one that is over."""
    combine: Combiner = each_metric

    def __attrs_post_init__(self) -> None:
        batches = self.plan.method == "batch_means"
        if self.options.fixed_warmup and self.plan.method == "regenerative":
            raise ValueError(
                f"warmup={self.options.warmup} is for method='batch_means'; "
                f"the {self.plan.method} method drops nothing"
            )
        if batches and (self.options.min_tours or 0) > 256:
            raise ValueError(
                f"min_tours={self.options.min_tours} is over 256, the most for batches"
            )

    @property
    def max_observations(self) -> float:
        if self.options.max_observations or not self.live or self.options.max_seconds:
            return self.options.max_observations or math.inf
        return self.plan.budget

    @property
    def max_seconds(self) -> float:
        if self.options.max_seconds or not self.live or self.options.max_observations:
            return self.options.max_seconds or math.inf
        return DEFAULT_SECONDS

    @property
    def patience(self) -> float:
        """For how many observations to wait on what may never come: variation, a tour's end."""
        return self.options.max_observations or (self.plan.budget / 100 if self.live else math.inf)

    def judge(self, summaries: Sequence[Summary]) -> Verdict:
        options = self.options
        fits = self.combine(
            Sample(
                plan=self.plan,
                summaries=summaries,
                level=options.confidence,
                classical=options.classical,
                controls=options.controls and not options.classical,
                warmup=None if options.warmup == "auto" else options.warmup,
                min_tours=options.min_tours,
            ),
            options.joint,
        )
        observations = sum(each.observations for each in summaries)
        tolerances = options.tolerances(fits) if fits else {}
        gaps = {
            label: self._gap(fit, observations, *tolerances[label]) for label, fit in fits.items()
        }
        estimates = {k: self._estimate(fit, gaps[k], observations) for k, fit in fits.items()}
        verdict = Verdict(
            fits=fits,
            estimates=estimates,
            gaps=gaps,
            observations=observations,
            reason=None,
            growth=max(max((gap.stride for gap in gaps.values()), default=2.0), 1.05),
        )
        if fits and all(each.converged for each in estimates.values()):
            return evolve(verdict, reason="precision")
        reason = self._hopeless(verdict, summaries[0])
        return evolve(verdict, reason=reason, hopeless=True).ended(reason) if reason else verdict

    def _gap(self, fit: Fit, observations: int, rtol: float, atol: float) -> Gap:
        size = 0.0 if math.isnan(fit.value) else abs(fit.value)
        target = max(atol, rtol * size)

        def growth(half_width: float) -> float:
            excess = half_width / target if target else math.inf if half_width else 0.0
            return excess * excess

        width = growth(fit.half_width)
        normal = growth(fit.standard_error * student(math.inf, self.options.confidence))
        floor = shortfall(fit, target, observations, self.plan.method, self.options, live=self.live)
        return Gap(target, width, min(normal or width, width), floor, fit.shortfall)

    def _estimate(self, fit: Fit, gap: Gap, observations: int) -> Estimate:
        foreseen = 1 < gap.likely < 1e30 and abs(fit.drift) <= DRIFTING and not self.plan.doubt
        return Estimate(
            value=fit.value,
            low=fit.low,
            high=fit.high,
            half_width=fit.half_width,
            standard_error=fit.standard_error,
            converged=bool(fit.varied and gap.closed and not self.plan.doubt),
            target=gap.target,
            needed=math.ceil(observations * gap.likely) if foreseen else None,
            variance_reduction=fit.reduction,
            diagnostics=fit.diagnostics,
        )

    def _hopeless(self, verdict: Verdict, summary: Summary) -> Reason | None:
        """Why running on would not help, or is not allowed."""
        seen = verdict.observations - self.options.fixed_warmup
        fits = verdict.fits.values()
        unmet = [verdict.fits[k] for k, each in verdict.estimates.items() if not each.converged]
        if not self.plan.stable and any(self._trending(fit, seen) for fit in unmet):
            return "not_stationary"
        if verdict.observations >= self.max_observations or summary.unfinished > self.patience:
            return "budget"
        closed = verdict.gaps and all(gap.closed for gap in verdict.gaps.values())
        if self.plan.doubt and (seen >= self.patience or closed):
            return "budget"
        # Replications that repeat a value such as 4.37 are not waiting for a rare event.
        if (
            self.plan.method == "independent"
            and seen >= 100
            and not (self.options.max_observations or any(fit.varied for fit in fits))
            and any(math.isfinite(fit.value) and fit.value not in (0, 1) for fit in fits)
            and len(self.plan.strata) == 1
        ):
            return "no_variation"
        targets = [each.target for each in verdict.estimates.values() if not each.converged]
        if seen >= self.patience and all(map(self._stuck, unmet, targets)):
            return "budget" if all(fit.varied for fit in unmet) else "no_variation"
        return None

    def _trending(self, fit: Fit, seen: int) -> bool:
        """A steady climb, or correlation that outgrows the run, as in a random walk."""
        wandering = seen >= 5 * self.patience and fit.shortfall > 4 and fit.count == 8
        return (seen >= 10**5 and abs(fit.drift) > 0.97) or (wandering and abs(fit.drift) > 0.5)

    def _stuck(self, fit: Fit, target: float) -> bool:
        """No variation, a value that cannot be told from zero, or a tail too heavy to average."""
        if self.plan.method == "independent" and fit.shortfall > 1:
            return True
        return not fit.varied or (fit.low <= 0 <= fit.high and fit.half_width > 10 * target)
