"""The results of several scenarios, or of the groups in one run."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen

from . import html, side_by_side, stored, text
from .records import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


def _plain(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_plain, key))
    return key.item() if isinstance(key, np.generic) else key


def _read_only(results: Mapping[Any, Result]) -> Mapping[Any, Result]:
    return MappingProxyType({_plain(key): result for key, result in results.items()})


def _texts(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


@frozen(eq=False, repr=False)
class Results(Mapping[Any, Result]):
    """A mapping from each scenario's name, or each group's value, to its `Result`."""

    results: Mapping[Any, Result] = field(converter=_read_only)
    by: tuple[str, ...] = field(default=("scenario",), converter=_texts, kw_only=True)
    """What the keys are values of. With several names, each key is a tuple."""
    notes: tuple[str, ...] = field(default=(), converter=_texts, kw_only=True)
    """What is said of the whole. Each result has notes of its own too."""

    @property
    def converged(self) -> bool:
        """Whether there are results, and every one met its target."""
        return bool(self) and all(result.converged for result in self.values())

    def __getitem__(self, key: Any) -> Result:
        return self.results[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, Results) and (self.by, self.notes) == (other.by, other.notes)
        return same and super().__eq__(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), by=self.by, notes=self.notes), (dict(self),)

    def __repr__(self) -> str:
        return text.render(side_by_side.table(self))

    def _repr_html_(self) -> str:
        return html.render(side_by_side.table(self))

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data. A key that is not text, a number or a tuple is stored as its text."""
        return stored.write_many(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Results:
        """Read back what `to_dict` or a command's ``--json`` gave."""
        results, by, notes = stored.read_many(data)
        return cls(results, by=by, notes=notes)

    def to_frame(self) -> DataFrame:
        """The rows of each `Result.to_frame`, indexed by the key and then the metric."""
        import pandas as pd

        frames = [result.to_frame() for result in self.values()]
        frame = pd.concat(frames) if frames else pd.DataFrame()
        rows = [(*self._parts(key), label) for key, result in self.items() for label in result]
        return frame.set_axis(pd.MultiIndex.from_tuples(rows, names=[*self.by, "metric"]))

    def plot(self) -> Figure:
        """Draw the intervals side by side, in a panel for each metric, and return the figure."""
        from .plots import intervals

        return intervals(self)

    def _parts(self, key: Any) -> tuple[Any, ...]:
        return key if len(self.by) > 1 else (key,)
