"""Rows that sum up the others, such as a spreadsheet's averages, and would pass for more data."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ....protocol import Array
from .cells import MISSING
from .spellings import is_value

LEADING = 3
"""A row's label is looked for in so many columns."""
LEFT_OUT = "Left out as a summary of the others: {rows}, from {first}."
COUNTED = (
    "Counted as data, though labelled like a summary: {rows}, from {first}. If that is wrong, "
    "leave such rows out with where=."
)
APART = "Counted as data, though set apart at the end like a summary: {rows}, from {first}."
_WORD = (
    r"(grand |sub-?|overall |sample )?(totals?|sum|summary|mean|average|avg|median|mode|count|"
    r"min(imum)?|max(imum)?|range|var(iance)?|(st(an)?d(ard)?|st)\.?[ _]?(dev(iation)?|err(or)?)|"
    r"std|sd|sem?|stdev(\.[sp])?|half[ _-]?width|overall|all|"
    r"(\d\d(\.\d+)? ?% ?)?(ci|c\.i\.|confidence|lower|upper)\b.{0,20}|\d\d ?% .{1,20})"
)
_SUMMARY = re.compile(rf"\W?{_WORD}( of .{{1,40}})?\W{{0,2}}", re.IGNORECASE)
_SUBTOTAL = re.compile(r"(.{1,99}) (?:Total|Average|Count|Max|Min|StdDev)")


def is_word(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_SUMMARY.fullmatch(cell.strip()))


def is_numbered(sample: Sequence[str]) -> bool:
    """Whether a column holds numbers, but for any labels of summaries."""
    filled = [cell for cell in sample if cell not in MISSING and not is_word(cell)]
    return 2 * sum(map(is_value, filled)) > len(filled)


def among_numbers(column: Sequence[str], *, closing: bool) -> set[int]:
    """Words in a column of numbers mark a summary; in a table's `closing` rows, any text does."""
    texts = {cell for cell in set(column) if not is_value(cell)}
    words = {cell for cell in texts if is_word(cell) or _SUBTOTAL.fullmatch(cell)}
    found = {row for row, cell in enumerate(column) if cell in words} if words else set()
    found |= _percentiles(column, found)
    end = len(column)
    while end and column[end - 1] in texts:
        end -= 1
    labelled = [cell for cell in column[end:] if cell]
    # A label that repeats is a group, such as "unlimited" after 1, 2 and 3 servers.
    unique = len(labelled) == len(set(labelled) - set(MISSING)) and len(column) - end <= 20
    if closing and end > 2 and unique and texts.isdisjoint(set(column[:end]) - words):
        found.update(range(end, len(column)))
    return found


def among_texts(column: Sequence[str], *, closing: bool) -> tuple[set[int], set[int]]:
    """The summaries in a first column of text, and the rows that may or may not be such.

    A policy may be called "max" and a load "average", but then in more rows than one.
    """
    counts = Counter(column)
    words = {cell for cell in counts if is_word(cell)}
    subtotals = {m[0] for m in map(_SUBTOTAL.fullmatch, counts) if m and m[1] in counts}
    end, named = len(column), {row for row, cell in enumerate(column) if cell in words}
    words |= {column[row] for row in _percentiles(column, named)}
    while closing and end and counts[cell := column[end - 1]] == 1 and (cell in words or not cell):
        end -= 1
    if not (words or subtotals) and end == len(column):
        return set(), set()
    found = {row for row, cell in enumerate(column) if cell in subtotals or row >= end > 1}
    rare = {cell for cell in words if 3 * counts[cell] < len(column) or counts[cell] == 1}
    alone = {
        row
        for row, cell in enumerate(column)
        if cell in rare and column[max(row - 1, 0) : row + 2].count(cell) == 1
    }
    return found, alone - found


def _percentiles(column: Sequence[str], summaries: Collection[int]) -> set[int]:
    """Rows such as "25%" that follow a summary, as in pandas' `describe`."""
    found = set()
    for row in summaries:
        while (row := row + 1) < len(column) and re.fullmatch(r"\d\d?(\.\d+)?%", column[row]):
            found.add(row)
    return found


def unlabelled(columns: Sequence[Array], lines: Array) -> tuple[range, bool]:
    """The closing rows that stand apart or sum the others up, and whether their values say so."""
    count, gaps = len(lines), np.flatnonzero(np.diff(lines) > 1) + 1
    apart = len(gaps) == 1 and gaps[0] > max(2, count - 7, count / 2)
    first = int(gaps[0]) if apart else count - 1
    sure = first > 2 and all(_is_total(each[:first], each[first], apart) for each in columns)
    return range(first if apart or sure else count, count), sure


def _is_total(others: Array, value: float, apart: bool) -> bool:
    """Their sum or mean. Unless an empty line comes first, that must be beyond coincidence."""
    others = others[~np.isnan(others)]
    total, mean = others.sum(), others.sum() / (len(others) or 1)
    if apart:
        return any(math.isclose(value, each, rel_tol=0.01) for each in (total, mean))
    if np.count_nonzero(others > 0) > 3 and math.isclose(value, total):
        return value > 20 or not float(value).is_integer()
    long = not math.isclose(value, float(f"{value:.5g}")) and value not in others
    return long and math.isclose(value, mean, rel_tol=1e-8)
