"""The metric vocabulary: one typed object for each form, and the parser for their text."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Collection, Iterable
from typing import TypeAlias

from attrs import field, frozen

__all__ = ["Condition", "Mean", "Metric", "Proportion", "Quantile", "Ratio", "parse"]

_OPERATORS = (">=", "<=", "==", ">", "<")
_CALL = re.compile(r"(P|quantile)\s*\((.*)", re.DOTALL | re.IGNORECASE)
_COMPARISON = re.compile(r"(.*?)(>=|<=|==|>|<)([^<>=]*)", re.DOTALL)
_FORMS = "wait, P(wait > 2), P(wait <= 0.5 | wait > 0), quantile(wait, 0.95) or lost / arrivals"


@frozen
class Mean:
    """The mean of a variable: over time for a level, otherwise per observation."""

    variable: str

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.variable,)

    def __str__(self) -> str:
        return self.variable


@frozen
class Condition:
    """A comparison of a variable with a number, such as ``wait > 2``."""

    variable: str
    operator: str
    threshold: float = field(converter=float)

    def __attrs_post_init__(self) -> None:
        if self.operator not in _OPERATORS:
            raise ValueError(f"operator {self.operator!r} is not one of {', '.join(_OPERATORS)}")
        if not math.isfinite(self.threshold):
            raise ValueError(f"a threshold must be finite, not {self.threshold}")

    def __str__(self) -> str:
        return f"{self.variable} {self.operator} {_spell(self.threshold)}"


@frozen
class Proportion:
    """The share of observations (of time, for a level) with `event`, among those with `given`."""

    event: Condition
    given: Condition | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(part.variable for part in (self.event, self.given) if part)

    def __str__(self) -> str:
        return f"P({self.event} | {self.given})" if self.given else f"P({self.event})"


@frozen
class Quantile:
    """The smallest value that a variable stays at or below with the given probability."""

    variable: str
    probability: float = field(converter=float)

    def __attrs_post_init__(self) -> None:
        if not 0 < self.probability < 1:
            raise ValueError(
                f"a quantile's probability must be between 0 and 1, not {_spell(self.probability)}"
            )

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.variable,)

    def __str__(self) -> str:
        return f"quantile({self.variable}, {_spell(self.probability)})"


@frozen
class Ratio:
    """The total of one variable over the total of another. A level's total is its integral."""

    numerator: str
    denominator: str

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.numerator, self.denominator)

    def __str__(self) -> str:
        return f"{self.numerator} / {self.denominator}"


Metric: TypeAlias = Mean | Proportion | Quantile | Ratio


def parse(metric: str | Metric, variables: Collection[str] | None = None) -> Metric:
    """Turn a metric's text into its typed form. The text is never evaluated as Python.

    Given `variables`, an exact name wins over parsing and an unknown name is an error.
    """
    if isinstance(metric, str):
        metric = _parse_text(metric, variables or ())
    elif not isinstance(metric, Metric):
        raise TypeError(f"a metric must be text such as 'wait' or a metric object, not {metric!r}")
    for name in metric.variables:
        if variables is not None and name not in variables:
            raise ValueError(f"there is no variable {name!r}; {_suggestion(name, variables)}")
    return metric


def _suggestion(name: str, variables: Iterable[str]) -> str:
    known = {variable.casefold(): variable for variable in variables}
    if nearest := difflib.get_close_matches(name.casefold(), known, n=1):
        return f"did you mean {known[nearest[0]]!r}?"
    listed = ", ".join(map(repr, list(known.values())[:20]))
    return f"the variables are {listed}" if known else "the source has none"


def _parse_text(text: str, variables: Collection[str]) -> Metric:
    for name in (text, text.strip()):
        if name in variables:
            return Mean(name)
    try:
        if call := _CALL.fullmatch(text.strip()):
            if not call[2].endswith(")"):
                raise ValueError("it lacks its closing bracket")
            inside = call[2][:-1]
            if call[1].upper() == "P":
                event, given = _split(inside, "|", ())
                return Proportion(_condition(event), None if given is None else _condition(given))
            name, comma, probability = inside.rpartition(",")
            if not comma:
                raise ValueError("a quantile needs a probability")
            return Quantile(_name(name), _number(probability))
        if _COMPARISON.fullmatch(text):
            raise ValueError("a comparison belongs inside P(...)")
        top, bottom = _split(text, "/", variables)
        return Mean(_name(top)) if bottom is None else Ratio(_name(top), _name(bottom))
    except ValueError as error:
        raise ValueError(f"cannot read metric {text!r}: {error} (write {_FORMS})") from None


def _split(text: str, mark: str, variables: Collection[str]) -> tuple[str, str | None]:
    """Split at `mark`. Names may hold the mark too, so prefer a split into two known names."""
    splits = [(text[:i], text[i + 1 :]) for i, letter in enumerate(text) if letter == mark]
    known = [pair for pair in splits if all(side.strip() in variables for side in pair)]
    return next(iter(known + splits), (text, None))


def _condition(text: str) -> Condition:
    if not (match := _COMPARISON.fullmatch(text)) or match[1].endswith(("<", ">", "=", "!")):
        raise ValueError(f"{text.strip()!r} needs one of {', '.join(_OPERATORS)}")
    return Condition(_name(match[1]), match[2], _number(match[3]))


def _name(text: str) -> str:
    if not text.strip():
        raise ValueError("a variable's name is missing")
    return text.strip()


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{text.strip()!r} is not a number") from None


def _spell(number: float) -> str:
    return repr(number).removesuffix(".0")
