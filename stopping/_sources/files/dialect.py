"""Finding the delimiter and the header from the first lines."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from attrs import frozen

from .cells import MISSING, is_number

MOST_COLUMNS = 20_000
SAMPLE = 200
Row = tuple[int, list[str]]


@frozen
class Dialect:
    delimiter: str
    """A space stands for any run of spaces."""
    names: list[str]
    skip: int
    """The lines before the data."""
    sample: list[list[str]]


def rows(text: str, delimiter: str, start: int = 0) -> Iterator[Row]:
    """Each row's line number and cells, leaving out blank rows and comments."""
    lines = (
        (line.strip(" ") for line in text.split("\n")) if delimiter == " " else io.StringIO(text)
    )
    uncommented = ("" if _is_comment(line, delimiter) else line for line in lines)
    reader = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {start + reader.line_num} cannot be read: {error}") from None


def sniff(text: str, delimiter: str | None, decimal: str | None) -> Dialect:
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter.
        delimiter, text = delimiter or hint[1], "#" + text
    delimiter = delimiter or _delimiter(text, decimal)
    found = list(itertools.islice(rows(text, delimiter), SAMPLE))
    if not found:
        raise ValueError("there is no data")
    width = _width(found)
    if width > MOST_COLUMNS:
        raise ValueError(f"there are {width:,} columns, and the limit is {MOST_COLUMNS:,}")
    at = _first_full(found, width)
    line, first = found[at]
    later = [cells for _, cells in found[at + 1 :]]
    if len(first) == width - 1 and not any(map(is_number, first)):
        # Either each row ends with a delimiter, or R left its row names without a heading.
        first = ["", *first] if any(cells[-1].strip() for cells in later) else [*first, ""]
    numeric = [
        i for i in range(len(first)) if any(i < len(c) and is_number(c[i]) for c in later[-9:])
    ]
    words = [
        first[i] for i in numeric if not is_number(first[i]) and first[i].strip() not in MISSING
    ]
    if words or not any(map(is_number, first)) or _is_pandas_default(first):
        return Dialect(delimiter, [" ".join(name.split()) for name in first], line, later)
    names = _commented_names(text, line, delimiter, width) or [
        f"column{i + 1}" for i in range(width)
    ]
    return Dialect(delimiter, ["value"] if width == 1 else names, line - 1, [first, *later])


def _is_comment(line: str, delimiter: str) -> bool:
    """Excel's #N/A and a first column headed # are not comments."""
    if not line.startswith(("#", "%", "//")):
        return False
    return not re.match(r"#[A-Z/0]+[!?]|#N/A", line) and (
        delimiter == " " or line[1:2] != delimiter
    )


def _delimiter(text: str, decimal: str | None) -> str:
    for candidate in filter(text.__contains__, "\t;|, "):
        found = list(itertools.islice(rows(text, candidate), SAMPLE))
        later = found[len(found) // 2 :]
        if not found or _width(found) == 1 or not any(is_number(c) for _, r in later for c in r):
            continue
        if candidate == "," and _width(found) == 2:
            # One column with decimal commas looks just like two of whole numbers.
            numbers = [
                re.fullmatch(r"[-+−]?\d+(,\d+([eE.][-+]?\d+)?)?", ",".join(r)) for _, r in found
            ]
            if all(m for m, (_, r) in zip(numbers, found, strict=True) if len(r) > 1):
                if decimal or not numbers[0]:
                    return "\t"
                if not all("." in cells[-1] for _, cells in found):
                    raise ValueError(
                        f"line {found[0][0]} is {','.join(found[0][1])!r}, which may be one number "
                        "or two; give --decimal , or --delimiter ,"
                    )
        # Under a heading of one word, 1 234 is one number.
        if candidate == " " and len(found[0][1]) == 1 and is_number(" ".join(later[-1][1])):
            break
        return candidate
    return "\t"


def _width(found: list[Row]) -> int:
    return Counter(len(cells) for _, cells in found[len(found) // 2 :]).most_common(1)[0][0]


def _first_full(found: list[Row], width: int) -> int:
    """The header or else the first data. Titles above it fill fewer cells."""
    if width == 1:
        values = (
            i for i, (_, cells) in enumerate(found) if is_number(cells[0]) or cells[0] in MISSING
        )
        at = max(next(values, 1) - 1, 0)
        # A spoilt first value, such as #DIV/0! or "about 3", is not the heading.
        spoilt = re.search(r"^#[A-Z/0]+[!?]|^\W+$|\d[.,]\d+$", found[at][1][0])
        return at - 1 if at and spoilt else at
    fitting = [i for i, (_, cells) in enumerate(found[:50]) if len(cells) >= width - 1]

    def fullness(index: int) -> float:
        """A header may leave its first cell, that of an index, empty."""
        cells = found[index][1]
        return min(sum(bool(cell.strip()) for cell in cells) + (not cells[0].strip()), width)

    words = [i for i in fitting if not any(map(is_number, found[i][1]))]
    data = [i for i in fitting if i not in words and len(found[i][1]) == width]
    # Words below a row of numbers are a header only if they fill more cells than it does.
    above = [i for i in words if all(j > i or fullness(j) < fullness(i) for j in data)]
    least = min(2, max(map(fullness, data), default=2))
    above = [i for i in above if fullness(i) >= least]
    return max(above, key=fullness) if above else next(iter(data), 0)


def _is_pandas_default(cells: list[str]) -> bool:
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def _commented_names(text: str, line: int, delimiter: str, width: int) -> list[str] | None:
    """numpy writes its header as a comment."""
    above = text.split("\n", line)[line - 2] if line > 1 else ""
    names = (
        next(rows(above.lstrip("#% "), delimiter), (0, []))[1]
        if above.startswith(("#", "%"))
        else []
    )
    return [name.strip() for name in names] if len(names) == width else None
