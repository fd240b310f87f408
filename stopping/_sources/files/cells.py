"""Reading one cell as a number."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

MISSING = ("", "NA", "N/A", "n/a", "na", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null", "None")
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf, "infinity": math.inf}
_TAIL = r"(?:[eE][+-]?[0-9]+)?"
_PLAIN = {m: re.compile(rf"[+-]?(?:[0-9]+[{m}]?[0-9]*|[{m}][0-9]+){_TAIL}") for m in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{other}'’ \xa0\u202f][0-9]{{3}})+(?:[{mark}][0-9]*)?")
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


def decimal_mark(cells: Iterable[str]) -> str:
    """A comma if a cell can be read only that way, and none only the other way."""
    marks = set()
    for cell in map(str.strip, cells):
        cell = cell.replace("−", "-")
        fits = [m for m in ".," if _PLAIN[m].fullmatch(cell) or _GROUPED[m].fullmatch(cell)]
        if len(fits) == 1:
            marks.add(fits[0])
    return "," if marks == {","} else "."


def label(cell: str) -> float | str:
    """A replication's or a tour's label; 1 and 1.0 are the same."""
    return float(cell) if _PLAIN["."].fullmatch(cell := cell.strip()) else cell
