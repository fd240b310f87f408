"""`where`: which rows to keep."""

from __future__ import annotations

import functools
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from ..._accumulators.formulas import holds
from ...metrics import parse_condition
from ...protocol import Array
from . import columns
from .tables import cells, spellings
from .tables.table import Table

Where: TypeAlias = Mapping[str, Any] | str | Sequence[str] | None
_OPERATOR = re.compile(r"[=!<>]=|[=<>]")
_JOINED = re.compile(r"( and | or |[&|]).*[<>=]", re.IGNORECASE)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@frozen
class Test:
    """A condition on a row. A missing value fails it."""

    holds: Callable[[Mapping[str, Array]], Array]
    numbers: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    pins: bool = False
    """It leaves its column a single value."""


class Selection:
    """A row must pass all of its tests."""

    def __init__(self, table: Table, where: Where) -> None:
        self._table, self._where = table, where
        self._unseen: dict[tuple[str, str], bool] = {}
        """By column and value that is to be left out: whether no row so far has had it."""
        if isinstance(where, Mapping):
            self.tests = [self._among(name, value) for name, value in where.items()]
        elif isinstance(where, str | Sequence | None):
            texts = [where] if isinstance(where, str) else where or ()
            self.tests = [test for text in texts for test in self._parsed(text)]
        else:
            raise TypeError(f"where must be a mapping or text such as 'wait > 0', not {where!r}")
        self.columns = [name for test in self.tests for name in test.numbers + test.labels]
        self.pinned = [test.labels[0] for test in self.tests if test.pins]

    def __str__(self) -> str:
        where = self._where
        return str(where) if isinstance(where, str | Mapping) else " and ".join(where or ())

    def cautions(self) -> Iterator[str]:
        """A misspelt value leaves nothing out, which the numbers would not show."""
        for name, value in (pair for pair, unseen in self._unseen.items() if unseen):
            yield f"No row has {value!r} in column {name!r}, so != left none out."

    def _parsed(self, text: str) -> list[Test]:
        """A value may itself hold "and" or "or", so a split counts only if every part reads."""
        if not isinstance(text, str):
            raise TypeError(f"where takes text such as 'wait > 0', not {text!r}")
        if re.search(r"(?i) (and|or) ", text) and "(" not in text and len(text) < 2000:
            with suppress(ValueError):
                parts = (re.split("(?i) and ", each) for each in re.split("(?i) or ", text))
                either = [list(map(self._one, each)) for each in parts]
                if len(either) == 1:
                    return either[0]
                return [_joined(operator.or_, [_joined(operator.and_, each) for each in either])]
        return [self._one(text)]

    def _one(self, text: str) -> Test:
        table = self._table
        for match in _OPERATOR.finditer(text[:2000]):
            name = columns.lookup(table, text[: match.start()].strip().strip("`"))
            value = text[match.end() :].strip()
            if name is None or _JOINED.search(value):
                continue
            if match[0] in _ORDERS:
                if not cells.is_number(value) and spellings.is_value(value):
                    return self._ordered(name, match[0], value)
            elif (
                match[0] == "="
                or columns.lookup(table, value) is None
                or value in table.sample(name)
            ):
                return self._among(name, value, unless=match[0] == "!=")
        if not _OPERATOR.search(text):
            raise ValueError(f"--where takes COLUMN=VALUE or a comparison, not {text!r}")
        text = re.sub(r"(?<![=!<>])=(?!=)", "==", text)
        condition = parse_condition(text, table.names, complete=False)
        names = {name: columns.find(table, name) for name in condition.variables}
        return Test(
            lambda found: holds(condition, {k: found[column] for k, column in names.items()}),
            numbers=tuple(names.values()),
        )

    def _among(self, name: str, values: Any, *, unless: bool = False) -> Test:
        name = columns.find(self._table, name)
        several = isinstance(values, Collection) and not isinstance(values, str)
        texts = [str(value) for value in (values if several else [values])]
        texts += [match[2] for text in texts if (match := re.fullmatch(r"(['\"])(.*)\1", text))]
        wanted = {cells.label(text) for text in texts}
        wanted |= {cells.label(text, ",") for text in texts}

        def test(found: Mapping[str, Array]) -> Array:
            codes, distinct = cells.encoded(found[name])
            if unless:
                unseen = self._unseen.get((name, texts[0]), True)
                self._unseen[name, texts[0]] = unseen and wanted.isdisjoint(distinct)
            return np.array([*((each in wanted) != unless for each in distinct), False])[codes]

        return Test(test, labels=(name,), pins=not (several or unless))

    def _ordered(self, name: str, sign: str, value: str) -> Test:
        """Against a time or an amount, spelled as the column's cells are."""
        spelling = spellings.of_column(self._table, name)
        try:
            limit = (spelling.read if spelling else cells.number)(value)
        except ValueError as error:
            raise ValueError(
                f"column {name!r} cannot be compared with {value!r}, {error}"
            ) from None
        return Test(lambda found: _ORDERS[sign](found[name], limit), numbers=(name,))


def passing(tests: Sequence[Test], found: Mapping[str, Array]) -> Array:
    return functools.reduce(operator.and_, (test.holds(found) for test in tests))


def _joined(function: Callable[[Array, Array], Array], tests: Sequence[Test]) -> Test:
    return Test(
        lambda found: functools.reduce(function, (test.holds(found) for test in tests)),
        tuple(name for test in tests for name in test.numbers),
        tuple(name for test in tests for name in test.labels),
    )
