"""Checking the values that users' code hands us."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..protocol import Array


def is_number(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except (TypeError, ValueError, OverflowError):
        return False


def is_undefined(value: Any) -> bool:
    """None, NaN, and their like in numpy and pandas."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def bad_value(values: Mapping[str, Any], position: int, unit: str = "observation") -> Exception:
    """The error for the first of a row's values that is not a finite number."""
    name, value = next(pair for pair in values.items() if not is_number(pair[1]))
    value = value.item() if isinstance(value, np.generic) else value
    kind = ValueError if isinstance(value, float | int) else TypeError
    return kind(f"{name!r} is {reprlib.repr(value)} at {unit} {position:,}, not a finite number")


def series(
    name: str, data: Any, position: int, unit: str = "observation", *, undefined: bool = False
) -> Array:
    """One variable's values as floats, the first of them being number `position`.

    With `undefined`, None and its like are allowed, and become NaN.
    """
    try:
        array = np.asarray(data if hasattr(data, "__len__") else (data := list(data)))
    except (TypeError, ValueError):
        array = np.asarray(data, dtype=object)
    if array.ndim != 1:
        raise ValueError(f"{name!r} must be a flat sequence of numbers, not {reprlib.repr(data)}")
    if np.ma.is_masked(data):
        array = np.ma.filled(data.astype(float), np.nan)
    if array.dtype.kind in "biuf":
        good = ~np.isinf(array) if undefined else np.isfinite(array)
    else:  # numpy has made text of every entry if one was text.
        array = np.fromiter(array if array.dtype == object else data, dtype=object)
        good = np.array([is_number(value) for value in array], dtype=bool)
        if undefined:
            blank = np.array([is_undefined(value) for value in array], dtype=bool)
            array[blank], good[blank] = math.nan, True
    if not good.all():
        index = int(good.argmin())
        raise bad_value({name: array[index]}, position + index, unit)
    return array.astype(float, copy=False)


def columns_of(rows: Sequence[Mapping[Any, float]]) -> dict[Any, Array]:
    """Columns from rows that need not all have every variable."""
    names = list(rows[0]) if rows else []
    if len(set().union(*rows)) > len(names):
        names = list(dict.fromkeys(name for row in rows for name in row))
    return {name: np.array([row.get(name, math.nan) for row in rows], float) for name in names}
