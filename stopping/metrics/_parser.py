"""From a metric's text to its form, by recursive descent. Nothing is evaluated as Python.

There is no separate pass for tokens, and so no parser library: a name may hold spaces, brackets
and operators, and where it ends depends on which variables there are.
"""

from __future__ import annotations

import difflib
import operator
import re
import reprlib
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import TypeAlias, TypeVar

from ._forms import (
    COMPARISONS,
    Compound,
    Condition,
    Event,
    Formula,
    Mean,
    Metric,
    Proportion,
    Quantile,
    Ratio,
    Value,
)

LONGEST = 2000
"""Characters, apart from names in backticks."""
DEEPEST = 20
"""Brackets within brackets."""

_EXAMPLES = (
    "wait, end - start, mean(wait | wait > 0), P(served == 1 and wait <= 2), "
    "quantile(wait, 0.95) or lost / arrivals"
)
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_MIRRORED = str.maketrans("<>", "><")

_CALL = re.compile(r"\s*(P|mean|quantile)\s*\(", re.IGNORECASE)
_QUOTED = re.compile(r"`((?:[^`]|``)*+)`")
_NUMBER = re.compile(r"(\d[\d_]*+\.?\d*+|\.\d++)(e[-+]?\d++)?|nan|inf(inity)?", re.IGNORECASE)
_END = re.compile(r"\s*+(?:[-+*/<>=|,)&]|!=|\Z)|\s++(?=(?:and|or)\b)", re.IGNORECASE)
_END_WITHIN = re.compile(r"\s*+(?:[-+*/<>|,)]|[=!]=|\Z)")
_END_OUTSIDE = re.compile(r"\s*+(?:[-+*/<>]|[=!]=|\Z)")
_UNITS = re.compile(r"\([^()<>=|,]*\)")
"""Brackets within a name, as in ``Cost (EUR/day)``."""

_Node: TypeAlias = float | Value | Event | Ratio
_Read = TypeVar("_Read", bound=Metric | Event)


def parse(
    metric: str | Metric, variables: Collection[str] | None = None, *, complete: bool = True
) -> Metric:
    """Turn a metric's text into its typed form. The text is never evaluated as Python.

    Given `variables`, an exact name wins over parsing. An unknown name is then an error, unless
    ``complete=False`` says that more variables may come.
    """
    if isinstance(metric, str):
        exact = [name for name in (metric, metric.strip()) if name in (variables or ())]
        metric = Mean(exact[0]) if exact else _read(metric, variables, complete, _Parser.metric)
    elif not isinstance(metric, Metric):
        raise TypeError(f"a metric must be text such as 'wait' or a metric object, not {metric!r}")
    return _checked(metric, variables if complete else None)


def parse_condition(
    text: str, variables: Collection[str] | None = None, *, complete: bool = True
) -> Event:
    """Read a condition alone, such as ``wait > 0 and priority == 1``, as `parse` would."""
    condition = _read(text, variables, complete, _Parser.condition)
    return _checked(condition, variables if complete else None)


def _read(
    text: str, variables: Collection[str] | None, complete: bool, rule: Callable[[_Parser], _Read]
) -> _Read:
    try:
        if len(_QUOTED.sub("", text)) > LONGEST:
            raise ValueError(f"it is longer than the limit of {LONGEST:,} characters")
        parser = _Parser(text, variables or (), complete and variables is not None)
        form = rule(parser)
        parser.finish()
        return form
    except ValueError as error:
        shown = repr(text if len(text) <= 120 else f"{text[:100]}...")
        if rule is _Parser.condition:
            raise ValueError(f"cannot read condition {shown}: {error}") from None
        raise ValueError(f"cannot read metric {shown}: {error} (write {_EXAMPLES})") from None


def _checked(form: _Read, variables: Collection[str] | None) -> _Read:
    for name in form.variables:
        if variables is not None and name not in variables:
            raise ValueError(f"there is no variable {name!r}; {_suggestion(name, variables)}")
    return form


def _suggestion(name: str, variables: Iterable[str]) -> str:
    known = {variable.casefold(): variable for variable in variables}
    if nearest := difflib.get_close_matches(name.casefold(), known, n=1):
        return f"did you mean {known[nearest[0]]!r}?"
    listed = ", ".join(map(repr, list(known.values())[:20]))
    return f"the variables are {listed}" if known else "the source has none"


def _folded(name: str) -> str:
    return " ".join(name.replace("_", " ").split()).casefold()


class _Parser:
    """One grammar covers values and conditions, since a bracket may open either."""

    def __init__(self, text: str, variables: Collection[str], complete: bool) -> None:
        self._text, self._at, self._depth = text, 0, 0
        self._variables, self._complete = set(variables), complete
        self._spellings = set(map(_folded, variables))
        self._reach = 2 * max(map(len, variables), default=0)
        self._in_condition = False

    def metric(self) -> Metric:
        call = None if self._known_name() else _CALL.match(self._text)
        if not call:
            node = self._comparison()
            return node if isinstance(node, Ratio) else Mean(_value(node))
        self._at, self._depth = call.end(), 1
        metric: Metric
        if call[1].upper() == "P":
            metric = Proportion(self.condition(), self._given())
        elif call[1].lower() == "mean":
            metric = Mean(_value(self._comparison()), self._given())
        else:
            metric = Quantile(_value(self._comparison()), self._probability(), self._given())
        self._close()
        if self._rest():
            raise ValueError(f"nothing may follow {call[1]}(...), but {self._rest()!r} does")
        return metric

    def condition(self) -> Event:
        self._in_condition = True
        return _event(self._either())

    def finish(self) -> None:
        if rest := self._rest():
            hint = "; join conditions with 'and' or 'or'" if rest[0] in "&|," else ""
            raise ValueError(f"{reprlib.repr(rest)} is not expected{hint * self._in_condition}")

    def _given(self) -> Event | None:
        return self.condition() if self._take(r"\|(?!\|)") else None

    def _probability(self) -> float:
        if not self._take(","):
            raise ValueError("a quantile needs a probability")
        if not isinstance(probability := self._threshold(), float):
            raise ValueError(f"{str(probability)!r} is not a number")
        return probability

    def _either(self) -> _Node:
        parts = [self._both()]
        while self._take(r"or\b"):
            parts.append(self._both())
        return Compound("or", tuple(map(_event, parts))) if parts[1:] else parts[0]

    def _both(self) -> _Node:
        parts = [self._comparison()]
        while self._take(r"and\b"):
            parts.append(self._comparison())
        return Compound("and", tuple(map(_event, parts))) if parts[1:] else parts[0]

    def _comparison(self) -> _Node:
        """A chain such as ``1 < wait <= 2`` means both."""
        left, parts = self._sum(), []
        while sign := self._take("[<>=!]*[<>=]"):
            if sign not in COMPARISONS:
                raise ValueError(f"a comparison needs one of {', '.join(COMPARISONS)}, not {sign}")
            parts.append(_compared(left, sign, right := self._threshold()))
            left = right
        return Compound("and", tuple(parts)) if parts[1:] else parts[0] if parts else left

    def _threshold(self) -> _Node:
        """Here a number is a number, even if a column is called so."""
        start = self._at
        node = self._sum()
        written = self._text[start : self._at].strip()
        with suppress(ValueError):
            return float(written)
        if isinstance(node, str) and node not in self._variables:
            if written.lower() in ("true", "false"):
                return float(written.lower() == "true")
            if self._complete or written[0] in "'\"":
                raise ValueError(f"{node!r} is not a number or a variable")
        return node

    def _sum(self) -> _Node:
        operands, signs = [self._product()], ""
        while sign := self._take("[-+]"):
            operands.append(self._product())
            signs += sign
        return _formula(operands, signs)

    def _product(self) -> _Node:
        """A variable that divides makes a ratio, which only numbers may then scale."""
        operands, signs = [self._signed()], ""
        denominator: Value | None = None
        while sign := self._take("[*/]"):
            operand = self._signed()
            if isinstance(operand, float) or (sign == "*" and denominator is None):
                operands.append(operand)
                signs += sign
            elif denominator is None:
                denominator = _value(operand)
            else:
                raise ValueError("put the whole denominator in brackets, as in a / (b * c)")
        top = _formula(operands, signs)
        return top if denominator is None else Ratio(_value(top), denominator)

    def _signed(self) -> _Node:
        negative = False
        while not self._known_name() and (sign := self._take("[-+]")):
            negative ^= sign == "-"
        return _formula([-1.0, self._atom()], "*") if negative else self._atom()

    def _atom(self) -> _Node:
        if name := self._known_name():
            self._at += len(name)
            return name
        if quoted := _QUOTED.match(self._text, self._at):
            self._at = quoted.end()
            return quoted[1].replace("``", "`")
        if self._take(r"\("):
            self._depth += 1
            if self._depth > DEEPEST:
                raise ValueError(f"its brackets are deeper than the limit of {DEEPEST}")
            node = self._either()
            self._close()
            self._depth -= 1
            return node
        if self._take("`"):
            raise ValueError("it lacks its closing backtick")
        if call := _CALL.match(self._text, self._at):
            raise ValueError(f"{call[1]}(...) must be the whole metric")
        number = _NUMBER.match(self._text, self._at)
        if number and _END.match(self._text, number.end()):
            self._at = number.end()
            return float(number[0])
        return self._other_name()

    def _known_name(self) -> str:
        """The longest variable that stands here; failing that, in another case or spacing."""
        self._take("")
        ends = range(min(self._at + self._reach, len(self._text)), self._at, -1)
        texts = [self._text[self._at : end] for end in ends if _END.match(self._text, end)]
        if self._in_condition:  # Beside a column called "wait > 2", P(wait > 2) is still of wait.
            texts = [text for text in texts if not re.search("[<>=]", text)]
        exact = (text for text in texts if text in self._variables)
        similar = (text.rstrip() for text in texts if _folded(text) in self._spellings)
        return next(exact, "") or next(similar, "")

    def _other_name(self) -> str:
        """A name runs to the next mark that could mean something where it stands."""
        start = self._at
        ending = _END if self._in_condition else _END_WITHIN if self._depth else _END_OUTSIDE
        while not ending.match(self._text, self._at):
            units = _UNITS.match(self._text, self._at)
            self._at = units.end() if units else self._at + 1
        if self._at == start:
            raise ValueError("a variable's name is missing")
        return self._text[start : self._at]

    def _close(self) -> None:
        if not self._take(r"\)"):
            self.finish()
            raise ValueError("it lacks its closing bracket")

    def _take(self, pattern: str) -> str:
        """Pass over spaces, and then over the pattern if it is next."""
        found = re.compile(rf"\s*({pattern})?", re.IGNORECASE).match(self._text, self._at)
        assert found
        self._at = found.end()
        return found[1] or ""

    def _rest(self) -> str:
        return self._text[self._at :].strip()


def _formula(operands: list[_Node], signs: str) -> _Node:
    if not signs:
        return operands[0]
    if any(sign == "/" and each == 0 for sign, each in zip(signs, operands[1:], strict=True)):
        raise ValueError("it divides by zero")
    numbers = [each for each in operands if isinstance(each, float)]
    if len(numbers) < len(operands):
        return Formula(tuple(x if isinstance(x, float) else _value(x) for x in operands), signs)
    total = numbers[0]
    for sign, number in zip(signs, numbers[1:], strict=True):
        total = _ARITHMETIC[sign](total, number)
    return total


def _compared(left: _Node, sign: str, right: _Node) -> Condition:
    if isinstance(right, float):
        return Condition(_value(left), sign, right)
    if isinstance(left, float):
        return Condition(_value(right), sign.translate(_MIRRORED), left)
    return Condition(Formula((_value(left), _value(right)), "-"), sign, 0)


def _value(node: _Node) -> Value:
    if isinstance(node, Ratio):
        raise ValueError(
            "dividing by a variable gives a ratio of totals, which must be the whole metric, "
            "as in (a + b) / c"
        )
    if isinstance(node, Condition | Compound):
        raise ValueError("a comparison belongs inside P(...), or after |")
    if not isinstance(node, str | Formula):
        raise ValueError(f"a variable's name is missing: {node:g} is only a number")
    return node


def _event(node: _Node) -> Event:
    if not isinstance(node, Condition | Compound):
        raise ValueError(f"{str(node)!r} needs one of {', '.join(COMPARISONS)}")
    return node
