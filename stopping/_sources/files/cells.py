"""Reading one cell as a number."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from ...protocol import Array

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
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf, "infinity": math.inf}
_TAIL = r"(?:[eE][+-]?[0-9]+)?"
_PLAIN = {m: re.compile(rf"[+-]?(?:[0-9]+[{m}]?[0-9]*|[{m}][0-9]+){_TAIL}") for m in ".,"}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(?:[{other}'’ \xa0\u202f][0-9]{{3}})+(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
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
    forms = (*_PLAIN.values(), *_GROUPED.values())
    return cell.lower() in _WORDS or any(form.fullmatch(cell) for form in forms)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """A comma if some cell needs it and none needs a point. None if no cell tells."""
    marks = set()
    for cell in map(str.strip, cells):
        cell = cell.replace("−", "-")
        fits = [m for m in ".," if _PLAIN[m].fullmatch(cell) or _GROUPED[m].fullmatch(cell)]
        if len(fits) == 1:
            marks.add(fits[0])
    return "." if "." in marks else next(iter(marks), None)


def label(cell: str) -> float | str:
    """A replication's or a tour's label, NaN if missing. 1, 1.0 and TRUE are the same."""
    if (cell := unicodedata.normalize("NFC", cell.strip())) in MISSING:
        return math.nan
    if re.fullmatch(r"[+-]?[0-9]{1,99}", cell):
        return int(cell)  # A float would lose the last digits of a long seed.
    return float(cell) if _PLAIN["."].fullmatch(cell) else _WORDS.get(cell.lower(), cell)


def labels(column: Array) -> Array:
    """`label` for a column that may be long, with few different values."""
    if column.dtype != object:
        return column
    import pandas

    codes, distinct = pandas.factorize(column)  # The code for missing is -1.
    return np.array([*(label(str(each)) for each in distinct), math.nan], dtype=object)[codes]
