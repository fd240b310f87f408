"""Strict JSON has no NaN and no infinity, so they are set aside and later put back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np


def strict(record: Any) -> dict[str, Any]:
    """A record as JSON data. Its ``non_finite`` says, by JSON pointer, what each None was."""
    aside: dict[str, str] = {}

    def convert(value: Any, at: str) -> Any:
        if attrs.has(type(value)):
            value = attrs.asdict(value, recurse=False)
        if isinstance(value, Mapping):
            return {key: convert(each, _pointer(at, key)) for key, each in value.items()}
        if isinstance(value, tuple | list):
            return [convert(each, _pointer(at, i)) for i, each in enumerate(value)]
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            aside[at] = repr(value)
            return None
        return value

    return convert(record, "") | {"non_finite": aside}


def restored(value: Any, aside: Mapping[str, str], at: str = "") -> Any:
    if isinstance(value, Mapping):
        return {key: restored(each, aside, _pointer(at, key)) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [restored(each, aside, _pointer(at, i)) for i, each in enumerate(value)]
    return float(aside[at]) if value is None and aside.get(at) in ("nan", "inf", "-inf") else value


def _pointer(parent: str, key: object) -> str:
    """As in RFC 6901."""
    return f"{parent}/{str(key).replace('~', '~0').replace('/', '~1')}"
