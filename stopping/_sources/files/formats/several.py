"""Several files or frames as one table, each of them a replication."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from ..tables import cells
from ..tables.chunk import Chunk
from ..tables.reading import Reading
from ..tables.summaries import is_word
from ..tables.table import SAMPLE, Derived, Table, folded

FILE, SERIES = "file", "file_series"
_RUN = "run|rep|replication|seed"
_ENDINGS = (
    ".vec",
    ".csv",
    ".tsv",
    ".parquet",
    ".jsonl",
    ".ndjson",
    ".xlsx",
    ".npy",
    ".dat",
    ".json",
    ".txt",
    ".out",
    ".log",
)
"""Of data files. Between kinds that are as common in a folder, the earlier wins."""


def of_paths(paths: Sequence[str], opener: Callable[[Any], Table], reading: Reading) -> Table:
    files = [each for path in paths for each in _files(path, reading)]
    [(commonest, count)] = Counter(map(os.path.realpath, files)).most_common(1)
    if count > 1:
        raise ValueError(f"{commonest!r} is given twice, and would count as two replications")
    if len(files) == 1:
        with within(repr(files[0])):
            return opener(files[0])
    root = os.path.commonpath([os.path.dirname(os.path.abspath(each)) for each in files])
    names = [Path(os.path.relpath(each, root)).as_posix() for each in files]
    stems = [re.sub(r"(\.[a-z]\w*)?(\.gz)?$", "", name, count=1) for name in names]
    labels = {FILE: stems if len(set(stems)) == len(stems) else names}
    series = _series(stems)
    if 1 < len(set(series)) < len(series):
        labels[SERIES] = series
        counts = Counter(series)
        odd = [name for name, each in zip(names, series, strict=True) if counts[each] == 1]
        if 0 < 2 * len(odd) < len(names):
            reading.note(
                f"Counted, though not named like the other files: {_listed(odd)}. To leave out a "
                "summary or a copy, give a pattern such as 'run*.csv'."
            )
    return Stack(dict(zip(map(repr, files), files, strict=True)), labels, opener)


def _series(stems: Sequence[str]) -> list[str]:
    """The names less the number of the run: that which is called so, or else the last."""
    named = [re.sub(rf"(?i)(?<![a-z])({_RUN})[-_ =]?\d+", r"\1", stem) for stem in stems]
    if len(set(named)) < len(stems) and any(re.search(rf"(?i)({_RUN}).*\d", k) for k in named):
        return named
    return [re.sub(r"[-_ ./]*\d+(?=\D*$)", "", stem) for stem in stems]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:3])) + f" and {len(names) - 3} more" * (len(names) > 3)


def of_runs(runs: Sequence[Any], opener: Callable[[Any], Table], reading: Reading) -> Table:
    parts = {f"item {index}": run for index, run in enumerate(runs) if len(run)}
    if len(parts) < len(runs):
        reading.note(f"Left out for being empty: {len(runs) - len(parts):,} of the list's runs.")
    return Stack(parts, {}, opener) if parts else opener([])


def natural(path: str) -> list[Any]:
    """The order in which run2 comes before run10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", path))]


class Stack(Derived):
    def __init__(
        self,
        parts: Mapping[str, Any],
        labels: Mapping[str, Sequence[str]],
        opener: Callable[[Any], Table],
    ) -> None:
        """`parts` are the data by a name for errors; `labels`, columns with a value for each."""
        self._parts, self._opener = parts, opener
        self._first: list[Table] = []
        for origin, data in list(parts.items())[:20]:  # A file may have a single row.
            with within(origin):
                self._first.append(opener(data))
            if sum(len(each.sample(each.names[0])) for each in self._first) >= SAMPLE:
                break
        super().__init__(self._first[0])
        self._labels = {k: values for k, values in labels.items() if k not in self.names}
        self.names = [*self.names, *self._labels]
        outputs = self.traits.outputs or (self.source.names if self._labels else None)
        self.traits = evolve(self.traits, several_runs=True, outputs=outputs)

    def sample(self, name: str) -> list[str]:
        if name in self._labels:
            return list(self._labels[name][:SAMPLE])
        tables = (table for table in self._first if name in table.names)
        return [cell for table in tables for cell in table.sample(name)][:SAMPLE]

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True
    ) -> Iterator[Chunk]:
        run = 0
        for index, (origin, data) in enumerate(self._parts.items()):
            if index and self.reading.late():
                return
            with within(origin), self.reading.within(origin):
                table = self._first[index] if index < len(self._first) else self._opener(data)
                own = self._own_names(table, [*numbers, *labels])
                if lacking := [name for name in numbers if name not in own]:
                    raise ValueError(f"it has no column {lacking[0]!r}")
                if twice := [k for k in numbers if table.names.count(own[k]) > 1]:
                    raise ValueError(f"it has more than one column {twice[0]!r}")
                asked = [own[k] for k in numbers], [own[k] for k in labels if k in own]
                last = None
                for chunk in table.chunks(*asked, strict=strict):
                    run, last = run + (chunk.run != last), chunk.run
                    columns = {name: chunk.columns[column] for name, column in own.items()}
                    columns |= {k: self._constant(k, index, chunk) for k in labels if k not in own}
                    yield Chunk(columns, chunk.lines, f"{origin}, {chunk.unit}", run)

    def _own_names(self, table: Table, names: Sequence[str]) -> dict[str, str]:
        spellings = {folded(name): name for name in table.names}
        found = {k: k if k in table.names else spellings.get(folded(k)) for k in names}
        return {name: own for name, own in found.items() if own is not None}

    def _constant(self, name: str, index: int, chunk: Chunk) -> Any:
        label = self._labels[name][index] if name in self._labels else ""
        return cells.decoded(np.zeros(len(chunk), int), [label])


def _files(path: str, reading: Reading) -> list[str]:
    """Of a folder: those of the commonest kind of data, from its subfolders if it has none."""
    if not os.path.isdir(path):
        return [path]
    for pattern in ("*", "**/*"):
        found = [each for each in Path(path).glob(pattern) if _is_shown(each, path)]
        kinds = Counter(_ending(each) for each in found if _ending(each) in _ENDINGS)
        if kinds:
            break
    else:
        raise ValueError(f"the folder {path!r} has no files that end in {', '.join(_ENDINGS)}")
    kind = max(kinds, key=lambda each: (kinds[each], -_ENDINGS.index(each)))
    taken = {str(each) for each in found if _ending(each) == kind}
    taken = {each for each in taken if not is_word(Path(each).stem)} or taken
    if others := sorted(each.name for each in found if str(each) not in taken):
        reading.note(f"Of the folder's files, these were not read: {_listed(others)}.")
    inner = [each.name for each in Path(path).glob("[!.]*") if each.is_dir()]
    if inner and pattern == "*":
        reading.note(f"The folder's subfolders were not read: {_listed(sorted(inner))}.")
    return sorted(taken, key=natural)


def _is_shown(file: Path, folder: str) -> bool:
    """Not hidden, nor the lock file of an open workbook."""
    parts = file.relative_to(folder).parts
    return file.is_file() and not any(part.startswith((".", "~$")) for part in parts)


def _ending(file: Path) -> str:
    return Path(file.name.lower().removesuffix(".gz")).suffix


@contextmanager
def within(origin: str) -> Iterator[None]:
    """Errors say which file they are about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(str(error) if origin in str(error) else f"{origin}: {error}") from None
