"""What the runs behind one decision share: a session, a budget, and a way to give up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from attrs import evolve

from .._driver import Session
from .._rule import Options
from ..protocol import Source, Unstable
from .conclusion import Undecided
from .requirement import DEFAULT_WITHIN, Requirements, Within, requirements, widths
from .scenario import Scenario

MOST_GROWTH = 4


class Inquiry:
    """Scenarios, the requirements on them and, if they are to be ranked, the `objective`."""

    def __init__(
        self,
        require: Requirements,
        within: Within,
        options: Mapping[str, Any],
        *,
        kind: str | None = None,
        objective: str | None = None,
    ) -> None:
        for name in ("rtol", "atol"):
            if options.get(name) is not None:
                raise TypeError(
                    f"a decision takes no {name}; give within, the difference too small to matter"
                )
        required = requirements(require)
        named = [*([objective] if objective else []), *(each.metric for each in required)]
        if not named:
            raise ValueError("there are no requirements; give one such as 'wait <= 0.5'")
        self.kind, self.objective, self.metrics = kind, objective, list(dict.fromkeys(named))
        self.widths = widths(within, self.metrics)
        self.limits = {
            each: self.widths.get(each.metric, DEFAULT_WITHIN * abs(each.threshold))
            for each in required
        }
        # The rule's targets decide nothing here. They tell it when a run is not worth going on.
        atol = {each.metric: width for each, width in self.limits.items() if width} | self.widths
        rtol = {metric: DEFAULT_WITHIN for metric in self.metrics if metric not in atol}
        self.options = Options(**{**options, "atol": atol, "rtol": rtol})
        self.risk = 1 - self.options.confidence
        self.session = Session(self.options, common=objective is not None)
        self.scenarios: dict[Any, Scenario] = {}

    def open(self, name: Any, build: Callable[[], Source], risk: float, place: int = 0) -> Scenario:
        """Add a scenario. They are reported by `place`, and then in the order of opening."""
        run = overloaded = None
        with self._naming(name):
            try:
                run = self.session.open(build(), self.metrics, name=name if self.kind else None)
            except Unstable as error:
                overloaded = f"{str(error)[:1].upper()}{str(error)[1:].rstrip('.')}."
        scenario = self.scenarios[name] = Scenario(name, run, self.limits, risk, place)
        scenario.overloaded = overloaded
        return scenario

    def settle(self, scenario: Scenario) -> bool:
        """Run it until it is known whether it meets the requirements."""
        while scenario.met is None:
            self.advance({scenario: grown(scenario, scenario.growth)})
        return scenario.met

    def advance(self, sizes: Mapping[Scenario, float]) -> None:
        """Run each scenario on to its size, and look. At least one must be able to go on."""
        stuck = {scenario: scenario.why_stuck(self.objective) for scenario in sizes}
        if all(stuck.values()):
            scenario, reason = next(iter(stuck.items()))
            raise Undecided(scenario, reason or "budget")
        for scenario in (each for each in sizes if not stuck[each]):
            if budget := self.options.max_observations:
                if (room := budget - self.session.observations) <= 0:
                    raise Undecided(scenario, "budget")
                run = scenario.run
                own: dict[str, Any] = {"max_observations": run.state.observations + room}
                run.rule = evolve(run.rule, options=evolve(self.options, **own))
            with self._naming(scenario.name):
                scenario.run.advance(sizes[scenario])
            scenario.look()

    def refuse_if_nothing_varied(self) -> None:
        """Replications that all give 4.37 are more likely to ignore their seed than to be exact."""
        ran = [each for each in self.scenarios.values() if each.size]
        fits = [reading.fit for each in ran for reading in each.readings()]
        replicated = all(each.run.rule.plan.method == "independent" for each in ran)
        odd = any(math.isfinite(fit.value) and fit.value not in (0, 1) for fit in fits)
        if replicated and odd and not any(fit.varied for fit in fits):
            for each in ran:
                each.settled.clear()
            raise Undecided(max(ran, key=lambda each: each.size), "no_variation")

    @contextmanager
    def _naming(self, name: Any) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.kind:
                error.add_note(f"This was in the {self.kind} {name!r}")
            raise


def grown(scenario: Scenario, factor: float) -> float:
    """Its size at the next look. A floor is met exactly, unless that is a very small step."""
    return max(math.ceil(scenario.size * min(max(factor, 1.05), MOST_GROWTH) - 1e-6), 1)
