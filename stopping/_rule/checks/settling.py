"""The check on replications from which a warm-up is dropped."""

from __future__ import annotations

import math

from ..._estimators.settling import Settling
from ..._result import Reason
from .base import Case, Check


class Settles(Check[Settling]):
    """To give a warm-up is to ask for the steady state, so what is kept must have reached it.

    More replications cannot mend that. They go on only while the finding might be chance.
    """

    reads = Settling
    foresees = False
    BIAS = 0.5
    """Standard errors that a drift may add to what is kept after a given warm-up."""
    SURE = 50
    """With fewer replications, a finding is not acted on."""
    FAR, NARROWER = 1.5, 0.6
    """A run ends once it is this far from settled, or its interval this far within the target."""

    def shortfall(self, seen: Settling, case: Case) -> float:
        return min(self._lacking(seen, case), 2.0)

    def sentence(self, seen: Settling, case: Case) -> str:
        runs = f"replications of {seen.length:,} observation{'s' * (seen.length != 1)}"
        if case.options.warmup == "auto":
            return (
                f"{runs} are too short for it to settle, or it never does; make them longer, not "
                "more, and check for overload or a cycle"
            )
        if seen.lacking == math.inf:
            return f"warmup={seen.cut} leaves nothing of {runs}; make them longer, not more"
        return (
            f"it still drifts after a warm-up of {seen.cut:,} in {runs}; raise the warm-up or give "
            "warmup='auto', make them longer, not more, and check for overload"
        )

    def ending(self, seen: Settling, case: Case) -> Reason | None:
        return "not_stationary"

    def futile(self, seen: Settling, case: Case) -> bool:
        narrow = case.half_width <= self.NARROWER * case.target
        return (narrow or self._lacking(seen, case) > self.FAR) and case.fit.count >= self.SURE

    def _lacking(self, seen: Settling, case: Case) -> float:
        if not case.options.warmup:
            return 0.0
        return max(seen.lacking, seen.drift.bias / self.BIAS if seen.drift else 0.0)
