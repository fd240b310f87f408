"""What `check`, `choose` and `fewest` return."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from attrs import frozen

from .._result import Estimate, Reason, Results, html, plain, text
from .._result.plots import new_figure
from . import display
from .requirement import Requirement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
Outcome: TypeAlias = Literal[
    "met", "not met", "seems met", "seems not met", "best", "as good", "worse", "overloaded", ""
]


@frozen(kw_only=True)
class Finding:
    """What was found of one metric in one scenario: a row of a decision's table."""

    where: Mapping[str, Any]
    """Such as ``{"candidate": 14}``. The groups of ``by`` are here too."""
    metric: str
    requirement: Requirement | None
    """None for the metric that scenarios are ranked by."""
    within: float
    estimate: Estimate | None
    observations: int
    outcome: Outcome

    @property
    def close(self) -> bool:
        """It was settled with the threshold inside its interval, or too near to matter."""
        if not (self.requirement and self.estimate and self.outcome in ("met", "not met")):
            return self.outcome == "as good"
        threshold, found = self.requirement.threshold, self.estimate
        inside = math.isfinite(found.half_width) and found.low <= threshold <= found.high
        return inside or abs(found.value - threshold) <= self.within


@frozen(kw_only=True, repr=False)
class Decision:
    """An answer, and the evidence for it."""

    answer: Any
    """None if nothing qualifies, or if it was not decided; `converged` tells which."""
    reason: Reason
    observations: int
    """In all the runs."""
    confidence: float
    seed: int | None
    findings: tuple[Finding, ...]
    results: Results
    notes: tuple[str, ...]
    """The first says what was decided, how surely, and whether it was a close call."""

    @property
    def converged(self) -> bool:
        return self.reason == "decided"

    def __bool__(self) -> bool:
        """So that ``if check(...):`` means what it says."""
        return self.answer is not None and self.answer is not False

    def __repr__(self) -> str:
        return text.render(display.table(self))

    def _repr_html_(self) -> str:
        return html.render(display.table(self))

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data. A name that JSON cannot hold is stored as its text."""
        findings = [
            {
                "where": {name: _storable(value) for name, value in each.where.items()},
                "metric": each.metric,
                "requirement": each.requirement and str(each.requirement),
                "within": each.within,
                "value": each.estimate and each.estimate.value,
                "outcome": each.outcome,
            }
            for each in self.findings
        ]
        fields = {
            "format": FORMAT,
            "answer": _storable(self.answer),
            "converged": self.converged,
            "reason": self.reason,
            "observations": self.observations,
            "confidence": self.confidence,
            "seed": self.seed,
            "notes": self.notes,
            "findings": findings,
        }
        return plain.strict(fields) | {"results": self.results.to_dict()}

    def plot(self) -> Figure:
        """Draw the intervals against each threshold, or against the best, and return the figure."""
        return self.draw(new_figure())

    def draw(self, figure: Figure) -> Figure:
        """Likewise, on an empty figure of your own."""
        return display.draw(self, figure)


def _storable(name: Any) -> Any:
    if isinstance(name, list | tuple):
        return list(map(_storable, name))
    name = name.item() if hasattr(name, "item") and not getattr(name, "ndim", 0) else name
    return name if isinstance(name, str | int | float | None) else str(name)
