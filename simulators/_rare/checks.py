"""Checks of the arguments that the rare-event models share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._checks import number, whole

MOST_STATES = 10**6
LEAST_LOG = math.log(1e-300)


def states(name: str, value: Any, least: int, most: int = MOST_STATES) -> int:
    if (count := whole(name, value, least)) > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value}")
    return count


def probability(name: str, value: Any) -> float:
    if number(name, value) >= 1:
        raise ValueError(f"{name} must be below 1, not {value}")
    return float(value)


def sequence(name: str, values: Any, wanted: str) -> tuple[Any, ...]:
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be {wanted}, not {values!r}")
    return tuple(values)


def pair(tilt: Any, meaning: str) -> tuple[Any, Any]:
    wanted = f"True, False or a pair ({meaning})"
    if len(both := sequence("tilt", tilt, wanted)) != 2:
        raise ValueError(f"tilt must be {wanted}, not {len(both)} values")
    return both[0], both[1]


def tilted_rates(tilt: Any, meaning: str) -> bool | tuple[float, float]:
    if isinstance(tilt, bool | np.bool_):
        return bool(tilt)
    first, second = pair(tilt, meaning)
    return number("tilt[0]", first), number("tilt[1]", second)


def representable(log_bound: float, event: str) -> None:
    """Refuse an event whose likelihood ratios would all round to zero."""
    if log_bound < LEAST_LOG:
        raise ValueError(
            f"the probability of {event} is of the order of 1e{log_bound / math.log(10):.0f}, "
            "too small for floating point, which ends near 1e-300"
        )
