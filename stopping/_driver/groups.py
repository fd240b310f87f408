"""Splitting the rows of one run into groups, by the values of some variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve

from .._accumulators import Collector, Summary
from .._accumulators.rows import after
from ..protocol import Array, Block, Plan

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


class Splitter:
    """A `Collector` for each group. A tour with no rows in a group does not count for it."""

    def __init__(
        self,
        plan: Plan,
        by: Sequence[str],
        collector: Callable[[Key, Summary | None], Collector],
        start: Mapping[Key, Summary],
        warmup: int,
    ) -> None:
        self._plan, self._by, self._collector, self._warmup = plan, by, collector, warmup
        self._groups = {key: collector(key, each) for key, each in start.items() if key != WHOLE}
        self.whole = collector(WHOLE, start.get(WHOLE))

    def add(self, block: Block) -> None:
        if not self._by:
            self.whole.add(block)
            return
        keys, codes = _codes(block, self._by, self._plan.sequential)
        check_count(len({*self._groups, *keys} - {UNKNOWN}), self._by)
        block = self._splittable(block)
        if len(self._plan.strata) > 1:
            self._mask(block, keys, codes)
            return
        seen = self.whole.counts.observations
        self.whole.add(block)
        if (left := self._warmup - seen) > 0:
            first = len(block) * left // max(self.whole.counts.observations - seen, left)
            block, codes = after(block, first), codes[first:]
        for key, part in self._split(block, keys, codes):
            if key not in self._groups:
                self._groups[key] = self._collector(key, None)
            self._groups[key].add(part)

    def summaries(self) -> dict[Key, Summary]:
        return {WHOLE: self.whole.summary()} | {k: v.summary() for k, v in self._groups.items()}

    def _splittable(self, block: Block) -> Block:
        """Less what holds of all the rows only: a group selects, and so shifts a control's mean."""
        if block.weights is not None:
            raise ValueError(
                "by cannot split rows that have likelihood ratios; ask for a ratio of totals, or "
                "for a proportion with a condition"
            )
        values = {
            k: v for k, v in {**block.values, **block.plain}.items() if v.dtype.kind in "biuf"
        }
        block = evolve(block, values=values, plain={})
        if self._plan.sequential and block.times is None:  # A cycle is counted in all the rows.
            block = evolve(block, times=self.whole.counts.observations + np.arange(len(block)) + 1)
        if block.control_rows is None or not set(self._by) <= set(self._plan.exogenous):
            return evolve(block, controls={}, control_rows=None)
        return block

    def _mask(self, block: Block, keys: Sequence[Key], codes: Array) -> None:
        """Strata are weighed by how often each falls in a group, so there every run counts.

        The whole is kept as a group with no rows, from which each new one starts.
        """
        for key in keys:
            if key not in self._groups:
                self._groups[key] = self._collector(key, self.whole.summary())
        numbers = {key: code for code, key in enumerate(keys)}
        for key, collector in [*self._groups.items(), (WHOLE, self.whole)]:
            inside = codes == numbers.get(key, -1)
            values = {name: np.where(inside, each, np.nan) for name, each in block.values.items()}
            collector.add(evolve(block, values=values))

    def _split(
        self, block: Block, keys: Sequence[Key], codes: Array
    ) -> Iterator[tuple[Key, Block]]:
        """One radix sort serves all the groups, so the cost is linear in the rows."""
        ends, booked = block.ends, block.control_rows
        members = dict(zip(keys, _members(codes, len(keys)), strict=True))
        entries = {}
        if booked is not None:
            entries = dict(zip(keys, _members(codes[booked], len(keys)), strict=True))
        tours, ending = None, set()
        if ends is not None:
            tours = np.repeat(np.arange(len(ends) + 1), np.diff(ends, prepend=0, append=len(codes)))
            ending = {k for k, each in self._groups.items() if len(ends) and each.counts.unfinished}
        for key in dict.fromkeys([*keys, *ending]):
            rows = members.get(key, codes[:0])
            if not (len(rows) or key in ending):
                continue
            part = Block(
                {name: array[rows] for name, array in block.values.items()},
                levels=block.levels,
                durations=None if block.durations is None else block.durations[rows],
                times=None if block.times is None else block.times[rows],
                positions=None if block.positions is None else block.positions[rows],
            )
            if booked is not None and key in entries:
                controls = {name: array[entries[key]] for name, array in block.controls.items()}
                at = np.searchsorted(rows, booked[entries[key]])
                part = evolve(part, controls=controls, control_rows=at)
            if ends is not None and tours is not None:
                # Tour 0 may have begun in an earlier block, and the last is still in progress.
                changes = np.flatnonzero(np.diff(tours[rows], prepend=0, append=len(ends)))
                own = changes if key in ending else changes[changes > 0]
                counted = len(own) if block.observations == len(ends) else None
                part = evolve(part, ends=own, observations=counted)
            yield key, part


def _members(codes: Array, count: int) -> list[Array]:
    """For each code, the places where it stands, in order."""
    sizes = np.bincount(codes, minlength=count)
    return np.split(np.argsort(codes, kind="stable"), sizes.cumsum())[:count]


def _codes(block: Block, by: Sequence[str], sequential: bool) -> tuple[list[Key], Array]:
    """The keys in a block, and each row's number among them."""
    if not len(block):
        return [], np.empty(0, np.uint16)
    if absent := [name for name in by if name not in block.values]:
        if sequential:  # Its variables may take turns.
            return [UNKNOWN], np.zeros(len(block), np.uint16)
        raise unknown_variable(absent, block.values)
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
    return list(keys), np.repeat(np.uint16(codes)[numbered], np.diff(starts, append=len(block)))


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
