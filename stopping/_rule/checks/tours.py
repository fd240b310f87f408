"""Checks on independent tours and replications. Each guards against something not yet seen."""

from __future__ import annotations

import math

from ..._estimators import student
from ..._estimators.evidence import Controls, Events, Strata, Tail, Tours
from .base import Case, Check


class ManyTours(Check[Tours]):
    """n tours cannot rule out an event of probability 3 / n, which may move a mean by that share.

    So the floor rises as the target tightens. It counts only those that bear on the metric.
    """

    reads = Tours
    floor = True
    REPLICATIONS = 64
    """A bad day in twenty goes unseen in under 4% of such runs."""
    FINISHED = 20
    """No more can be had of finished data, so the result says what could have gone unseen."""
    TOURS = 30

    def shortfall(self, seen: Tours, case: Case) -> float:
        options, precision = case.options, case.precision
        if options.classical:
            count, effective = float(self.TOURS), 0.0
        elif case.plan.method == "independent":  # They may be dear, and are seldom wild.
            count = min(self.FINISHED * math.sqrt(0.05 / precision), 1000)
            count, effective = max(count, self.REPLICATIONS * case.live), self.FINISHED
            if case.live and seen.effective < seen.count / 2:  # Most say nothing of the metric.
                effective = self.REPLICATIONS / 2
            if options.min_observations:
                count, effective = 2, min(self.FINISHED, 0.9 * options.min_observations)
        else:
            count = max(min(3 / precision, 10_000), self._uneven(seen, case))
            effective = self._wide(seen, case)
        if options.min_tours:
            count, effective = options.min_tours, min(effective, 30, 0.9 * options.min_tours)
        return max(
            math.floor(count + 1e-6) / max(seen.count, 1),
            effective / max(seen.effective + 1e-6, 1),
            (options.min_observations or 0) / max(case.observations, 1),
        )

    def stride(self, shortfall: float, case: Case) -> float:
        return shortfall if case.plan.method == "independent" else shortfall**0.5

    def sentence(self, seen: Tours, case: Case) -> str:
        if case.observations < (case.options.min_observations or 0):
            return "there are fewer observations than min_observations"
        return f"too few {case.units} ({seen.count:,}) to trust an interval"

    def _uneven(self, seen: Tours, case: Case) -> float:
        """The less even the tours so far, the likelier that far longer ones are still to come."""
        affordable = 10**5 * seen.count / max(case.observations, 1)
        return min(self.TOURS * (seen.count / max(seen.effective, 1)) ** 3, 600, affordable)

    def _wide(self, seen: Tours, case: Case) -> float:
        """A target that is wide beside the value would be met by a run with no long tour in it."""
        wide = min(case.half_width / (0.4 * seen.room), 10) if 0 < seen.room < math.inf else 0
        return min(
            max(self.TOURS * wide * wide, 50 if case.fit.found(Controls) else self.TOURS), 200
        )


class ManyEvents(Check[Events]):
    """A few events that happen to be small give a low mean, and a narrow interval to go with it.

    A share has a binomial bound instead, since no event in it can be more than 1.
    """

    reads = Events
    LEAST = 8

    def shortfall(self, seen: Events, case: Case) -> float:
        options = case.options
        waived = options.classical or options.min_tours or options.min_observations
        return self.LEAST / seen.count if case.live and not waived else 0.0

    def sentence(self, seen: Events, case: Case) -> str:
        return f"it has been other than 0 in too few {case.units} to tell how large it can be"


class FiniteVariance(Check[Tail]):
    """An interval rests on a variance, which is infinite from a tail index of 0.5 on.

    A lognormal tail looks heavier than it is, but ever less so, and is given longer to show that.
    """

    reads = Tail
    foresees = False
    INDEX, PLAINLY, WEIGHTED_INDEX = 0.6, 0.74, 0.5
    WEIGHTED_RUNS = 200

    def shortfall(self, seen: Tail, case: Case) -> float:
        if seen.weighted is None:
            return (seen.index / self.INDEX) ** 4
        return max(self.WEIGHTED_RUNS / max(seen.weighted, 1), seen.index / self.WEIGHTED_INDEX)

    def sentence(self, seen: Tail, case: Case) -> str:
        if seen.weighted is None:
            return (
                f"the values are so heavy-tailed (tail index {seen.index:.2f}) that their variance "
                "may be infinite; ask for a quantile or a proportion instead"
            )
        if seen.weighted < self.WEIGHTED_RUNS:
            return f"only {seen.weighted} runs have weight, too few to check the weights"
        return (
            f"a few runs carry nearly all the weight (tail index {seen.index:.2f}, above 0.5), so "
            "the error bar cannot be trusted; use a milder change of measure"
        )

    def futile(self, seen: Tail, case: Case) -> bool:
        plainly = seen.weighted is not None or seen.index > self.PLAINLY
        return case.waited >= (1 if plainly else 10)


class StrataVary(Check[Strata]):
    """A stratum whose runs have all agreed may hide a rare value, in proportion to its weight."""

    reads = Strata
    floor = True

    def shortfall(self, seen: Strata, case: Case) -> float:
        return min(100 / case.precision, 10_000) * seen.unvaried * case.fit.varied

    def sentence(self, seen: Strata, case: Case) -> str:
        return "a stratum has not varied, and has too few runs for that to be believed"


class ControlledTail(Check[Controls]):
    """What controls leave unexplained lies in their tails, which a short run has not met.

    So where a plain run needs n tours, they may cut that only to 8 √n.
    """

    reads = Controls
    ROOTS = 8

    def shortfall(self, seen: Controls, case: Case) -> float:
        if case.options.min_tours or not seen.rough:
            return 0.0
        wanted = case.target / student(math.inf, case.options.confidence)
        root = seen.plain_error / (wanted or math.inf) * math.sqrt(seen.effective)
        return min(root, self.ROOTS) * root / max(seen.effective, 1) if root < math.inf else 2

    def sentence(self, seen: Controls, case: Case) -> str:
        return f"too few {case.units} to trust what the controls leave unexplained"
