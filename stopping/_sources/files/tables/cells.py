"""Reading one cell as a number."""

from __future__ import annotations

import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ....protocol import Array

MISSING = (
    "",
    "NA",
    "N/A",
    "n/a",
    "na",
    "#N/A",
    "<NA>",
    "NaN",
    "nan",
    "NAN",
    "NULL",
    "null",
    "None",
)
NO_LABEL = tuple(each for each in MISSING if each != "None")
"""A policy or a limit may well be "None"."""
SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z/0]*[!?]|#N/A|#{3,}$|Err:\d+")
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf, "infinity": math.inf}
_TAIL = r"(?:[eE][+-]?[0-9]+)?"
_PLAIN = {m: re.compile(rf"[+-]?(?:[0-9]+[{m}]?[0-9]*|[{m}][0-9]+){_TAIL}") for m in ".,"}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(?:[{other}'’ \xa0\u202f][0-9]{{3}})+(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_ANY = re.compile("|".join(each.pattern for each in (*_PLAIN.values(), *_GROUPED.values())))
_WHOLE = re.compile(r"[+-]?[0-9]{1,99}")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def number(cell: str, decimal: str = ".", *, sure: bool = False) -> float:
    """NaN if the cell is missing. Unless `sure` of the decimal mark, 1,234 is not taken as 1234."""
    cell = cell.strip().replace("−", "-")
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell in MISSING:
        return math.nan
    if (word := _WORDS.get(cell.lower())) is not None:
        return word
    if not _GROUPED[decimal].fullmatch(cell):
        raise ValueError("which is not a number" + " with a decimal comma" * (decimal == ","))
    if _EITHER.fullmatch(cell) and not sure:
        raise ValueError("which is ambiguous; say which mark is the decimal one, with --decimal")
    return float(re.sub(rf"[^-+0-9{decimal}]", "", cell).replace(",", "."))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    cell = cell.strip().replace("−", "-")
    return bool(_ANY.fullmatch(cell)) or cell.lower() in _WORDS


def decimal_mark(cells: Iterable[str]) -> str | None:
    """A comma if some cell needs it and none needs a point. None if no cell tells."""
    marks = set()
    for cell in map(str.strip, cells):
        cell = cell.replace("−", "-")
        fits = [m for m in ".," if _PLAIN[m].fullmatch(cell) or _GROUPED[m].fullmatch(cell)]
        if len(fits) == 1:
            marks.add(fits[0])
    return "." if "." in marks else next(iter(marks), None)


def label(cell: str, decimal: str = ".") -> float | str:
    """A replication's or a group's label, NaN if missing. 1, 1.0 and TRUE are the same."""
    if (cell := unicodedata.normalize("NFC", cell.strip())) in NO_LABEL:
        return math.nan
    if _WHOLE.fullmatch(cell):
        return int(cell)  # A float would lose the last digits of a long seed.
    if _PLAIN[decimal].fullmatch(cell) or _PLAIN["."].fullmatch(cell):
        return float(cell.replace(",", "."))
    return _WORDS.get(cell.lower(), cell)


def labels(column: Array, decimal: str = ".") -> Array:
    """`label` for a column that may be long, with few different values."""
    return column if column.dtype != object else decoded(*encoded(column), decimal)


def decoded(codes: Array, distinct: Iterable[Any], decimal: str = ".") -> Array:
    """Labels from their codes: as floats, which are quicker, if none would lose by it."""
    values = [*(label(str(each), decimal) for each in distinct), math.nan]
    exact = not any(isinstance(each, str) or abs(each) > 2**53 for each in values)
    return np.array(values, dtype=float if exact else object)[codes]


def encoded(column: Array) -> tuple[Array, list[Any]]:
    """The different values in order of appearance, and each row's index in them; -1 if missing."""
    if len(column) > 10**4 or "pandas" in sys.modules:  # It takes a while to load.
        import pandas

        codes, distinct = pandas.factorize(column)
        return codes, distinct.tolist()
    index: dict[Any, int] = {}
    found = [
        -1 if each is None or each != each else index.setdefault(each, len(index))
        for each in column.tolist()
    ]
    return np.array(found, dtype=int), list(index)


def combined(columns: Sequence[Array]) -> Array:
    """A number from 0 for each row, the same where all of the columns are."""
    codes = np.zeros(len(columns[0]), int)
    for column in columns:
        own, distinct = encoded(column)
        codes = encoded(codes * (len(distinct) + 1) + own + 1)[0]
    return codes
