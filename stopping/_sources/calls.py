"""Calling a user's function once for each replication or tour of an order."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from .._watch import watched_calls
from ..protocol import Array, Block, Order, Request
from .outputs import Rows, Wanted
from .returns import by_name, is_empty
from .values import series

BLOCK = 2**16
"""A block ends once it holds about so many values, so that memory stays bounded."""
PROBES, PROBE_SECONDS = 50, 2.0
"""For how long to look for an output that the first run lacks, before calling it a mistake."""


@frozen
class Calls:
    function: Callable[[Any], Any]
    request: Request
    arguments: Callable[[np.random.Generator], Sequence[Any]] = lambda rng: (rng,)
    """What to call the function with for one replication: two things for an antithetic pair."""
    controls: Mapping[str, Array] = field(factory=dict)
    likelihood_ratio: str | None = None
    tours: bool = False

    def blocks(self, order: Order) -> Iterator[Block]:
        rngs, first = order.generators(), order.start + 1
        while (batch := _Batch(self, first)).fill(rngs, order.controls):
            yield batch.block()
            first += batch.calls


class _Batch:
    """The calls that make one block. Only a run's first block checks the metrics' names."""

    def __init__(self, calls: Calls, first: int) -> None:
        self._calls, self._first = calls, first
        self._asked = [*map(str, calls.request.metrics or ()), *calls.request.by]
        self._rows: Rows | None = None
        self._keys: dict[str, None] | None = None
        self._extras: dict[str, list[Any]] = {
            name: [] for name in (*calls.controls, calls.likelihood_ratio) if name
        }
        self._drawn: dict[str, Array] = {}
        self.calls = 0

    def fill(self, rngs: Iterator[np.random.Generator], listen: bool) -> bool:
        def arguments() -> Iterator[Any]:
            for rng in rngs:
                yield from self._calls.arguments(rng)
                if self._rows and self._rows.size >= BLOCK:
                    return

        # Under a change of measure the draws are controls for another model than the user's.
        listen = listen and self._calls.request.controls and not self._calls.likelihood_ratio
        _, self._drawn = watched_calls(self._call, arguments(), listen=listen)
        return self.calls > 0

    def block(self) -> Block:
        assert self._rows is not None
        block, controls = self._rows.block(), dict(self._drawn)
        for name, mean in self._calls.controls.items():
            controls[name] = self._extra(name, mean.shape) - mean
        booked = None if block.ends is None else block.ends - 1
        return evolve(block, controls=controls, control_rows=booked, weights=self._weights(block))

    def _call(self, argument: Any) -> None:
        outputs = by_name(self._calls.function(argument), self._asked)
        if self._rows is None:
            self._rows = Rows(self._wanted(outputs), self._first, tours=self._calls.tours)
        if self._keys is not None and outputs.keys() != self._keys.keys() and not is_empty(outputs):
            raise ValueError(
                f"the function must always return the same keys, but gave {list(self._keys)} and "
                f"then {list(outputs)} at {self._unit} {self._first + self.calls:,}"
                + ("" if self._calls.tours else "; name the metrics to skip the runs without them")
            )
        self._rows.add(outputs)
        for name, values in self._extras.items():
            if name not in outputs:
                raise ValueError(f"the function returned no {name!r}, only {list(outputs)}")
            values.append(np.copy(outputs[name]))
        self.calls += 1

    def _wanted(self, outputs: Mapping[str, Any]) -> Wanted:
        """A run may lack an output, as on a day with no patient, so others are asked too."""
        calls, seen, more = self._calls, dict(outputs), self._probes()
        if calls.request.metrics is None:
            while is_empty(seen) and (probe := next(more, None)) is not None:
                seen = dict(probe)
            self._keys = dict.fromkeys(seen)
        checking = self._first == 1 or calls.tours
        while True:
            wanted = Wanted.among(seen, calls.request, self._extras)
            if not checking or {*wanted.variables, *wanted.by} <= seen.keys():
                return wanted
            if calls.tours or (probe := next(more, None)) is None:
                wanted.check(seen)
            seen |= probe or {}

    def _probes(self) -> Iterator[Mapping[str, Any]]:
        """Runs that count for nothing, on random numbers of their own."""
        rng, deadline = np.random.default_rng(self._first), time.monotonic() + PROBE_SECONDS
        for _ in range(PROBES):
            if time.monotonic() < deadline:
                yield by_name(self._calls.function(self._calls.arguments(rng)[0]), self._asked)

    @property
    def _unit(self) -> str:
        return "tour" if self._calls.tours else "replication"

    def _extra(self, name: str, shape: tuple[int, ...]) -> Array:
        values = self._extras[name]
        if wrong := {each.shape for each in values} - {shape, shape or (1,)}:
            raise ValueError(f"{name!r} has shape {wrong.pop()}, where {shape} is wanted")
        flat = np.concatenate([each.ravel() for each in values])
        if not shape:
            return series(name, flat, self._first, self._unit)
        return series(name, flat, (self._first - 1) * shape[0] + 1, "entry").reshape(self.calls, -1)

    def _weights(self, block: Block) -> Array | None:
        if not (name := self._calls.likelihood_ratio):
            return None
        if len(block) > self.calls or any(np.isnan(x).any() for x in _numbers(block)):
            raise ValueError(
                "with a likelihood ratio, each output must be one number in every run; return a "
                "total and a count, and ask for their ratio"
            )
        weights = self._extra(name, ())
        if weights.min() < 0:
            raise ValueError(f"the likelihood ratio {name!r} is {weights.min()}")
        return weights


def _numbers(block: Block) -> list[Array]:
    return [values for values in block.values.values() if values.dtype != object]
