"""Who visited a station, and what the result should say of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..metrics import Metric, of_those_served
from ._station import BUSY, Station
from ._stretch import Stretch
from ._variables import Variable
from ._visits import ABANDONED, LOST, SERVED

_LISTED = 6
_AFTER = {SERVED: "after their service was cut short", ABANDONED: "as soon as they left the line"}


class Census:
    def __init__(self, station: Station, variables: Mapping[str, Variable]) -> None:
        self._station = station
        self._variables = {name: v for name, v in variables.items() if v.station is station}
        self._visits = Counter[str]()
        self._unserved = False

    @property
    def departures(self) -> int:
        return self._visits.total()

    def add(self, stretch: Stretch) -> None:
        turns, kinds = stretch.turns, self._station.visits.kinds
        counts = np.bincount(turns.kind[stretch.exits], minlength=len(kinds))
        self._visits.update(dict(zip(kinds, counts.tolist(), strict=True)))
        self._unserved |= bool(((turns.fate == LOST) | (turns.fate == ABANDONED)).any())

    def absent(self) -> Iterator[str]:
        """A sentence for each kind that was asked for, and may not exist."""
        station = self._station
        for kind in dict.fromkeys(each.kind for each in self._variables.values()):
            if kind is not None and station.kinds is None and not station.codes(kind):
                yield (
                    f"No customer of the kind {kind!r} came{station.place} in "
                    f"{self.departures:,} visits; the kinds seen are {self._shares() or 'none'}."
                )

    def remarks(self, metrics: Mapping[str, Metric], by: Sequence[str]) -> Iterator[str]:
        station, variables = self._station, self._variables
        yield from self.absent()
        yield from self._pooling(metrics, by)
        if not all(each.is_level for each in variables.values()):
            for fate, count in station.visits.comebacks.items():
                yield (
                    f"Customers{station.place} came back {count:,} times {_AFTER[fate]}. "
                    "Each went on with the same visit."
                )
        if self._unserved:
            waits = {
                name: name.removesuffix(each.quantity) + "served"
                for name, each in variables.items()
                if each.quantity in ("wait", "sojourn")
            }
            yield from of_those_served(metrics, waits=waits)

    def _pooling(self, metrics: Mapping[str, Metric], by: Sequence[str]) -> Iterator[str]:
        station, pooled = self._station, {}
        for label, metric in metrics.items():
            used = [self._variables[name] for name in metric.variables if name in self._variables]
            # Whoever names a kind, or picks by priority, has not overlooked the others.
            picks = any(name.endswith("priority") for name in (*metric.variables, *by))
            if used and not picks and not any(e.kind or e.quantity == "level" for e in used):
                pooled[label] = used[0].quantity.replace(BUSY, "utilization")
        if pooled and len(self._visits) > 1:
            kind = station.called(self._visits.most_common(1)[0][0])
            example = Variable(station, kind, next(iter(pooled.values()))).name
            yield (
                f"{', '.join(pooled)}: these kinds of customer{station.place} are pooled, with "
                f"their shares of the visits: {self._shares()}. For one alone, ask for {example}."
            )

    def _shares(self) -> str:
        total, common = max(self.departures, 1), self._visits.most_common(_LISTED)
        shares = [f"{self._station.called(kind)} {100 * n / total:.3g}%" for kind, n in common]
        more = len(self._visits) - len(common)
        return ", ".join(shares) + (f" and {more} more" if more else "")
