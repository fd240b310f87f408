"""What a run returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Literal, TypeAlias

from attrs import field, frozen

from ..metrics import Metric

Reason: TypeAlias = Literal[
    "precision", "budget", "no_variation", "not_stationary", "exhausted", "interrupted"
]


@frozen(kw_only=True)
class Estimate:
    """One metric's value and confidence interval.

    What cannot be known is never made up: the value is then NaN, or the interval infinite.
    """

    value: float
    low: float
    high: float
    half_width: float
    standard_error: float
    converged: bool
    target: float
    """The half-width asked for, ``max(atol, rtol * abs(value))``."""
    needed: int | None = None
    """If not converged: about how many observations in all would do, where that can be told."""
    variance_reduction: float | None = None
    """How many times the work a plain run would need for the same variance."""
    diagnostics: Mapping[str, float] = field(factory=dict)
    """For batch means: ``warmup``, ``batches``, ``batch_size``, ``lag1`` and ``lag1_p``."""


@frozen
class Snapshot:
    """The value, low and high of every metric at one check of the rule."""

    observations: int
    intervals: Mapping[str, tuple[float, float, float]]


@frozen(kw_only=True, repr=False)
class Result(Mapping[str, Estimate]):
    """A mapping from each metric, spelled as the user wrote it, to its `Estimate`."""

    estimates: Mapping[str, Estimate] = field(converter=MappingProxyType)
    reason: Reason
    method: str
    observations: int
    tours: int
    """Tours, replications or batches, as `method` has it."""
    confidence: float
    joint: bool = False
    warmup: int = 0
    """Observations dropped as warm-up: the most for any metric."""
    seed: int | None = None
    notes: tuple[str, ...] = ()
    history: tuple[Snapshot, ...] = ()

    @property
    def converged(self) -> bool:
        return self.reason == "precision"

    def __getitem__(self, metric: str | Metric) -> Estimate:
        return self.estimates[str(metric)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)


class PrecisionWarning(UserWarning):
    """A run ended short of its target. The text says what to do next."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds what was learnt."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
