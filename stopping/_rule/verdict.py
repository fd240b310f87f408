"""What the rule finds at one look."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import evolve, frozen

from .._estimators import Fit
from .._result import Estimate, Reason
from .listening import worth_controls
from .standing import Standing


@frozen(kw_only=True)
class Verdict:
    """How things stand at one look."""

    standings: Mapping[str, Standing]
    estimates: Mapping[str, Estimate]
    observations: int
    reason: Reason | None
    """Why to stop now, if at all."""

    @property
    def fits(self) -> dict[str, Fit]:
        return {label: each.case.fit for label, each in self.standings.items()}

    @property
    def growth(self) -> float:
        """By what factor the run should grow before the next look."""
        hopeful = (each.stride for each in self.standings.values() if not each.futile)
        return max(max(hopeful, default=2.0), 1.05)

    @property
    def worth_controls(self) -> bool:
        return worth_controls(self.standings.values())

    def ended(self, reason: Reason) -> Verdict:
        """The verdict when a budget or the data runs out: the deeper cause, if there is one."""
        if reason in ("interrupted", "decided"):
            return evolve(self, reason=reason)
        if self.reason == "precision":
            return self
        endings = {each.ending for each in self.standings.values()}
        deeper: list[Reason] = ["not_stationary", "no_variation"]
        return evolve(self, reason=next((each for each in deeper if each in endings), reason))
