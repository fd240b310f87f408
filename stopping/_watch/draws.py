"""The log of watched draws along one sample path."""

from __future__ import annotations

import struct
import weakref
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..protocol import Array, Block
from .booking import MOST_STATIONS, STATE, WHEN, Recorded, Stations
from .listeners import listening, thread
from .places import Places

LONGEST_LOG = 2**21
"""Numbers in the log, beyond which draws are passed over until the next block."""
MOST_FOLLOWERS = 4


class Draws:
    """Logs each draw with the state that it met, and books it at the row that follows.

    Each of `states` gives a station's line at index 0 and its busy servers at index 2.
    """

    def __init__(
        self, now: Callable[[], Any], states: Sequence[Callable[[], tuple[float, ...]]] = ()
    ) -> None:
        self._now, self._states = now, states[:MOST_STATIONS]
        *starts, self._width = np.cumsum([STATE, *(len(state()) for state in self._states)])
        self._columns = [*range(STATE), *(start + field for start in starts for field in (0, 2))]
        self._places, self._stations, self._recorded = Places(), Stations(), Recorded()
        self._numbers = self._places.numbers
        self._log: list[float] = []
        self._unbooked = np.empty((0, len(self._columns)))

    def listening(self) -> AbstractContextManager[None]:
        return listening(self._add)

    def follow(self, on: bool) -> None:
        """Listen from now on, or no longer, where there is no call of ours round the model."""
        own = weakref.ref(self)
        others = [each for each in thread.listeners if getattr(each, "draws", None) != own]
        thread.listeners = (*others[1 - MOST_FOLLOWERS :], _Follower(own)) if on else (*others,)

    def booked(self, block: Block) -> Block:
        """Add the controls to a block whose `times` are those of `now`."""
        if block.times is None or not len(table := self._take()):
            return block
        rows = np.searchsorted(block.times, table[:, WHEN], side="right")
        return self._book(self._stations, block, table, rows)

    def booked_by_row(self, block: Block) -> Block:
        """Likewise where `now` counts the rows of the block so far."""
        if not len(table := self._take()):
            return block
        block = self._book(self._recorded, block, table, table[:, WHEN].astype(int))
        self._unbooked[:, WHEN] = 0
        return block

    def _add(self, place: str, deviation: float, score: float, square: float) -> None:
        number = self._numbers.get((place, deviation))
        if number is None and (number := self._places.admit(place, deviation)) is None:
            return
        entry: tuple[float, ...] = number, self._now(), score, square
        for state in self._states:
            entry += state()
        if len(log := self._log) < LONGEST_LOG:
            log += entry

    def _take(self) -> Array:
        if not self._log:
            return self._unbooked
        log, self._log = self._log, []
        new = np.frombuffer(struct.pack(f"{len(log)}d", *log)).reshape(-1, self._width)
        if len(self._unbooked) * self._width >= LONGEST_LOG:
            return self._unbooked
        return np.concatenate([self._unbooked, new[:, self._columns]])

    def _book(self, weigher: Stations | Recorded, block: Block, table: Array, rows: Array) -> Block:
        rows = np.maximum.accumulate(rows)  # A model may turn its clock back.
        due = int(np.searchsorted(rows, len(block)))
        self._unbooked = table[due:]
        return weigher.book(block, table[:due], rows[:due], self._places.names) if due else block


class _Follower:
    """A listener that does not keep its `Draws` alive."""

    def __init__(self, draws: weakref.ref[Draws]) -> None:
        self.draws = draws

    def __call__(self, place: str, deviation: float, score: float, square: float) -> None:
        if draws := self.draws():
            draws._add(place, deviation, score, square)
        else:
            thread.listeners = tuple(each for each in thread.listeners if each is not self)
