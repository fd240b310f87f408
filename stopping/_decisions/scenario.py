"""One scenario: its run, and which of the requirements it is known to meet."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any

from attrs import frozen

from .._driver import Run
from .._driver.groups import WHOLE, Key
from .._result import Reason
from ..metrics import Quantile
from . import boundary
from .reading import PATIENCE, Reading, share, stride
from .requirement import Requirement


@frozen
class Test:
    """One requirement in one group of rows, at one look."""

    leans_met: bool
    """The estimate is on the right side."""
    reach: float
    """How far its bound reaches towards the other side, as a share of how far it may."""
    growth: float
    """The factor by which to grow the run for the next look, or 1 if that settles it."""


class Scenario:
    """It passes wrongly with probability at most `risk`, and likewise fails wrongly."""

    def __init__(
        self,
        name: Any,
        run: Run | None,
        limits: Mapping[Requirement, float],
        risk: float,
        place: int,
    ) -> None:
        self.name, self.place = name, place
        self.limits, self.risk, self._run = limits, risk, run
        self.overloaded: str | None = None
        """Why it has no steady state. If the source said so at once, there is no run."""
        self.settled: dict[tuple[Key, Requirement], bool] = {}
        self._open: list[Test] | None = None

    @property
    def run(self) -> Run:
        assert self._run is not None
        return self._run

    @property
    def size(self) -> int:
        return self._run.state.position if self._run else 0

    @property
    def met(self) -> bool | None:
        """Whether it meets all the requirements, once that is settled."""
        if self.overloaded or not all(self.settled.values()):
            return False
        return True if self._open == [] else None

    @property
    def leans_met(self) -> bool:
        return self.met is not False and all(test.leans_met for test in self._open or ())

    @property
    def reach(self) -> float:
        """At 1 or less, only the rule's checks stand between it and being settled."""
        reaches = [test.reach for test in self._deciding()]
        return (max if self.leans_met else min)(reaches, default=math.inf)

    @property
    def growth(self) -> float:
        """One failure is enough, but a pass needs every requirement."""
        factors = [test.growth for test in self._deciding()]
        return (max if self.leans_met else min)(factors, default=2.0)

    @property
    def doubted(self) -> bool:
        """The rule has more against it than that an interval is wide."""
        readings = self.readings()
        return not readings or any(each.hopeless or not each.standing.trusted for each in readings)

    def reading(self, metric: str, group: Key = WHOLE) -> Reading:
        run = self.run
        quantile = isinstance(run.state.summaries[0].metrics.get(metric), Quantile)
        return Reading(metric, run.verdicts[group].standings[metric], quantile)

    def readings(self) -> list[Reading]:
        verdicts = self.run.verdicts if self.size else {}
        return [self.reading(k, group) for group, each in verdicts.items() for k in each.standings]

    def look(self) -> None:
        """Settle what can be settled. Later data never reopens it."""
        run = self.run
        waited = run.state.observations >= PATIENCE * run.rule.plan.budget
        if run.unstable and (waited or run.cut == "exhausted"):
            self.overloaded = run.unstable
        if not all(verdict.standings for verdict in run.verdicts.values()):
            return
        cells, self._open = list(itertools.product(run.verdicts, self.limits)), []
        for group, requirement in (each for each in cells if each not in self.settled):
            test = self._test(group, requirement, len(cells))
            if test.reach <= 1 and test.growth <= 1:
                self.settled[group, requirement] = test.leans_met
                continue
            self._open.append(test)
            if not test.leans_met:
                self.fail_if_worsening(requirement.metric, requirement.sign, group)

    def fail_if_worsening(self, metric: str, sign: int, group: Key = WHOLE) -> None:
        if self.reading(metric, group).worsening(sign):
            self.overloaded = f"{metric} keeps getting worse, so there is no steady state."

    def why_stuck(self, objective: str | None) -> Reason | None:
        """Why it is no use running on, for the open requirements or for the objective."""
        run = self.run
        if run.cut or not self.size:
            return run.cut
        for group, verdict in run.verdicts.items():
            if verdict.reason and (not verdict.standings or run.rule.plan.doubt):
                return verdict.reason
            wanted = {each.metric for each in self.limits if (group, each) not in self.settled}
            for metric in verdict.standings:
                if metric in (objective, *wanted) and (why := self.reading(metric, group).hopeless):
                    return why
        return None

    def _deciding(self) -> list[Test]:
        return [test for test in self._open or () if test.leans_met == self.leans_met]

    def _test(self, group: Key, requirement: Requirement, tests: int) -> Test:
        reading, within = self.reading(requirement.metric, group), self.limits[requirement]
        value = reading.fit.value
        if math.isnan(value):  # A group may rightly have no values: a period with no calls.
            return Test(True, 0.0, 4.0 if group == WHOLE else reading.shortfall(0.0))
        met = requirement.holds(value)
        # Any one test can make a wrong failure, but a wrong pass must get by the same test.
        risk = self.risk if met else self.risk / tests
        low, high = reading.bounds(boundary.critical(within, reading.error, risk))
        reach = high - value if met == (requirement.sign > 0) else value - low
        margin = abs(value - requirement.threshold) + within
        shortfall, reach = reading.shortfall(margin), share(reach, margin)
        return Test(met, reach, shortfall if reach <= 1 or shortfall > 1 else stride(reach))
