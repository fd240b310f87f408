"""What a run returns."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from attrs import asdict, field, frozen

from ..metrics import Metric
from . import content, html, plain, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Reason: TypeAlias = Literal[
    "precision", "budget", "no_variation", "not_stationary", "exhausted", "interrupted", "decided"
]


@frozen(kw_only=True, eq=False)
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
    """For batch means: ``warmup``, ``batches``, ``batch_size``, ``lag1`` and ``lag1_p``.
    For replications with a warm-up: ``warmup``, in rows of each."""
    curve: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    """For replications with many rows: pairs of a row's number, and the metric near it."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and plain.strict(self) == plain.strict(other)


@frozen
class Snapshot:
    """The value, low and high of every metric at one check of the rule."""

    observations: int
    intervals: Mapping[str, tuple[float, float, float]]


def _read_only(estimates: Mapping[str, Estimate]) -> Mapping[str, Estimate]:
    return MappingProxyType(dict(estimates))


@frozen(kw_only=True, eq=False, repr=False)
class Result(Mapping[str, Estimate]):
    """A mapping from each metric, spelled as the user wrote it, to its `Estimate`."""

    estimates: Mapping[str, Estimate] = field(converter=_read_only)
    reason: Reason
    method: str
    observations: int
    tours: int
    """Tours, replications or batches, as `method` has it."""
    confidence: float
    joint: bool = False
    warmup: int = 0
    """Observations dropped as warm-up: the most for any metric, and of each replication."""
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def __reduce__(self) -> tuple[Any, ...]:
        fields: dict[str, Any] = {**asdict(self, recurse=False), "estimates": dict(self.estimates)}
        return functools.partial(type(self), **fields), ()

    def __repr__(self) -> str:
        return text.render(content.table(self))

    def _repr_html_(self) -> str:
        return html.render(content.table(self))

    def to_dict(self) -> dict[str, Any]:
        """Every field, as strict JSON data: a number that is not finite becomes None."""
        from .stored import write

        return write(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Result:
        """Read back what `to_dict` or a command's ``--json`` gave."""
        from .stored import read

        return read(data)

    def to_frame(self) -> DataFrame:
        """A row for each metric, with the fields of its `Estimate` and any diagnostics."""
        import pandas as pd

        rows = [asdict(each) | dict(each.diagnostics) for each in self.values()]
        names = [*Estimate.__annotations__, *(name for row in rows for name in row)]
        frame = pd.DataFrame(rows, pd.Index(list(self), name="metric"), list(dict.fromkeys(names)))
        return frame.drop(columns=["diagnostics", "curve"]).astype(
            {"needed": float, "variance_reduction": float}
        )

    def plot(
        self, kind: Literal["convergence", "distribution", "warmup"] = "convergence"
    ) -> Figure:
        """Draw a matplotlib figure, and return it.

        Args:
            kind: "convergence" shows each estimate and its interval closing on the target.
                "distribution" shows the metrics such as ``P(wait <= x)`` against x.
                "warmup" shows each metric's course within the replications, and the cut.
        """
        from .plots import plot

        return plot(self, kind)


class PrecisionWarning(UserWarning):
    """A run ended short of its target. The text says what to do next."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds what was learnt, in the form that the call returns."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"what was learnt is this exception's .result\n{self.result}"
