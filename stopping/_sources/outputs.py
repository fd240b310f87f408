"""From the outputs of replications to blocks of rows.

The arrays of a replication lie side by side from its first row. Its single values have a row to
themselves, so that each counts once and no warm-up drops it.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from ..metrics import Mean, Metric, Ratio, parse
from ..protocol import Array, Block, Request
from .returns import is_many
from .values import is_number, is_undefined, series


@frozen
class Wanted:
    """Which of a function's outputs to keep. Nothing else is looked at, so nothing else fails."""

    metrics: Sequence[Metric]
    variables: Sequence[str]
    by: Sequence[str]

    @classmethod
    def among(
        cls, outputs: Mapping[str, Any], request: Request, reserved: Collection[str] = ()
    ) -> Wanted:
        """Without metrics, all that hold numbers. The `reserved` are controls and weights."""
        names = [name for name in outputs if isinstance(name, str) and name not in reserved]
        if request.metrics is not None:
            metrics = [parse(each, names, complete=False) for each in request.metrics]
        else:
            if not names and outputs and not reserved:
                raise TypeError(f"the function's keys must be text, not {next(iter(outputs))!r}")
            names = [name for name in names if name not in request.by]
            if not names:
                raise ValueError(
                    f"the function returned no value to estimate, only {list(outputs)}"
                )
            metrics = [Mean(name) for name in [n for n in names if _numeric(outputs[n])] or names]
        variables = dict.fromkeys(name for metric in metrics for name in metric.variables)
        return cls(metrics, list(variables), request.by)

    def check(self, outputs: Collection[Any]) -> None:
        for metric in (*self.metrics, *map(Mean, self.by)):
            parse(metric, [name for name in outputs if isinstance(name, str)])

    def joint(self) -> Iterator[tuple[Metric, set[str]]]:
        """The sets of variables that must be read from one row."""
        for metric in self.metrics:
            sides = [metric]
            if isinstance(metric, Ratio):
                sides = [Mean(metric.numerator), Mean(metric.denominator)]
            sets = [set(side.variables) for side in sides]
            for names in [set.union(*sets)] if set.intersection(*sets) else sets:
                yield metric, names


class Rows:
    """The outputs of consecutive replications, of which the first is number `first`.

    With `tours` they are totals of tours instead, and must be single numbers.
    """

    def __init__(self, wanted: Wanted, first: int, *, tours: bool = False) -> None:
        self._wanted, self._first, self._tours = wanted, first, tours
        self._columns: dict[str, list[Any]] = {k: [] for k in (*wanted.variables, *wanted.by)}
        self._arrays: set[str] = set()
        self.calls = self.size = 0

    def add(self, outputs: Mapping[str, Any]) -> None:
        """Arrays are copied, in case the function fills one again and again."""
        defaults = hasattr(outputs, "__missing__")  # What a Counter lacks is 0, not undefined.
        for name, column in self._columns.items():
            value = outputs[name] if defaults else outputs.get(name)
            if type(value) is not float and not self._tours and is_many(value):
                value = self._array(name, value)
                self._arrays.add(name)
                self.size += len(value)
            column.append(value)
        self.calls += 1

    def block(self) -> Block:
        singles = {k: self._singles(k) for k in self._columns}
        if not self._arrays:
            missing = {k: _missing(singles[k]) for k in self._wanted.variables}
            return Block(singles, missing=missing)
        lengths = {k: np.array(list(map(_length, self._columns[k]))) for k in self._arrays}
        repeated = self._repeated(lengths, singles)
        longest = np.max(list(lengths.values()), axis=0)
        lone = [k for k in self._wanted.variables if k not in repeated and _any(singles[k])]
        sizes = longest + 1 if lone else np.maximum(longest, 1)
        ends = sizes.cumsum()
        places = np.arange(ends[-1]) - np.repeat(ends - sizes, sizes)

        def within(counts: Array) -> Array | slice:
            """So many rows from the top of each replication."""
            return slice(None) if (counts == sizes).all() else places < np.repeat(counts, sizes)

        values, missing = {}, {}
        for name, single in singles.items():
            column = values[name] = np.full(ends[-1], np.nan, single.dtype)
            if name in repeated:
                counts = lengths[repeated[name]] if repeated[name] else sizes
                column[within(counts)] = np.repeat(single, counts)
            elif name in lone:
                column[ends - 1] = single
            if name in lengths:
                own = np.concatenate([each for each in self._columns[name] if _is_array(each)])
                column[within(lengths[name])] = own
            missing[name] = _missing(own, lengths[name]) if name in lengths else _missing(single)
        if not isinstance(rows := within(longest), slice):
            places = np.where(rows, places, np.nan)
        return Block(
            values,
            ends=ends,
            positions=places,
            missing={name: missing[name] for name in self._wanted.variables},
            observations=int(np.maximum(longest, 1).sum()),
        )

    def _array(self, name: str, data: Any) -> Array:
        if name not in self._wanted.variables:
            return _labels(data)
        place = f"replication {self._first + self.calls:,}, row"
        return series(name, data, 1, place, undefined=True).copy()

    def _singles(self, name: str) -> Array:
        """A value for each replication; NaN where it gave an array, or nothing."""
        data = self._columns[name]
        if name in self._arrays:
            data = [np.nan if _is_array(each) else each for each in data]
        if name not in self._wanted.variables:
            return _labels(data)
        unit = "tour" if self._tours else "replication"
        return series(name, data, self._first, unit, undefined=not self._tours)

    def _repeated(
        self, lengths: Mapping[str, Array], singles: Mapping[str, Array]
    ) -> dict[str, str]:
        """The single values that stand on every row of an array, or with "" on all the rows."""
        wanted = self._wanted
        repeated = {name: "" for name in wanted.by if name not in self._arrays}
        for metric, names in wanted.joint():
            together = {*names, *wanted.by} & self._arrays
            for name in names - self._arrays:
                if names & self._arrays and _any(singles[name]):
                    repeated[name] = repeated.get(name) or min(names & self._arrays)
                    together.add(repeated[name])
            for a, b in itertools.pairwise(sorted(together)):
                if (unequal := (lengths[a] != lengths[b]) & (lengths[a] * lengths[b] > 0)).any():
                    at = int(unequal.argmax())
                    raise ValueError(
                        f"{metric} needs {a!r} and {b!r} row by row, but replication "
                        f"{self._first + at:,} has {lengths[a][at]:,} of one and "
                        f"{lengths[b][at]:,} of the other; put NaN where a row has no value"
                    )
        for metric, names in wanted.joint():
            if not names & self._arrays and (both := names & repeated.keys()):
                raise ValueError(
                    f"{metric} counts {min(both)!r} once a replication, but it is also used on "
                    "every row; return it under a second name for one of the two"
                )
        return repeated


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


def _length(value: Any) -> int:
    return len(value) if _is_array(value) else 0


def _labels(data: Any) -> Array:
    """Values to group by, as numbers, text or None."""

    def label(value: Any) -> Any:
        return None if is_undefined(value) else value if is_number(value) else str(value)

    values = data.tolist() if hasattr(data, "tolist") else data
    return np.fromiter((x if type(x) in (str, int) else label(x) for x in values), object)


def _any(values: Array) -> bool:
    return not np.isnan(values).all()


def _missing(values: Array, lengths: Array | None = None) -> Array:
    """The counts of `Block.missing`."""
    blank = values != values
    last = blank[:0] if lengths is None else blank[lengths.cumsum()[lengths > 1] - 1]
    return np.array([np.count_nonzero(blank), len(blank), last.sum(), len(last)])


def _numeric(value: Any) -> bool:
    """Whether an output is worth estimating though no metric names it."""
    if not is_many(value):
        return is_number(value) or is_undefined(value) or isinstance(value, float)
    if (kind := getattr(getattr(value, "dtype", None), "kind", "O")) != "O":
        return kind in "biuf" and value.ndim == 1
    return (
        isinstance(value, Collection)
        and not isinstance(value, Mapping)
        and all(not is_many(each) and _numeric(each) for each in value)
    )
