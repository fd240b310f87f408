"""The controls of one long run: each draw's score, times the state in which it was made."""

from __future__ import annotations

import struct
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from attrs import evolve

from ..protocol import Array, Block
from .listeners import listening, thread
from .places import Places

MOST_WEIGHTS = 10
WEIGHTED_PLACES = 12
"""Later places, which draw less often, get their plain sums alone."""
LONGEST_LOG = 2**21
"""Numbers in the log, beyond which draws are passed over until the next block."""
MOST_FOLLOWERS = 4
_FIELDS = 4


class Draws:
    """Logs the watched draws along a sample path, and books them at the rows that follow.

    Each of `states` gives a station's line at index 0 and its busy servers at index 2.
    """

    def __init__(
        self, now: Callable[[], Any], states: Sequence[Callable[[], tuple[float, ...]]] = ()
    ) -> None:
        self._now, self._states = now, states[: MOST_WEIGHTS // 2]
        starts = np.cumsum([_FIELDS, *(len(state()) for state in self._states)])
        self._weights = [start + field for start in starts[:-1] for field in (0, 2)]
        self._places = Places()
        self._numbers = self._places.numbers
        self._log: list[float] = []
        """For each draw: the number of its place, the time, its two scores, and the states."""
        self._unbooked = np.empty((0, starts[-1]))
        self._latest: dict[str, float] = {}
        self._rows = 0

    def listening(self) -> AbstractContextManager[None]:
        return listening(self._add)

    def follow(self, on: bool) -> None:
        """Listen from now on, or no longer, where there is no call of ours round the model."""
        others = [each for each in thread.listeners if getattr(each, "draws", None) != self._key]
        if on:
            others = [*others[1 - MOST_FOLLOWERS :], _Follower(self)]
        thread.listeners = tuple(others)

    @property
    def _key(self) -> weakref.ref[Draws]:
        return weakref.ref(self)

    def booked(self, block: Block) -> Block:
        """Add the controls to a block whose `times` are those of `now`."""
        if block.times is None or not len(table := self._take()):
            return block
        rows = np.searchsorted(block.times, table[:, 1], side="right")
        due = rows < len(block)
        self._unbooked, table, rows = table[~due], table[due], rows[due]
        self._rows += len(block)
        if block.ends is None:  # A batch is far longer than this, and fewer entries cost less.
            rows -= rows % (self._rows // 2**13 + 1)
        return self._with_controls(block, rows, table, table[:, self._weights])

    def booked_by_row(self, block: Block) -> Block:
        """Likewise where `now` counts the block's rows. The state is the last values recorded."""
        if not len(table := self._take()):
            return block
        rows = table[:, 1].astype(int)
        due = rows < len(block)
        self._unbooked, table, rows = table[~due], table[due], rows[due]
        self._unbooked[:, 1] = 0
        return self._with_controls(block, rows, table, self._before(block.values, rows))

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
        new = np.frombuffer(struct.pack(f"{len(log)}d", *log)).reshape(-1, self._unbooked.shape[1])
        return np.concatenate([self._unbooked[-LONGEST_LOG // _FIELDS :], new])

    def _before(self, values: Mapping[str, Array], rows: Array) -> Array:
        """Each variable's last value before each of `rows`."""
        for name in list(values)[:MOST_WEIGHTS]:
            if len(self._latest) < MOST_WEIGHTS:
                self._latest.setdefault(name, 0.0)
        weights = np.empty((len(rows), len(self._latest)))
        for index, (name, latest) in enumerate(self._latest.items()):
            series = np.append(latest, values.get(name, ()))
            known = np.flatnonzero(~np.isnan(series))
            weights[:, index] = series[known[np.searchsorted(known, rows, side="right") - 1]]
            self._latest[name] = series[known[-1]]
        return weights

    def _with_controls(self, block: Block, rows: Array, table: Array, weights: Array) -> Block:
        if not len(rows):
            return block
        names, numbers = self._places.names, table[:, 0].astype(int)
        booked, sums = entries(rows, numbers, table[:, 2], table[:, 3], weights)
        controls = {
            names[number]: columns if number < WEIGHTED_PLACES else columns[:, :2]
            for number, columns in sums.items()
        }
        return evolve(block, controls=controls, control_rows=booked)


def entries(
    rows: Array, places: Array, scores: Array, squares: Array, weights: Array
) -> tuple[Array, dict[int, Array]]:
    """The rows with draws, and by place the sums there of z, z² − 1 and z times each weight."""
    booked, entry = np.unique(rows, return_inverse=True)
    sums = {}
    for place in np.flatnonzero(np.bincount(places)).tolist():
        own = np.flatnonzero(places == place)
        with np.errstate(over="ignore"):
            terms = [scores[own], squares[own], *(scores[own] * weights[own].T)]
        sums[place] = np.stack([np.bincount(entry[own], each, len(booked)) for each in terms], 1)
    return booked, sums


class _Follower:
    """A listener that does not keep its `Draws` alive."""

    def __init__(self, draws: Draws) -> None:
        self.draws = weakref.ref(draws)

    def __call__(self, place: str, deviation: float, score: float, square: float) -> None:
        if draws := self.draws():
            draws._add(place, deviation, score, square)
        else:
            thread.listeners = tuple(each for each in thread.listeners if each is not self)
