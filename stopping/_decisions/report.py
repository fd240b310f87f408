"""From the runs behind a decision to its record, and the sentences that say it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._driver.groups import WHOLE, Key
from .._driver.state import warn
from .._result import Estimate, PrecisionWarning, Reason, Result, Results
from .._result.side_by_side import name
from .._result.spelling import rounded
from .._rule import unseen
from .conclusion import Conclusion, Undecided, listed
from .decision import Decision, Finding, Outcome
from .inquiry import Inquiry
from .requirement import Requirement
from .scenario import Scenario

_ENDINGS = {
    "budget": "the budget ran out",
    "no_variation": "a metric showed no variation",
    "not_stationary": "no steady state was found",
    "exhausted": "the data ended",
    "interrupted": "the run was interrupted",
}
_REMEDIES = {
    "budget": "Raise max_observations or max_seconds, or widen within.",
    "exhausted": "Supply more data, or widen within.",
}


def conclude(inquiry: Inquiry, decide: Callable[[], Conclusion]) -> Decision:
    """Run a procedure. However it ends, what was learnt is kept."""
    endings: list[Conclusion | Undecided] = []

    def steer() -> None:
        try:
            conclusion = decide()
            inquiry.refuse_if_nothing_varied()
            endings.append(conclusion)
        except Undecided as undecided:
            endings.append(undecided)

    decision = inquiry.session.conduct(steer, lambda _: _Report(inquiry, *endings).decision())
    if not decision.converged:
        warn(" ".join(decision.notes), PrecisionWarning)
    return decision


class _Report:
    def __init__(self, inquiry: Inquiry, ending: Conclusion | Undecided | None = None) -> None:
        self._inquiry, self._by = inquiry, inquiry.options.request(None).by
        self._conclusion = ending if isinstance(ending, Conclusion) else None
        self._stuck: Scenario | None = None
        self._reason: Reason = "decided" if ending else "interrupted"
        if isinstance(ending, Undecided):
            self._stuck, self._reason = ending.scenario, ending.reason
        scenarios = sorted(inquiry.scenarios.values(), key=lambda each: each.place)
        self._results = {each: _by_group(each, self._own_reason(each)) for each in scenarios}
        self._findings = {each: list(self._find(each)) for each in scenarios}

    def decision(self) -> Decision:
        inquiry = self._inquiry
        results = {
            self._key(scenario, group): result
            for scenario, some in self._results.items()
            for group, result in some.items()
        }
        headings = [] if self._by and not inquiry.kind else [inquiry.kind or "scenario"]
        seeded = any(run.rule.plan.seeded for run in inquiry.session.runs.values())
        return Decision(
            answer=self._conclusion.answer if self._conclusion else None,
            reason=self._reason,
            observations=inquiry.session.observations,
            confidence=float(inquiry.options.confidence),
            seed=inquiry.session.seed if seeded else None,
            findings=tuple(each for some in self._findings.values() for each in some),
            results=Results(results, by=[*headings, *self._by]),
            notes=(self._sentence(), *self._notes()),
        )

    def _own_reason(self, scenario: Scenario) -> Reason:
        shared = scenario is self._stuck or self._reason in ("decided", "budget")
        return self._reason if shared else "interrupted"

    def _parts(self, group: Key) -> tuple[Any, ...]:
        return (group,) if len(self._by) == 1 and group != WHOLE else tuple(group)

    def _key(self, scenario: Scenario, group: Key) -> Any:
        if not self._by:
            return scenario.name
        return (scenario.name, *self._parts(group)) if self._inquiry.kind else group

    def _find(self, scenario: Scenario) -> Iterator[Finding]:
        inquiry, objective = self._inquiry, self._inquiry.objective
        rank = self._conclusion.ranks.get(scenario, "") if self._conclusion else ""
        ranked = [(objective, None, inquiry.widths.get(objective, 0.0))] if objective else []
        required = [(each.metric, each, within) for each, within in inquiry.limits.items()]
        where = {inquiry.kind: scenario.name} if inquiry.kind else {}
        results: Mapping[Key, Result | None] = self._results[scenario] or {WHOLE: None}
        for group, result in results.items():
            for metric, requirement, within in (*ranked, *required):
                estimate = result.get(metric) if result else None
                outcome = _outcome(scenario, group, requirement, estimate) if requirement else rank
                yield Finding(
                    where=where | dict(zip(self._by, self._parts(group), strict=False)),
                    metric=metric,
                    requirement=requirement,
                    within=within,
                    estimate=estimate,
                    observations=result.observations if result else 0,
                    outcome="overloaded" if scenario.overloaded else outcome,
                )

    def _sentence(self) -> str:
        conclusion = self._conclusion
        if not conclusion:
            return f"Undecided: {_ENDINGS[self._reason]}."
        if all(each.overloaded for each in conclusion.deciding):
            return f"{conclusion.claim}, as there is no steady state."
        widths = {f.metric: f.within for f in self._findings[conclusion.deciding[0]] if f.within}
        several = len(set(widths.values())) > 1
        slack = listed(rounded(width, 3) + f" in {k}" * several for k, width in widths.items())
        close = [
            scenario.name
            for scenario in (*conclusion.deciding, *conclusion.ranks)
            for each in self._findings[scenario]
            if each.close and (scenario in conclusion.deciding or not each.requirement)
        ]
        others = listed(name(each) for each in close if each != conclusion.answer)
        call = "it was a close call" + f" with {others}" * bool(others and self._inquiry.kind)
        return (
            f"{conclusion.claim}{f', give or take {slack}' * bool(slack)}, "
            f"with {100 * self._inquiry.options.confidence:.10g}% confidence; "
            f"{call if close else 'the margin was clear'}."
        )

    def _notes(self) -> Iterator[str]:
        """Each is given once, after the scenarios that it is true of unless that is all."""
        holders: dict[str, list[str]] = {}
        for scenario in self._results:
            for note in dict.fromkeys(self._own_notes(scenario)):
                holders.setdefault(note, []).append(name(scenario.name))
        ran = [name(each.name) for each in self._results if each.size]
        for note, some in holders.items():
            yield note if some == ran or not self._inquiry.kind else f"{listed(some)}: {note}"
        if self._stuck and not self._stuck.doubted and self._reason in _REMEDIES:
            yield _REMEDIES[self._reason]
        if self._conclusion:
            yield from self._conclusion.notes
            behind = (*self._conclusion.deciding, *self._conclusion.ranks)
            cases = [each.standing.case for one in behind for each in one.readings()]
            yield from unseen(case for case in cases if case.fit.varied)

    def _own_notes(self, scenario: Scenario) -> Iterator[str]:
        """Advice on what nobody asked for is left out: the rule's own target, and workers."""
        if scenario.overloaded:
            yield scenario.overloaded
            return
        parallel = self._inquiry.options.workers > 1 or self._inquiry.options.executor
        told = self._conclusion or (scenario is self._stuck and scenario.doubted)
        for result in (
            self._results[scenario] if told else _by_group(scenario, "decided")
        ).values():
            notes = (note for note in result.notes if parallel or "workers" not in note)
            yield from (note.replace("an atol", "a within") for note in notes)
        for reading in scenario.readings() if self._conclusion else ():
            if reading.constant and reading.shortfall(0) <= 1 and not math.isnan(reading.fit.value):
                yield (
                    f"{reading.metric} never varied, so it was taken as constant. The confidence "
                    "does not allow for an event too rare to have been seen."
                )


def _by_group(scenario: Scenario, reason: Reason) -> Mapping[Key, Result]:
    if not scenario.size:
        return {}
    found = scenario.run.result(reason)
    return found if isinstance(found, Results) else {WHOLE: found}


def _outcome(
    scenario: Scenario, group: Key, requirement: Requirement, estimate: Estimate | None
) -> Outcome:
    if estimate is None or math.isnan(estimate.value):
        return ""
    if (met := scenario.settled.get((group, requirement))) is not None:
        return "met" if met else "not met"
    return "seems met" if requirement.holds(estimate.value) else "seems not met"
