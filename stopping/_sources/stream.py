"""One long correlated run, from any iterable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..protocol import Array, Block, Order, Plan, Request
from .values import bad_value, columns_of, is_number, series


class Stream:
    """One long run: an iterable of numbers or arrays (the metric ``value``), or mappings of them.

    It is read only as far as the rule needs. The method is batch means; with
    ``method="independent"`` each value is a replication.
    """

    def __init__(self, iterable: Iterable[Any]) -> None:
        if isinstance(iterable, str | bytes) or not isinstance(iterable, Iterable):
            raise TypeError(f"a Stream needs an iterable of values, not {iterable!r}")
        if hasattr(iterable, "columns"):  # A data frame.
            iterable = dict(iterable.items())  # type: ignore[attr-defined]
        whole = isinstance(iterable, Mapping) or getattr(iterable, "ndim", None) == 1
        self._items = [iterable] if whole else iterable

    def plan(self, request: Request) -> Plan:
        return Plan(
            draw=_Reader(iter(self._items)).draw,
            method=request.choose("batch_means", "independent"),
            sequential=True,
            seeded=False,
            max_chunk=2**17,
            budget=10**8,
        )


class _Reader:
    def __init__(self, items: Iterator[Any]) -> None:
        self._items, self._position = items, 1
        self._left: dict[str, Array] = {}
        """What remains of the last item, if it held arrays."""

    def draw(self, order: Order) -> Iterator[Block]:
        rows: list[Mapping[str, float]] = []
        try:
            while len(rows) < min(order.size, 4096) and not self._left:
                try:
                    item = next(self._items)
                except StopIteration:
                    break
                row = dict(item) if isinstance(item, Mapping) else {"value": item}
                if row and all(_is_array(value) for value in row.values()):
                    at = self._position + len(rows)
                    arrays = {name: series(name, value, at) for name, value in row.items()}
                    self._left = {name: array for name, array in arrays.items() if len(array)}
                elif all(map(is_number, row.values())):
                    rows.append(row)
                else:
                    raise bad_value(row, self._position + len(rows))
        finally:  # What came before an error still counts.
            if rows:
                self._position += len(rows)
                yield Block(columns_of(rows), observations=len(rows))
        if self._left:
            size = min(order.size, *map(len, self._left.values()))
            values = {name: array[:size] for name, array in self._left.items()}
            self._left = {k: array[size:] for k, array in self._left.items() if len(array) > size}
            self._position += size
            yield Block(values)


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
