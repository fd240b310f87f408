"""Sharing out the rows of one run among its groups."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from .._accumulators import Collector, Summary
from .._accumulators.rows import after
from ..protocol import Array, Block, Plan
from .groups import UNKNOWN, WHOLE, Key, check_count, keys_of

WORTH_A_VISIT = 4096
"""Blocks are held until they have so many rows for each group, which keeps the cost linear."""
UNCOUNTED = 256
"""The groups to allow for before any has been seen."""


class Splitter:
    """A `Collector` for each group. A tour with no rows in a group does not count for it.

    The `warmup` of a long run is counted in all its rows, so it is dropped here.
    """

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
        self._held: list[Block] = []
        self.whole = collector(WHOLE, start.get(WHOLE))

    def add(self, block: Block) -> None:
        if not self._by:
            self.whole.add(block)
            return
        block = self._splittable(block)
        if len(self._plan.strata) > 1:
            self._mask(block)
            return
        seen = self.whole.counts.observations
        self.whole.add(evolve(block, values=_numbers(block)))
        if (left := self._warmup - seen) > 0:
            added = self.whole.counts.observations - seen
            block = after(block, len(block) * left // max(added, left))
        if self._held and _shape(self._held[0]) != _shape(block):
            self._flush()
        self._held.append(copy.deepcopy(block))  # The source may use its arrays again.
        if sum(map(len, self._held)) >= WORTH_A_VISIT * (len(self._groups) or UNCOUNTED):
            self._flush()

    def summaries(self) -> dict[Key, Summary]:
        self._flush()
        return {WHOLE: self.whole.summary()} | {k: v.summary() for k, v in self._groups.items()}

    def _splittable(self, block: Block) -> Block:
        """Less what holds of all the rows only: a group selects, and so shifts a control's mean."""
        if block.weights is not None:
            raise ValueError(
                "by cannot split rows that have likelihood ratios; ask for a ratio of totals, or "
                "for a proportion with a condition"
            )
        block = evolve(block, values={**block.values, **block.plain}, plain={}, state=None)
        if self._plan.sequential and block.times is None:  # A cycle is counted in all the rows.
            block = evolve(block, times=self.whole.counts.observations + np.arange(len(block)) + 1)
        if block.control_rows is None or not set(self._by) <= set(self._plan.exogenous):
            return evolve(block, controls={}, control_rows=None)
        return block

    def _keys(self, block: Block) -> tuple[list[Key], Array]:
        keys, codes = keys_of(block, self._by)
        check_count(len({*self._groups, *keys} - {UNKNOWN}), self._by)
        return keys, codes

    def _mask(self, block: Block) -> None:
        """Strata are weighed by how often each falls in a group, so there every run counts.

        The whole is kept as a group with no rows, from which each new one starts.
        """
        keys, codes = self._keys(block)
        for key in keys:
            if key not in self._groups:
                self._groups[key] = self._collector(key, self.whole.summary())
        numbers = {key: code for code, key in enumerate(keys)}
        for key, collector in [*self._groups.items(), (WHOLE, self.whole)]:
            inside = codes == numbers.get(key, -1)
            values = {k: np.where(inside, each, np.nan) for k, each in _numbers(block).items()}
            collector.add(evolve(block, values=values))

    def _flush(self) -> None:
        held, self._held = self._held, []
        for key, part in self._split(_joined(held)) if held else ():
            if key not in self._groups:
                self._groups[key] = self._collector(key, None)
            self._groups[key].add(part)

    def _split(self, block: Block) -> Iterator[tuple[Key, Block]]:
        keys, codes = self._keys(block)
        ends, booked, numbers = block.ends, block.control_rows, _numbers(block)
        members = _members(keys, codes)
        entries = {} if booked is None else _members(keys, codes[booked])
        ending: list[Key] = []
        if ends is not None:
            tours = np.repeat(np.arange(len(ends) + 1), np.diff(ends, prepend=0, append=len(codes)))
            ending = [k for k, each in self._groups.items() if len(ends) and each.counts.unfinished]
        for key, rows in (dict.fromkeys(ending, codes[:0]) | members).items():
            part = Block(
                {name: array[rows] for name, array in numbers.items()},
                levels=block.levels,
                durations=None if block.durations is None else block.durations[rows],
                times=None if block.times is None else block.times[rows],
                positions=None if block.positions is None else block.positions[rows],
            )
            if booked is not None and key in entries:
                controls = {name: array[entries[key]] for name, array in block.controls.items()}
                at = np.searchsorted(rows, booked[entries[key]])
                part = evolve(part, controls=controls, control_rows=at)
            if ends is not None:
                # Tour 0 may have begun in an earlier block, and the last is still in progress.
                changes = np.flatnonzero(np.diff(tours[rows], prepend=0, append=len(ends)))
                own = changes if key in ending else changes[changes > 0]
                counted = len(own) if block.observations == len(ends) else None
                part = evolve(part, ends=own, observations=counted)
            yield key, part


def _members(keys: Sequence[Key], codes: Array) -> dict[Key, Array]:
    """The places where each key's code stands, in order. One radix sort serves them all."""
    sizes = np.bincount(codes, minlength=len(keys))
    places = np.split(np.argsort(codes, kind="stable"), sizes.cumsum())
    return dict(zip(keys, places, strict=False))


def _numbers(block: Block) -> dict[str, Array]:
    return {name: each for name, each in block.values.items() if each.dtype.kind in "biuf"}


def _shape(block: Block) -> Any:
    """Blocks can be joined if this is the same."""
    arrays = block.ends, block.durations, block.times, block.positions, block.control_rows
    return (
        {name: each.dtype.kind for name, each in block.values.items()},
        {name: each.shape[1:] for name, each in block.controls.items()},
        set(block.levels),
        [each is None for each in (*arrays, block.observations)],
    )


def _joined(blocks: Sequence[Block]) -> Block:
    first, starts = blocks[0], np.cumsum([0, *map(len, blocks[:-1])])

    def join(arrays: list[Any], shifted: bool = False) -> Any:
        if arrays[0] is None:
            return None
        return np.concatenate(list(map(np.add, arrays, starts)) if shifted else arrays)

    return Block(
        {name: join([each.values[name] for each in blocks]) for name in first.values},
        ends=join([each.ends for each in blocks], shifted=True),
        levels=first.levels,
        durations=join([each.durations for each in blocks]),
        times=join([each.times for each in blocks]),
        positions=join([each.positions for each in blocks]),
        controls={name: join([each.controls[name] for each in blocks]) for name in first.controls},
        control_rows=join([each.control_rows for each in blocks], shifted=True),
        observations=sum(each.observations or 0 for each in blocks) or None,
    )
