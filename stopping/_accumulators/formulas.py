"""The values of formulas and conditions in each row."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..metrics import Compound, Condition, Formula
from ..protocol import Array

_OPERATORS: dict[str, Callable[[Any, Any], Array]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": lambda values, threshold: (values < threshold) | (values > threshold),  # NaN fails.
    "and": operator.and_,
    "or": operator.or_,
}


def evaluate(value: str | Formula, columns: Mapping[str, Array]) -> Array:
    """NaN in the rows that lack a variable."""
    if isinstance(value, str):
        if value in columns:
            return columns[value]
        return np.full(len(next(iter(columns.values()), ())), np.nan)
    total, *rest = (
        np.asarray(evaluate(each, columns) if isinstance(each, str | Formula) else each, float)
        for each in value.operands
    )
    try:
        with np.errstate(over="raise"):
            for sign, operand in zip(value.operators, rest, strict=True):
                total = _OPERATORS[sign](total, operand)
    except FloatingPointError:
        raise ValueError(f"{value} is too large for a float in some row") from None
    return total


def holds(condition: Condition | Compound, columns: Mapping[str, Array]) -> Array:
    function = _OPERATORS[condition.operator]
    if isinstance(condition, Compound):
        return functools.reduce(function, (holds(part, columns) for part in condition.parts))
    return function(evaluate(condition.variable, columns), condition.threshold)


def compared(condition: Condition | Compound) -> Iterator[str | Formula]:
    """The variable or formula of each comparison."""
    if isinstance(condition, Condition):
        yield condition.variable
    else:
        for part in condition.parts:
            yield from compared(part)
