"""Columns whose numbers are written as times, or with a currency or a unit."""

from __future__ import annotations

import functools
import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterable, Sequence

from attrs import frozen

from . import cells, times
from .table import Table

_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|SEK|JPY"
_AMOUNT = re.compile(
    rf"(?P<sign>[-+−(]?)(?:(?P<before>{_CURRENCY})\s?)?"
    r"(?P<number>[-+−]?[.,]?\d(?:[\d.,'’\s]{0,40}\d)?(?:[eE][-+]?\d+)?)"
    rf"(?:\s?(?P<after>{_CURRENCY}|%|\[[\w/]+\]|{'|'.join(times.SECONDS)})|"
    r"\s(?P<unit>k?g|[kc]?m|kWh?|km/h|m/s|[kMG]?B|[kMG]?bps|°C))?(?P<close>\)?)"
)
_CLOCK_NAME = re.compile(
    r"(?<![a-z])(start|begin|end|finish|arriv|depart|period|interval|slot|clock|stamp)|"
    r"^(time|from|to)$",
    re.IGNORECASE,
)


@frozen
class Spelling:
    parse: Callable[[str], float]
    meaning: str
    """How it was read, for a note."""

    def read(self, cell: str) -> float:
        return math.nan if (cell := cell.strip()) in cells.MISSING else self.parse(cell)

    def note(self, name: str) -> str:
        return f"Column {name!r} was read {self.meaning}."


def of_column(table: Table, name: str, texts: Iterable[str] = ()) -> Spelling | None:
    """None for plain numbers. `texts` gives more of the data, in case dates need it."""
    filled = [cell for cell in table.sample(name) if cell not in cells.MISSING]
    odd = [cell for cell in filled if not cells.is_number(cell)]
    if not odd:
        return None
    amounts = [match for match in map(_amount, odd) if match]
    units = list(dict.fromkeys(map(_unit, amounts)))
    durations = [cell for cell in odd if _fits(times.duration, cell)]
    if amounts and (len(units) == 1 or not durations) and len(durations) <= len(amounts):
        numbers = (match["number"] for match in amounts)
        decimal = table.reading.decimal or cells.decimal_mark(numbers) or "."
        meaning = "as shares, 50% being 0.5" if units[0] == "%" else f"in {units[0]!r}"
        return Spelling(functools.partial(_in_unit, unit=units[0], decimal=decimal), meaning)
    if durations:
        return _of_durations(table, name, durations)
    if dates := [cell for cell in odd if is_timestamp(cell)]:
        open_order = any(map(times.has_open_order, dates))
        day_first = open_order and times.is_day_first(itertools.chain(dates, texts))
        parse = functools.partial(times.timestamp, day_first=day_first)
        return Spelling(parse, "as dates and times, in seconds")
    return None


def is_value(cell: str) -> bool:
    """Whether it is a number in any spelling."""
    cell = cell.strip()
    if cells.is_number(cell):
        return True
    spelled = any(map(str.isdigit, cell)) and len(cell) < 99
    return spelled and bool(_amount(cell) or _fits(times.duration, cell) or is_timestamp(cell))


def is_timestamp(cell: str) -> bool:
    day_first = functools.partial(times.timestamp, day_first=True)
    return _fits(times.timestamp, cell) or _fits(day_first, cell)


def suggests_clock(name: str) -> bool:
    return bool(_CLOCK_NAME.search(name))


def _of_durations(table: Table, name: str, sample: list[str]) -> Spelling:
    """Times of two fields are the clock's if they are like those of a column that plainly is."""
    if not all(map(times.has_two_fields, sample)):
        return Spelling(times.duration, "as times, in seconds")
    middle = statistics.median(map(times.duration, sample))
    clocks = filter(None, (_clock_times(each, table.sample(each)) for each in table.names))
    clock = any(middle >= min(each) for each in clocks)
    fields = "hours and minutes" if clock else "minutes and seconds"
    meaning = f"in seconds, taking {sample[0]} for {fields}; if it is not, write h:mm:ss"
    return Spelling(functools.partial(times.duration, hours_first=clock), meaning)


def _clock_times(name: str, sample: Sequence[str]) -> list[float]:
    """A column's times of two fields, if they rise or its name says that they are a clock's."""
    values = [times.duration(cell) for cell in sample if times.has_two_fields(cell)]
    steps = [b - a for a, b in itertools.pairwise(values) if a != b]
    rises = len(steps) > 4 and sum(step > 0 for step in steps) > 0.85 * len(steps)
    return values if rises or suggests_clock(name) else []


def _amount(cell: str) -> re.Match[str] | None:
    """Accountants put a negative one in brackets."""
    match = _AMOUNT.fullmatch(cell)
    whole = match and (match["sign"] == "(") == bool(match["close"])
    return match if match and whole and _unit(match) else None


def _unit(match: re.Match[str]) -> str:
    return match["before"] or match["after"] or match["unit"] or ""


def _in_unit(cell: str, unit: str, decimal: str) -> float:
    money = bool(re.fullmatch(_CURRENCY, unit))
    match = _amount(cell)
    if not match and cells.is_number(cell):
        value = cells.number(cell, decimal)
        if unit != "%" or not value:  # Beside percentages, 5 might mean either.
            return value
    if not match or _unit(match) != unit:
        raise ValueError(f"which is not in {unit!r}, as the column's first cells are")
    value = cells.number(match["number"], decimal, sure=money) / (100 if unit == "%" else 1)
    return value if match["sign"] in ("", "+") else -value


def _fits(parse: Callable[[str], float], cell: str) -> bool:
    try:
        parse(cell)
    except ValueError:
        return False
    return True
