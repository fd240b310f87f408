"""`stopping.choose`: the best of several scenarios."""

from __future__ import annotations

import functools
import math
import reprlib
from collections.abc import Mapping
from typing import Any, Literal, Unpack

from .._driver.groups import WHOLE
from .._rule import Keywords
from ..metrics import Metric
from ..protocol import Source
from .conclusion import Conclusion, listed
from .contrast import contrast
from .decision import Decision, Outcome
from .inquiry import Inquiry, grown
from .reading import share, stride
from .report import conclude
from .requirement import DEFAULT_WITHIN, Requirements, Within
from .scenario import Scenario


def choose(
    scenarios: Mapping[Any, Source],
    metric: str | Metric,
    *,
    goal: Literal["min", "max"] = "min",
    within: Within = None,
    require: Requirements | None = None,
    **options: Unpack[Keywords],
) -> Decision:
    """Simulate until it is known which scenario is best, dropping clear losers on the way.

    The `answer` is a name. With probability `confidence` that scenario meets the requirements,
    and is within `within` of the best that does. It is None if none does, or the runs ended
    undecided. The scenarios share their random numbers, and one with no steady state is dropped.

    Args:
        scenarios: A source for each name.
        metric: What to rank them by.
        goal: Whether the least value is best, or the greatest.
        within: The difference too small to matter, as a number or a mapping by metric. By
            default, 1% of the best value, and of each threshold.
        require: Requirements, as for `check`.
        options: Those of `stopping.run`, less ``rtol``, ``atol`` and ``by``.
            ``max_observations`` counts all the runs.
    """
    if not isinstance(scenarios, Mapping):
        raise TypeError(f"scenarios must map names to sources, not {reprlib.repr(scenarios)}")
    if not scenarios:
        raise ValueError("there are no scenarios to choose from")
    if not (metric and isinstance(metric, str | Metric)):
        raise TypeError(f"choose ranks by one metric, such as 'wait', not {reprlib.repr(metric)}")
    if goal not in ("min", "max"):
        raise ValueError(f"goal must be 'min' or 'max', not {goal!r}")
    if options.get("by") is not None:
        raise ValueError("choose ranks whole scenarios, so it takes no by; use a condition")
    inquiry = Inquiry(require or (), within, options, kind="scenario", objective=str(metric))
    return conclude(inquiry, _Race(inquiry, scenarios, str(metric), goal).decide)


class _Race:
    """The winner must be shown to be no worse than each rival, give or take `within`.

    So a bad one wins only by a wrong bound against the best, whoever else has led, and a rival
    that was dropped comes back if the lead passes to one that has not yet beaten it.
    """

    def __init__(
        self, inquiry: Inquiry, sources: Mapping[Any, Source], metric: str, goal: str
    ) -> None:
        self._inquiry, self._sources, self._metric = inquiry, sources, metric
        self._sign = 1 if goal == "min" else -1
        # Each of the others can win wrongly, and the best can fail a requirement wrongly.
        self._risk = inquiry.risk / max(len(sources) - 1 + bool(inquiry.limits), 1)
        self._beaten: dict[tuple[Scenario, Scenario], Outcome] = {}

    def decide(self) -> Conclusion:
        inquiry, sources = self._inquiry, self._sources
        field = [
            inquiry.open(k, functools.partial(sources.__getitem__, k), self._risk) for k in sources
        ]
        for scenario in field:
            if not scenario.overloaded:
                inquiry.advance({scenario: 0})
        while alive := [each for each in field if each.met is not False]:
            leader = min(alive, key=lambda each: (not each.leans_met, self._cost(each)))
            rivals = [e for e in alive if e is not leader and (leader, e) not in self._beaten]
            if not (sizes := self._sizes(leader, rivals)):
                return self._conclusion(leader)
            inquiry.session.status = (
                1 - len(sizes) / len(field),
                f"{len(sizes)} of {len(field)} scenarios still running",
            )
            inquiry.advance(sizes)
        goal = f"meets {listed(inquiry.limits)}" if inquiry.limits else "is stable"
        return Conclusion(None, f"No scenario {goal}", field)

    def _cost(self, scenario: Scenario) -> float:
        """The estimate, with the sign that makes less better."""
        found = scenario.run.verdicts[WHOLE].estimates.get(self._metric)
        return math.inf if found is None or math.isnan(found.value) else self._sign * found.value

    def _within(self, leader: Scenario) -> float:
        return self._inquiry.widths.get(self._metric, DEFAULT_WITHIN * abs(self._cost(leader)))

    def _shortfall(self, scenario: Scenario, margin: float) -> float:
        known = self._cost(scenario) < math.inf
        return scenario.reading(self._metric).shortfall(margin) if known else math.inf

    def _sizes(self, leader: Scenario, rivals: list[Scenario]) -> dict[Scenario, float]:
        """Who must run on, and how far. With none, the leader has won."""
        asked = [{leader: grown(leader, leader.growth)}] if leader.met is None else []
        if (shortfall := self._shortfall(leader, math.inf)) > 1:
            asked.append({leader: grown(leader, shortfall)})  # Even alone, it may be overloaded.
        # The leader is in every comparison, so it is worth the root of their number in runs.
        asked += [self._duel(leader, rival, math.sqrt(len(rivals))) for rival in rivals]
        sizes: dict[Scenario, float] = {}
        for scenario, size in (item for some in asked for item in some.items()):
            if size > scenario.size:
                sizes[scenario] = min(size, sizes.get(scenario, math.inf))
        return sizes

    def _duel(self, leader: Scenario, rival: Scenario, ahead: float) -> dict[Scenario, float]:
        if unknown := [each for each in (leader, rival) if self._cost(each) == math.inf]:
            return {each: grown(each, math.inf) for each in unknown}
        lead, within = self._cost(rival) - self._cost(leader), self._within(leader)
        if lead < 0:  # It is better, but seems not to meet the requirements.
            return {rival: grown(rival, rival.growth)}
        rival.fail_if_worsening(self._metric, self._sign)
        if rival.overloaded:
            return {}
        readings = {each: each.reading(self._metric) for each in (leader, rival)}
        shortfalls = {each: self._shortfall(each, lead + within) for each in readings}
        if max(shortfalls.values()) > 1:
            return {each: grown(each, factor) for each, factor in shortfalls.items() if factor > 1}
        ours, theirs = readings.values()
        found = contrast(ours, theirs, leader.size / rival.size, self._sign, within, self._risk)
        if found.reach <= lead + within:
            close = lead <= max(within, 2 * found.error)
            self._beaten[leader, rival] = "as good" if close else "worse"
            return {}

        growth = stride(share(found.reach, lead + within))
        level = min(grown(each, growth) for each in readings)
        if found.paired:
            return dict.fromkeys(readings, level)
        quiet, noisy = sorted(readings, key=lambda each: readings[each].spread)
        sizes = {leader: min(level * ahead, grown(leader, 2)), rival: min(level, grown(rival, 2))}
        if readings[quiet].spread < readings[noisy].spread / 4:
            del sizes[quiet]
        return sizes | {noisy: max(sizes[noisy], grown(noisy, growth))}

    def _conclusion(self, leader: Scenario) -> Conclusion:
        inquiry = self._inquiry
        inquiry.widths[self._metric] = self._within(leader)
        ranks = {rival: rank for (winner, rival), rank in self._beaten.items() if winner is leader}
        among = f" of those that meet {listed(inquiry.limits)}" if inquiry.limits else ""
        claim = f"{leader.name} has the {'least' if self._sign > 0 else 'greatest'} {self._metric}"
        return Conclusion(leader.name, claim + among, [leader], ranks | {leader: "best"})
