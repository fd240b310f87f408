"""The forms that a metric can take, and how each is spelled."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeAlias, TypeVar, cast

import attrs
from attrs import field, frozen

COMPARISONS = (">=", "<=", "==", "!=", ">", "<")


class _Form:
    __slots__ = ()

    @property
    def variables(self) -> tuple[str, ...]:
        """Every variable that is named, in order."""
        return tuple(variables_of(self))

    def __str__(self) -> str:
        return _spell(self, str)


@frozen
class Formula(_Form):
    """Arithmetic on each row, from left to right: ``Formula(("end", "start"), "-")``.

    It has no value in a row that lacks one of its variables. Only a number may divide.
    """

    operands: tuple[str | float | Formula, ...]
    operators: str
    """One of ``+ - * /`` between each operand and the next."""

    def __attrs_post_init__(self) -> None:
        if len(self.operands) != len(self.operators) + 1 or not re.fullmatch(
            r"[-+]+|[*/]+", self.operators
        ):
            raise ValueError(
                "a formula is a sum or a product, with an operator between each two operands"
            )
        for operator, operand in zip(" " + self.operators, self.operands, strict=True):
            number = not isinstance(operand, str | Formula)
            if isinstance(operand, float) and not math.isfinite(operand):
                raise ValueError(f"a number must be finite, not {operand}")
            if operator == "/" and not (number and operand):
                raise ValueError(f"a formula cannot divide by {_spell(operand, str)}")
        if not self.variables:
            raise ValueError("a formula needs a variable")


Value: TypeAlias = str | Formula


@frozen
class Condition(_Form):
    """A comparison with a number, such as ``wait > 2``. A missing value fails it."""

    variable: Value
    operator: str
    threshold: float = field(converter=float)

    def __attrs_post_init__(self) -> None:
        if self.operator not in COMPARISONS:
            raise ValueError(f"operator {self.operator!r} is not one of {', '.join(COMPARISONS)}")
        if not math.isfinite(self.threshold):
            raise ValueError(f"a threshold must be finite, not {self.threshold}")


@frozen
class Compound(_Form):
    """Conditions joined by "and" or by "or"."""

    operator: Literal["and", "or"]
    parts: tuple[Condition | Compound, ...]

    def __attrs_post_init__(self) -> None:
        if self.operator not in ("and", "or") or len(self.parts) < 2:
            raise ValueError("a compound joins two or more conditions with 'and' or 'or'")


Event: TypeAlias = Condition | Compound


@frozen
class Mean(_Form):
    """The mean where `given` holds: over time for a level, otherwise per observation."""

    variable: Value
    given: Event | None = None


@frozen
class Proportion(_Form):
    """The share of observations (of time, for a level) with `event`, among those with `given`."""

    event: Event
    given: Event | None = None


@frozen
class Quantile(_Form):
    """The smallest value that a variable stays at or below with the given probability."""

    variable: Value
    probability: float = field(converter=float)
    given: Event | None = None

    def __attrs_post_init__(self) -> None:
        if not 0 < self.probability < 1:
            raise ValueError(
                f"a quantile's probability must be between 0 and 1, not {self.probability:.12g}"
            )


@frozen
class Ratio(_Form):
    """The total of one variable over the total of another. A level's total is its integral."""

    numerator: Value
    denominator: Value


Metric: TypeAlias = Mean | Proportion | Quantile | Ratio
_Part = TypeVar("_Part")


def variables_of(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, tuple):
        for each in part:
            yield from variables_of(each)
    elif isinstance(part, _Form):
        for name in _holders(part):
            yield from variables_of(getattr(part, name))


def renamed(metric: _Part, rename: Callable[[str], str]) -> _Part:
    """The same metric, or part of one, with `rename` applied to every variable."""
    part: Any = metric
    if isinstance(metric, str):
        return cast(_Part, rename(metric))
    if isinstance(metric, tuple):
        return cast(_Part, tuple(renamed(each, rename) for each in metric))
    if isinstance(metric, _Form):
        fields = {name: renamed(getattr(part, name), rename) for name in _holders(part)}
        return attrs.evolve(part, **fields)
    return metric


def _holders(form: Any) -> list[str]:
    """The fields that may hold variables."""
    return [name for name in form.__match_args__ if not name.startswith("operator")]


def quoted(metric: Metric) -> str:
    """Text that `parse` reads back exactly, whatever the variables are called."""
    return _spell(metric, _backticked)


def _backticked(name: str) -> str:
    return f"`{name.replace('`', '``')}`"


def _spell(part: object, name: Callable[[str], str]) -> str:
    def spell(inner: object) -> str:
        return _spell(inner, name)

    def operand(inner: object, bare_product: bool) -> str:
        if isinstance(inner, Formula) and not (bare_product and inner.operators[0] in "*/"):
            return f"({spell(inner)})"
        return spell(inner)

    def among(given: Event | None) -> str:
        return f" | {spell(given)}" if given else ""

    match part:
        case str():
            return name(part)
        case Formula(operands, operators):
            first, *rest = (
                _backticked(each)
                if isinstance(each, str) and not re.fullmatch(r"[^\W\d][\w.]*", each)
                else operand(each, operators[0] in "+-")
                for each in operands
            )
            return " ".join([first, *map("{} {}".format, operators, rest)])
        case Condition(value, operator, threshold):
            return f"{spell(value)} {operator} {spell(threshold)}"
        case Compound(operator, parts):
            texts = [f"({spell(p)})" if isinstance(p, Compound) else spell(p) for p in parts]
            return f" {operator} ".join(texts)
        case Mean(value, given):
            return f"mean({spell(value)}{among(given)})" if given else spell(value)
        case Proportion(event, given):
            return f"P({spell(event)}{among(given)})"
        case Quantile(value, probability, given):
            return f"quantile({spell(value)}, {spell(probability)}{among(given)})"
        case Ratio(numerator, denominator):
            return f"{operand(numerator, True)} / {operand(denominator, False)}"
    return str(part).removesuffix(".0")
