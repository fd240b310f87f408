"""OMNeT++ output vector files, as in the appendix "Result File Formats" of its manual.

``run`` starts a run, and ``itervar`` gives one of its settings. ``vector ID MODULE NAME COLUMNS``
declares a vector anywhere before its data, and ``attr`` lines describe what they follow. A data
line has the vector's ID and then its columns: E for the event, T for the time, V for the value.
"""

from __future__ import annotations

import io
import itertools
import re
import shlex
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import Factory, define

from ....protocol import Array
from ..tables import cells
from ..tables.chunk import Chunk, hold
from ..tables.pieces import Text
from ..tables.reading import room_for
from ..tables.table import Table, Traits

TIME = "time"
_START = re.compile(r"(?:\s*#.*\n)*\s*(?:version \d+\s*\n\s*run |vector \d+\s)")
_ENTRY = re.compile(r"\n((?:run|itervar|vector|attr interpolationmode)\s.*)")


@define(eq=False)
class _Vector:
    module: str
    name: str
    columns: str
    level: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """From the shortest to the fullest. A recorded statistic's name ends in ":vector"."""
        short = self.name.removesuffix(":vector")
        return short, self.name, f"{self.module}.{short}", f"{self.module}.{self.name}"


@define
class _Run:
    settings: dict[str, str] = Factory(dict)
    vectors: dict[int, _Vector] = Factory(dict)


def read(text: Text) -> Table | None:
    return Vectors(text) if _START.match(text.head) else None


class Vectors(Table):
    """A column for each vector, and a row for each value recorded."""

    def __init__(self, text: Text) -> None:
        self._text, self.reading, self.room = text, text.reading, room_for(text.path)
        if not text.rereadable:
            raise ValueError("a vector may be declared on any line, so give the file, not a pipe")
        self._runs = _declarations(text)
        vectors = [vector for run in self._runs for vector in run.vectors.values()]
        if not vectors:
            raise ValueError("this OMNeT++ result file has no vectors; give the .vec file")
        self._modules: dict[str, set[str]] = {}
        for vector in vectors:
            for name in vector.names:
                self._modules.setdefault(name, set()).add(vector.module)
        self._settings = list(dict.fromkeys(name for run in self._runs for name in run.settings))
        self.names = list(dict.fromkeys([*self._modules, *self._settings, TIME]))
        own = (next(k for k in each.names if len(self._modules[k]) == 1) for each in vectors)
        self.traits = Traits(
            several_runs=sum(bool(run.vectors) for run in self._runs) > 1,
            outputs=list(dict.fromkeys(own)),
            clock=TIME,
            levels=frozenset(name for each in vectors if each.level for name in each.names),
            sparse=True,
        )

    def sample(self, name: str) -> list[str]:
        return [run.settings[name] for run in self._runs if name in run.settings]

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True
    ) -> Iterator[Chunk]:
        names = list(dict.fromkeys([*numbers, *labels]))
        for name in names:
            if len(modules := sorted(self._modules.get(name, ()))) > 1:
                hint = f"{len(modules)} modules; name one, such as '{modules[0]}.{name}'"
                if TIME in numbers and name in self.traits.levels:
                    raise ValueError(f"levels cannot be pooled, and {name!r} is in {hint}")
                self.reading.note(f"{name!r} was pooled over {hint}.")
        for index, parts in itertools.groupby(self._data(), key=lambda part: part[0]):
            run = self._runs[index]
            used = {k: v for k, v in run.vectors.items() if not set(v.names).isdisjoint(names)}
            chunks = (_values(run, used, names, numbers, *part) for part in parts)
            if len(used) < 2:
                yield from chunks
            # Each vector is written in blocks of its own, so only its own times are in order.
            elif whole := hold(chunks, self.room, "merging the vectors", "ask for one at a time"):
                yield whole.take(np.argsort(whole.columns[TIME], kind="stable"))

    def _data(self) -> Iterator[tuple[int, int, Array]]:
        """The run, the first line's number, and the numbers on each line."""
        run, line = 0, 1
        for piece in self._text.pieces():
            for index, part in enumerate(re.split(rb"(?=\nrun\s)", b"\n" + piece[:-1])):
                run += index > 0
                if re.search(rb"\n\d", part):
                    yield run, line, _numbers(re.sub(rb"\n[^\d\n].*", b"\n", part)[1:], line)
                line += part.count(b"\n")


def _declarations(text: Text) -> list[_Run]:
    """The first run is of whatever comes before any ``run`` line, as in old files."""
    runs, vector, left = [_Run()], None, (most := room_for(text.path) // 500)
    for piece in text.more():
        entries = _ENTRY.findall("\n" + piece)
        if (left := left - len(entries)) < 0:
            raise ValueError(
                f"there are over {most:,} declarations, the limit for this file's size"
            )
        for entry in entries:
            try:
                kind, *words = shlex.split(entry) if '"' in entry else entry.split()
                if kind == "run":
                    runs.append(_Run())
                elif kind == "itervar":
                    runs[-1].settings[words[0]] = words[1].strip('"')
                elif kind == "vector":
                    columns = words[3] if words[3:] and words[3] != "1" else "TV"
                    if sorted(columns.replace("E", "", 1)) != ["T", "V"]:
                        raise ValueError
                    runs[-1].vectors[int(words[0])] = vector = _Vector(words[1], words[2], columns)
                elif vector:
                    vector.level = words[1] == "sample-hold"
            except (ValueError, IndexError):
                raise ValueError(f"cannot read the declaration {entry[:100]!r}") from None
    return runs


def _numbers(lines: bytes, start: int) -> Array:
    """A row for each line: infinity where a line ends early, so that it is told from NaN."""
    rows = [line.split() for line in io.BytesIO(lines)]
    short = [b"inf"] * 4
    try:
        flat = itertools.chain.from_iterable((row + short)[:4] for row in rows)
        return np.fromiter(map(float, flat), float, 4 * len(rows)).reshape(-1, 4)
    except ValueError:
        at = next(i for i, row in enumerate(rows) if not all(map(_is_float, row)))
        raise ValueError(f"line {start + at} has text among its numbers") from None


def _is_float(word: bytes) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _values(
    run: _Run,
    used: dict[int, _Vector],
    names: Sequence[str],
    numbers: Sequence[str],
    index: int,
    start: int,
    data: Array,
) -> Chunk:
    rows = np.flatnonzero(np.isin(data[:, 0], list(used)))
    ids, codes = np.unique(data[rows, 0], return_inverse=True)
    vectors = [used[int(each)] for each in ids]

    def column(letter: str) -> Array:
        places = np.array([1 + vector.columns.index(letter) for vector in vectors], dtype=int)
        return data[rows, places[codes]]

    values, columns = column("V"), {TIME: column("T")}
    chunk = Chunk(columns, rows + start, run=index)
    if (bad := np.isinf(values) | ~np.isfinite(columns[TIME])).any():
        raise ValueError(f"{chunk.place(int(bad.argmax()))} is cut short, or is not finite")
    for name in names:
        if name in run.settings:
            label = cells.label(run.settings[name])
            if name in numbers and isinstance(label, str):
                raise ValueError(f"{name!r} is {label!r}, which is not a number")
            columns[name] = np.full(len(rows), label, object if isinstance(label, str) else float)
        elif name != TIME:
            own = np.array([name in vector.names for vector in vectors], dtype=bool)
            columns[name] = np.where(own[codes], values, np.nan)
    return chunk
