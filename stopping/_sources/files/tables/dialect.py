"""Finding the delimiter and the header from the first lines."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from attrs import evolve, frozen

from .cells import MISSING, SPREADSHEET_ERROR, is_number
from .spellings import is_value
from .summaries import is_numbered, is_word
from .table import SAMPLE

MOST_COLUMNS = 20_000
MARKS = ("#", "%", "//")
COMMENTS = "Left out as a comment: {rows}, from {first}."
Row = tuple[int, list[str]]


@frozen
class Dialect:
    delimiter: str
    """A space stands for any run of spaces."""
    names: list[str]
    skip: int
    """The lines before the data."""
    sample: list[list[str]]
    named_rows: bool = False
    """The first column is text, so a row may start like a comment: "% busy" or "#12"."""

    def rows(self, text: str, start: int, comments: list[int] | None = None) -> Iterator[Row]:
        return rows(text, self.delimiter, start, self._is_comment, comments)

    def _is_comment(self, line: str, delimiter: str) -> bool:
        if not (marked := _is_marked(line, delimiter)) or not self.named_rows:
            return marked
        cells = next(csv.reader([line.strip()], delimiter=delimiter, skipinitialspace=True))
        fits = len(cells) == len(self.names) or (delimiter != " " and is_value(cells[-1]))
        return not (fits and cells[0] not in MARKS and any(map(is_value, cells[1:])))


def _is_marked(line: str, delimiter: str) -> bool:
    """As a comment. Excel's #N/A and a first column headed # are not."""
    if not line.startswith(MARKS):
        return False
    return not SPREADSHEET_ERROR.match(line) and (delimiter == " " or line[1:2] != delimiter)


def rows(
    text: str,
    delimiter: str,
    start: int = 0,
    is_comment: Callable[[str, str], bool] = _is_marked,
    comments: list[int] | None = None,
) -> Iterator[Row]:
    """Each row's line number and cells, leaving out blank rows and listing the comments."""

    def uncommented(lines: Iterable[str]) -> Iterator[str]:
        quoted = False
        for number, line in enumerate(lines, start + 1):
            if not quoted and line.startswith(MARKS) and is_comment(line, delimiter):
                if comments is not None:
                    comments.append(number)
                line = ""
            quoted ^= '"' in line and line.count('"') % 2 == 1
            yield line

    lines = (
        (line.strip(" ") for line in text.split("\n")) if delimiter == " " else io.StringIO(text)
    )
    reader = csv.reader(uncommented(lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {start + reader.line_num} cannot be read: {error}") from None


def sniff(text: str, delimiter: str | None, decimal: str | None) -> Dialect:
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter.
        delimiter, text = delimiter or hint[1], "#" + text
    # If no row below the first is without a mark, the marked ones are the data.
    plain = list(itertools.islice(re.finditer(r"(?m)^(?!#|%|//)[^\S\n]*+\S.*", text), 2))
    end = plain[0].end() if len(plain) == 1 and not re.search(r"\d", plain[0][0]) else len(text)
    unmarked = text[:end] + re.sub(r"(?m)^(#|%|//)(?=.*[,;\t|])", "x", text[end:])
    dialect = _guess(unmarked, delimiter or _delimiter(unmarked, decimal))
    if len(dialect.names) == 1:
        return dialect
    dialect = _sampled(dialect, text)
    above = text.split("\n", dialect.skip)[: dialect.skip]
    # With no header to end the comments, the first rows of data may have passed for some.
    bare = dialect.names[0] == "column1"
    while bare and above and above[-1].startswith(MARKS) and any(dialect.rows(above[-1], 0)):
        above.pop()
    return (
        dialect if len(above) == dialect.skip else _sampled(evolve(dialect, skip=len(above)), text)
    )


def headed(text: str, header: re.Match[str], delimiter: str | None) -> Dialect:
    """For a format that knows its header when it sees it."""
    start = text.rfind("\n", 0, header.start()) + 1
    line = text[start : text.index("\n", header.end() - 1)]
    delimiter = delimiter or delimiter_of(line)
    names = _names(next(rows(line, delimiter, is_comment=lambda *_: False))[1])
    return _sampled(Dialect(delimiter, names, text.count("\n", 0, start) + 1, []), text)


def delimiter_of(header: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", header)
    return next((each for each in "\t;|," if each in unquoted), " " if " " in unquoted else "\t")


def _sampled(dialect: Dialect, text: str) -> Dialect:
    body = "".join(text.split("\n", dialect.skip)[dialect.skip :])

    def sample(dialect: Dialect) -> list[list[str]]:
        return [cells for _, cells in itertools.islice(dialect.rows(body, dialect.skip), SAMPLE)]

    unmarked = sample(evolve(dialect, named_rows=False))
    if is_numbered([cells[0].strip() for cells in unmarked]):
        return evolve(dialect, sample=unmarked)
    dialect = evolve(dialect, named_rows=True)
    return evolve(dialect, sample=sample(dialect))


def _guess(text: str, delimiter: str) -> Dialect:
    found = list(itertools.islice(rows(text, delimiter), SAMPLE))
    if not found:
        raise ValueError("there is no data")
    width = _width(found)
    at = _first_full(found, width)
    line, first = found[at]
    later = [cells for _, cells in found[at + 1 :]]
    if len(first) == width - 1 and not any(map(is_value, first)):
        # Either each row ends with a delimiter, or R left its row names without a heading.
        first = ["", *first] if any(cells[-1].strip() for cells in later) else [*first, ""]
    if _is_header(first, later):
        return Dialect(delimiter, _names(first), line, later)
    names = _commented_names(text, line, delimiter, width) or [
        f"column{i + 1}" for i in range(width)
    ]
    return Dialect(delimiter, ["value"] if width == 1 else _names(names), line - 1, [first, *later])


def _names(cells: list[str]) -> list[str]:
    if len(cells) > MOST_COLUMNS:
        raise ValueError(f"there are {len(cells):,} columns, and the limit is {MOST_COLUMNS:,}")
    return [" ".join(name.split()) for name in cells]


def _is_datum(cell: str) -> bool:
    """A value, or what stands in for one."""
    cell = cell.strip()
    return bool(cell) and (cell in MISSING or is_value(cell) or bool(SPREADSHEET_ERROR.match(cell)))


def _is_header(first: list[str], later: list[list[str]]) -> bool:
    """It has a word above numbers, or no data at all, or pandas' default names."""
    if not any(map(_is_datum, first)) or first == ["", *map(str, range(len(first) - 1))]:
        return True
    return any(
        any(i < len(cells) and is_value(cells[i]) for cells in later[-9:])
        for i, cell in enumerate(first)
        if cell.strip() and not _is_datum(cell)
    )


def _delimiter(text: str, decimal: str | None) -> str:
    for candidate in filter(text.__contains__, "\t;|, "):
        found = list(itertools.islice(rows(text, candidate), SAMPLE))
        later = [cells for _, cells in found[len(found) // 2 :]]
        if not found or _width(found) == 1 or not any(is_value(c) for r in later for c in r):
            continue
        lines = [candidate.join(cells) for cells in later]
        if _are_single_cells(lines, candidate, [cells for _, cells in found]):
            break
        if (
            candidate == ","
            and _width(found) == 2
            and not _commented_names(text, found[0][0], ",", 2)
        ):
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
        if candidate == " " and len(found[0][1]) == 1 and is_number(lines[-1]):
            break
        return candidate
    return "\t"


def _are_single_cells(lines: list[str], mark: str, found: list[list[str]]) -> bool:
    """A date with its time is one cell, and so is "12,50 €". "08:00,40" is two, unless headed."""
    if not all(is_value(line) and not is_number(line) for line in lines):
        return False
    headings = [len(cells) for cells in found if not any(map(is_value, cells))]
    return mark == " " or (max(headings) == 1 if headings else ":" not in lines[0])


def _width(found: list[Row]) -> int:
    later = [cells for _, cells in found if not is_word(cells[0])] or [found[0][1]]
    return Counter(map(len, later[len(later) // 2 :])).most_common(1)[0][0]


def _first_full(found: list[Row], width: int) -> int:
    """The header or else the first data. Titles above it fill fewer cells."""
    if width == 1:
        values = (i for i, (_, cells) in enumerate(found) if _is_datum(cells[0]))
        at = max(next(values, 1) - 1, 0)
        # A spoilt first value, such as "?" or "about 3.5", is not the heading.
        spoilt = re.search(r"^\W+$|\d[.,]\d+$", found[at][1][0])
        return at - 1 if at and spoilt else at
    fitting = [i for i, (_, cells) in enumerate(found[:50]) if len(cells) >= width - 1]

    def fullness(index: int) -> float:
        """A header may leave its first cell, that of an index, empty."""
        cells = found[index][1]
        return min(sum(bool(cell.strip()) for cell in cells) + (not cells[0].strip()), width)

    words = [i for i in fitting if not any(map(is_value, found[i][1]))]
    data = [i for i in fitting if i not in words and len(found[i][1]) == width]
    # Words below a row of numbers are a header only if they fill more cells than it does.
    above = [i for i in words if all(j > i or fullness(j) < fullness(i) for j in data)]
    least = min(2, max(map(fullness, data), default=2))
    above = [i for i in above if fullness(i) >= least]
    return max(above, key=fullness) if above else next(iter(data), 0)


def _commented_names(text: str, line: int, delimiter: str, width: int) -> list[str] | None:
    """numpy writes its header as a comment."""
    above = text.split("\n", line)[line - 2] if line > 1 else ""
    if not above.startswith(("#", "%")):
        return None
    names = next(rows(above.lstrip("#% "), delimiter), (0, []))[1]
    return names if len(names) == width and not any(map(is_number, names)) else None
