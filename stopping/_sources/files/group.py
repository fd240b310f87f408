"""One group of a table's rows, or all of them, as a source."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from ..._accumulators.rows import positioned
from ...protocol import Array, Block, Order, Plan, Request
from .layout import Key, Layout


class Group:
    def __init__(self, layout: Layout, key: Key) -> None:
        self._layout, self._key = layout, key
        self._pending: Block | None = None
        self._carried = 0
        self.skipped = Counter[str]()
        self.exhausted = False

    def plan(self, request: Request) -> Plan:
        layout = self._layout
        if layout.roles.tour:
            method = request.choose("regenerative")
        elif layout.roles.replicated or layout.table.traits.independent:
            method = request.choose("independent", "regenerative")
        else:
            method = request.choose("batch_means", "independent", "regenerative")
        if layout.roles.sort:  # Only the reading can tell whether a budget leaves runs unfinished.
            self._pending = layout.next_block(self._key)
        mixed = layout.roles.sort and layout.table.reading.cut_short
        return Plan(
            draw=self._draw,
            method=method,
            metrics=layout.metrics,
            sequential=True,
            seeded=False,
            max_chunk=2**20,
            budget=10**8,
            doubt="The replications' rows are mixed, so none was read whole." if mixed else None,
        )

    def _draw(self, order: Order) -> Iterator[Block]:
        """No more than was ordered, so that the history has a point for every round."""
        if (block := self._pending or self._layout.next_block(self._key)) is None:
            self.exhausted = True
            return
        self._pending = _part(block, order.size, len(block)) if len(block) > order.size else None
        block = self._positioned(_part(block, 0, order.size))
        missing = {name: np.isnan(values) for name, values in block.values.items()}
        counts = {name: int(np.count_nonzero(each)) for name, each in missing.items()}
        if not self._layout.table.traits.sparse:
            self.skipped += Counter(counts)
        empty = np.all(list(missing.values()), axis=0) if all(counts.values()) else None
        if empty is None:
            yield block
        elif block.ends is None and block.times is None:
            yield Block({name: values[~empty] for name, values in block.values.items()})
        else:
            yield evolve(block, observations=len(block) - int(empty.sum()))

    def _positioned(self, block: Block) -> Block:
        """With each row's place in its replication, by which a warm-up is found and dropped."""
        if block.ends is None or self._layout.roles.tour:
            return block
        placed = positioned(block, self._carried)
        if block.positions is not None:
            placed = evolve(placed, positions=block.positions)
        self._carried = len(block) - (int(block.ends[-1]) if len(block.ends) else -self._carried)
        return evolve(placed, missing={}) if self._layout.table.traits.sparse else placed


def _part(block: Block, start: int, stop: int) -> Block:
    def cut(array: Array | None) -> Array | None:
        return None if array is None else array[start:stop]

    ends = block.ends
    return Block(
        {name: values[start:stop] for name, values in block.values.items()},
        ends=None if ends is None else ends[(start < ends) & (ends <= stop)] - start,
        levels=block.levels,
        durations=cut(block.durations),
        times=cut(block.times),
        positions=cut(block.positions),
    )
