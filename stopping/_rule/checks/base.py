"""What a check is, and what it is shown."""

from __future__ import annotations

from typing import Any, ClassVar, Generic, TypeVar

from attrs import frozen

from ..._estimators import Fit
from ..._result import Reason
from ...protocol import Plan
from ..options import Options

Seen = TypeVar("Seen")


@frozen(kw_only=True)
class Case:
    """One metric at one look."""

    fit: Fit
    low: float
    high: float
    target: float
    absolute: float
    """The part of the target that does not depend on the value."""
    observations: int
    plan: Plan
    options: Options
    live: bool
    """The rule decides how long the run is, rather than judging one that is over."""
    waited: float = 0.0
    """The run's length over the rule's patience."""
    outstayed: bool = False
    """Other metrics were met long ago."""

    @property
    def half_width(self) -> float:
        return self.high / 2 - self.low / 2

    @property
    def precision(self) -> float:
        """The target as a share of the value."""
        size = abs(self.fit.value)
        return max(self.target / size, 1e-12) if size > 0 else 1.0

    @property
    def units(self) -> str:
        names = {"regenerative": "tours", "independent": "replications"}
        return names.get(self.plan.method, "observations")

    def growth(self, half_width: float) -> float:
        """By what factor the run must grow to bring this half-width to the target."""
        excess = half_width / self.target if self.target else float("inf") if half_width else 0.0
        return excess * excess


class Check(Generic[Seen]):
    """One condition for "met". Its docstring gives the reason, and its capitals the constants.

    Those without a formula behind them were set on the survey's tuning models.
    """

    reads: ClassVar[type[Any]]
    """The kind of evidence that it is shown, if the fit has any; or `Fit`, for the fit itself."""
    floor: ClassVar[bool] = False
    """It asks for a length, whatever the values are."""
    of_width: ClassVar[bool] = False
    """It asks whether the interval is narrow enough, rather than whether it can be trusted."""
    foresees: ClassVar[bool] = True
    """A run longer by its shortfall is likely to pass."""

    def shortfall(self, seen: Seen, case: Case) -> float:
        """By what factor the run must grow. The check passes at 1 or less."""
        raise NotImplementedError

    def stride(self, shortfall: float, case: Case) -> float:
        """How far to go before the next look. A shortfall is a rough guess, so only part way."""
        return shortfall**0.5

    def sentence(self, seen: Seen, case: Case) -> str:
        """What to tell the user if the run ends with this as its first failing check."""
        raise NotImplementedError

    def ending(self, seen: Seen, case: Case) -> Reason | None:
        """What to call the end of such a run, if that says more than "budget"."""
        return None

    def futile(self, seen: Seen, case: Case) -> bool:
        """Whether running on would not help."""
        return False
