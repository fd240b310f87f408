"""Checks of the parameters of models."""

from __future__ import annotations

import math
import numbers
from typing import Any


def number(name: str, value: Any, *, least: float = 0.0, strictly: bool = True) -> float:
    """A finite number above `least` or, unless `strictly`, equal to it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not least <= (found := float(value)) < math.inf or (strictly and found == least):
        bound = f"{'above' if strictly else 'at least'} {least:g}"
        raise ValueError(f"{name} must be finite and {bound}, not {value}")
    return found


def whole(name: str, value: Any, least: int) -> int:
    if not number(name, value, least=least, strictly=False).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(value)
