"""A station's variables over one stretch of the run, all worked out from its turns."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..protocol import Array
from ._station import BUSY, LEFT_BEHIND, ON_DUTY, Station
from ._visits import ABANDONED, ELSEWHERE, LOST, SERVED, floats


class Stretch:
    """Takes what a station has logged since the last block."""

    def __init__(self, station: Station, now: float, *, final: bool) -> None:
        self.station, self.turns = station, station.visits.take(now, final=final)
        self._gauge_times, self._gauge_values = station.gauge.take()
        self.exits = self.turns.exits()
        self.exit_times = self.turns.ended[self.exits]

    @property
    def changes(self) -> list[Array]:
        """The times at which a level may have changed."""
        return [self.turns.came, self.turns.began, self.turns.ended, self._gauge_times]

    @cached_property
    def left_behind(self) -> Array:
        """The number present just after each exit."""
        came, ended = (np.sort(t, kind="stable") for t in (self.turns.came, self.turns.ended))
        times = self.exit_times
        return came.searchsorted(times, "right") - ended.searchsorted(times, "right")

    def per_visit(self, quantity: str, kind: str | None) -> Array:
        """A value for each exit."""
        if quantity == LEFT_BEHIND:
            return self.left_behind
        values = self._per_turn(quantity)
        if kind is not None:
            values = np.where(self.of_kind(kind), values, np.nan)
        return values[self.exits]

    def of_kind(self, kind: str) -> Array:
        return np.isin(self.turns.kind, self.station.codes(kind))

    def gauge(self, ticks: Array) -> Array:
        return self._gauge_values[self._gauge_times.searchsorted(ticks)]

    def _per_turn(self, quantity: str) -> Array:
        turns = self.turns
        match quantity:
            case "wait":
                return np.where(turns.fate == SERVED, turns.wait, np.nan)
            case "sojourn":
                return np.where(turns.fate == SERVED, turns.stay, np.nan)
            case "served":
                return np.where(turns.fate == ELSEWHERE, np.nan, turns.fate == SERVED)
            case "lost":
                return turns.fate == LOST
            case "abandoned":
                return turns.fate == ABANDONED
            case "blocked":
                return turns.blocked
            case "priority":
                return _numbers(turns.priority)
            case _:
                return np.ones(len(turns.fate))


def _numbers(priorities: list[Any]) -> Array:
    """SimPy takes anything that sorts. What is not a finite number has no value here."""
    numbers = floats([each if hasattr(each, "__float__") else math.nan for each in priorities])
    return np.where(np.isfinite(numbers), numbers, np.nan)


class Levels:
    """A stretch's levels in the spans that end at `ticks`."""

    def __init__(self, stretch: Stretch, ticks: Array) -> None:
        self._stretch, self._turns, self._ticks = stretch, stretch.turns, ticks
        moments = self._turns.came, self._turns.began, self._turns.ended
        self._came, self._began, self._ended = (ticks.searchsorted(t, "right") for t in moments)

    def of(self, quantity: str, kind: str | None) -> Array:
        if quantity == "level":
            return self._stretch.gauge(self._ticks)
        if quantity == ON_DUTY:
            return self._on_duty
        if quantity == "utilization":
            return self.of(BUSY, kind) / np.where(self._on_duty > 0, self._on_duty, np.nan)
        counted = None if kind is None else self._stretch.of_kind(kind)
        if quantity == BUSY:
            return self._busy if kind is None else self._in_service(self._turns.servers * counted)
        line = self._sum(self._came, self._began, counted)
        if quantity == "queue_length":
            return line
        customers = self._turns.customers
        return line + self._in_service(customers if counted is None else customers * counted)

    @cached_property
    def _busy(self) -> Array:
        return self._in_service(self._turns.servers)

    @cached_property
    def _on_duty(self) -> Array:
        """A server who works on after the end of a shift is still on duty."""
        return np.maximum(self._stretch.gauge(self._ticks), self._busy)

    def _in_service(self, weights: Array) -> Array:
        # Fractions of a server must add up to exactly nothing when all have left.
        return self._sum(self._began, self._ended, weights).round(9) + 0.0

    def _sum(self, first: Array, past: Array, weights: Array | None) -> Array:
        """In each span, the weight of the turns that count from span `first` until `past`."""
        size = len(self._ticks) + 1
        steps = np.bincount(first, weights, size) - np.bincount(past, weights, size)
        return steps[:-1].cumsum(dtype=float)
