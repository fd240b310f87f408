"""Opening any kind of data as a table of named columns."""

from __future__ import annotations

import functools
import glob
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from ..tables.memory import table_of
from ..tables.pieces import Text, text_of
from ..tables.reading import Reading
from ..tables.spellings import is_value
from ..tables.table import Table
from ..tables.text import TextTable
from . import arena, jaamsim, jsonlines, mesa, netlogo, omnetpp, parquet, several, workbook

_TEXT_FORMATS = (jsonlines, omnetpp, netlogo, jaamsim, arena)
"""Each has a `read`, which gives None for text that is not its own."""


def open_table(data: Any, reading: Reading, suits: Callable[[Table], bool] | None = None) -> Table:
    """`suits` says whether a table has what is asked for, which may settle a choice of sheet."""
    one = functools.partial(_one, reading=reading, suits=suits)
    if isinstance(data, str | os.PathLike):
        path = os.fspath(data)
        matches = [] if os.path.exists(path) else glob.glob(path)
        if matches or os.path.isdir(path):
            return several.of_paths(sorted(matches, key=several.natural) or [path], one, reading)
    elif isinstance(data, list | tuple) and data:
        if all(isinstance(each, str | os.PathLike) and not is_value(str(each)) for each in data):
            return several.of_paths(list(map(os.fspath, data)), one, reading)
        if _are_runs(data):
            return several.of_runs(data, one, reading)
        if getattr(data[0], "ndim", 0) == 1 and len(data[0]) > max(len(data), 20):
            reading.note(
                "Arrays of one length were read as the rows of a table. If each is a replication, "
                "give a list of data frames."
            )
    return one(data)


def _are_runs(items: Any) -> bool:
    """Frames, or series of different lengths. Those of one length are the rows of an array."""
    if all(hasattr(each, "columns") for each in items):
        return True
    series = all(isinstance(each, list) or getattr(each, "ndim", 0) == 1 for each in items)
    return series and len(set(map(len, items))) > 1


def _one(data: Any, reading: Reading, suits: Callable[[Table], bool] | None) -> Table:
    path = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    start = b""
    if path and path != "-" and os.path.isfile(path):
        with open(path, "rb") as file:
            start = file.read(4)
    if path and start == b"PK\x03\x04":
        return workbook.read(path, reading, _of_text, suits)
    if reading.sheet is not None:
        raise ValueError(f"sheet {reading.sheet!r} was asked for, but this is no .xlsx workbook")
    if path is None:
        return _reshaped(table_of(data, reading))
    if start == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"{path!r} is an old or a locked Excel file; save it as .xlsx or .csv")
    if start == b"PAR1":
        return _reshaped(parquet.ParquetTable(path, reading))
    if path.lower().endswith(".npy"):
        try:
            return _reshaped(table_of(np.load(path, mmap_mode="r", allow_pickle=False), reading))
        except (ValueError, EOFError) as error:
            raise ValueError(f"{path!r} is not a whole .npy array of numbers") from error
    return _of_text(text_of(path, reading))


def _of_text(text: Text) -> Table:
    found = filter(None, (each.read(text) for each in _TEXT_FORMATS))
    return _reshaped(next(found, None) or TextTable(text))


def _reshaped(table: Table) -> Table:
    """Some formats are known by their columns, whatever holds them."""
    return arena.turned(table) or mesa.batch(table) or table
