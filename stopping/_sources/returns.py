"""The many shapes in which a user's function may return its outputs."""

from __future__ import annotations

import dataclasses
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sized
from typing import Any

import numpy as np

UNNAMED = "value"
_SINGLE = (float, int, np.generic, str, bytes, type(None))


def by_name(output: Any, asked: Collection[str]) -> Mapping[str, Any]:
    """Whatever a function returned, as a mapping. `asked` holds the texts of the metrics."""
    if isinstance(output, _SINGLE) or (isinstance(output, np.ndarray) and not output.dtype.names):
        return {UNNAMED: output}
    if (fields := _fields(output)) is not None:
        return fields
    if hasattr(output, "columns"):
        return {str(name): output[name] for name in output.columns}
    if isinstance(output, np.ndarray):
        return {name: output[name] for name in output.dtype.names or ()}
    if hasattr(output, "items"):
        return _of_series(output, asked)
    if isinstance(output, tuple):
        raise TypeError(
            f"the function returned the tuple {reprlib.repr(output)}; return a dict to name "
            "several outputs, or a list for many values of one"
        )
    if not is_many(output) or hasattr(output, "ndim"):
        return {UNNAMED: output}
    items = list(output)
    if not items or _fields(items[0]) is None:
        return {UNNAMED: items}
    records = [_fields(each) or {} for each in items]
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name) for record in records] for name in names}


def is_many(value: Any) -> bool:
    if isinstance(value, _SINGLE):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def is_empty(outputs: Mapping[str, Any]) -> bool:
    return all(
        is_many(each) and isinstance(each, Sized) and not len(each) for each in outputs.values()
    )


def _fields(record: Any) -> Mapping[str, Any] | None:
    if isinstance(record, Mapping):
        return record
    if hasattr(record, "_asdict"):
        return record._asdict()
    if dataclasses.is_dataclass(record):
        return {each.name: getattr(record, each.name) for each in dataclasses.fields(record)}
    return None


def _of_series(series: Any, asked: Collection[str]) -> Mapping[str, Any]:
    """An index of texts names outputs, unless the metrics want the series as a whole."""
    labels = list(series.keys()) if hasattr(series, "keys") else [k for k, _ in series.items()]
    own = name if isinstance(name := getattr(series, "name", None), str) else UNNAMED
    wanted = [name for name in (own, UNNAMED) if any(name in text for text in asked)]
    named = labels and all(isinstance(label, str) for label in labels)
    if named and (not wanted or any(label in text for label in labels for text in asked)):
        return dict(series.items())
    return dict.fromkeys(wanted or [own], series)
