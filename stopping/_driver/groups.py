"""The keys of groups: the values of the ``by`` variables."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..protocol import Array, Block

Key: TypeAlias = Any
"""Text, a number, or a tuple of them."""
WHOLE: Key = ()
"""The run itself. If it has groups, it keeps only what they share."""
UNKNOWN: Key = None
"""The rows that lack a value to be grouped by."""
MOST_GROUPS = 1000


def key_of(value: Any) -> Key:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str):
        return value or UNKNOWN
    if math.isnan(value):
        return UNKNOWN
    return int(value) if float(value).is_integer() else float(value)


def in_order(keys: Collection[Key]) -> list[Key]:
    """Numbers from the least up, then text."""

    def rank(key: Key) -> list[tuple[bool, Any]]:
        return [(isinstance(each, str), each) for each in (key if type(key) is tuple else [key])]

    return sorted((key for key in keys if key not in (WHOLE, UNKNOWN)), key=rank)


def check_count(count: int, by: Sequence[str]) -> None:
    if count > MOST_GROUPS:
        raise ValueError(
            f"by={by[0] if len(by) == 1 else list(by)!r} makes over {MOST_GROUPS:,} groups; "
            "it is for variables with few values"
        )


def keys_of(block: Block, by: Sequence[str]) -> tuple[list[Key], Array]:
    """The keys in a block, and each row's number among them."""
    if not len(block):
        return [], np.empty(0, np.uint16)
    if any(name not in block.values for name in by):
        return [UNKNOWN], np.zeros(len(block), np.uint16)
    columns = [block.values[name] for name in by]
    # Rows of one group mostly come together, so only the first of each stretch is looked at.
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    starts = np.append(0, np.flatnonzero(changes) + 1)
    numbered = np.zeros(len(starts), np.int64)
    for column in columns:
        combined = numbered * len(starts) + _numbered(column[starts])
        _, first, numbered = np.unique(combined, return_index=True, return_inverse=True)
    keys: dict[Key, int] = {}
    codes = []
    for row in starts[first]:
        key = tuple(key_of(column[row]) for column in columns)
        key = UNKNOWN if UNKNOWN in key else key if len(by) > 1 else key[0]
        codes.append(keys.setdefault(key, len(keys)))
        check_count(len(keys) - 1, by)
    return list(keys), np.repeat(
        np.array(codes, np.uint16)[numbered], np.diff(starts, append=len(block))
    )


def _numbered(values: Array) -> Array:
    if values.dtype != object:
        return np.unique(values, return_inverse=True)[1]
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(each, len(numbers)) for each in values.tolist()])


def unknown_variable(by: Sequence[str], variables: Collection[str]) -> ValueError:
    others = [name for name in variables if name not in by]
    return ValueError(
        f"cannot group by {' and '.join(map(repr, by))}: no row so far has a value for that, "
        f"only for {others}"
    )
