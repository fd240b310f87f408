"""A result to and from JSON data. The records' names and annotations are the stored format."""

from __future__ import annotations

import functools
import reprlib
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import attrs

from . import plain
from .records import Result

FORMAT = 1
_hints = functools.cache(get_type_hints)


def write(result: Result) -> dict[str, Any]:
    headline = {"format": FORMAT, "converged": result.converged, "reason": result.reason}
    return headline | plain.strict(result)


def read(data: Mapping[str, Any]) -> Result:
    if not isinstance(data, Mapping):
        raise TypeError(f"a stored result is a dict, as from json.load, not {reprlib.repr(data)}")
    version = data.get("format")
    if type(version) is not int or version < 1:
        raise ValueError(f"this is not a stored result: its 'format' is {reprlib.repr(version)}")
    if version > FORMAT:
        raise ValueError(
            f"the result has format {version}, newer than {FORMAT}; upgrade stopping to read it"
        )
    aside = _typed(data.get("non_finite", {}), Mapping[str, str], "non_finite")
    result = _typed(plain.restored(data, aside), Result, "result")
    if data.get("converged") is not result.converged:
        raise _damaged(f"'converged' does not agree with the reason {result.reason!r}")
    return result


def _typed(value: Any, hint: Any, at: str) -> Any:
    """Build what the annotation describes. Unknown keys are left, so that a format can grow."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is UnionType:
        return None if value is None and NoneType in parts else _typed(value, parts[0], at)
    if attrs.has(hint) and isinstance(value, Mapping):
        fields = _hints(hint)
        if missing := [name for name in fields if name not in value]:
            raise _damaged(f"{at} lacks {missing[0]!r}")
        return hint(**{k: _typed(value[k], fields[k], f"{at}.{k}") for k in fields})
    if origin is Mapping and isinstance(value, Mapping):
        return {_typed(k, str, at): _typed(v, parts[1], f"{at}[{k!r}]") for k, v in value.items()}
    if origin is tuple and isinstance(value, list):
        parts = parts[:1] * len(value) if parts[-1] is ... else parts
        if len(parts) == len(value):
            return tuple(_typed(value[i], part, f"{at}[{i}]") for i, part in enumerate(parts))
    if origin is Literal and value in parts:
        return value
    if type(value) is hint or (hint is float and type(value) is int):
        return value
    raise _damaged(f"{at} cannot be {reprlib.repr(value)}")


def _damaged(how: str) -> ValueError:
    return ValueError(f"the stored result is damaged: {how}")
