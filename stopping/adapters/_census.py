"""Who visited a station, and what the result should say of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from ..metrics import Metric, of_those_served
from ._station import Station
from ._stretch import Stretch
from ._variables import Variable
from ._visits import ABANDONED, LOST

_LISTED = 6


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

    def remarks(self, metrics: Mapping[str, Metric]) -> Iterator[str]:
        station, variables = self._station, self._variables
        yield from self.absent()
        pooled = {
            name: each
            for name, each in variables.items()
            if each.kind is None and each.quantity not in ("priority", "level")
        }
        labels = [label for label, each in metrics.items() if pooled.keys() & set(each.variables)]
        # Dividing a kind's visits by all of them is no oversight.
        labels = [label for label in labels if not self._names_a_kind(metrics[label])]
        if labels and len(self._visits) > 1:
            quantity = next(iter(pooled.values())).quantity
            example = Variable(station, self._visits.most_common(1)[0][0], quantity).name
            yield (
                f"{', '.join(labels)}: these kinds of customer{station.place} are pooled, with "
                f"their shares of the visits: {self._shares()}. For one alone, ask for {example}."
            )
        if station.visits.comebacks and not all(each.is_level for each in variables.values()):
            yield (
                f"Customers{station.place} came back {station.visits.comebacks:,} times after "
                "their service was cut short. Each went on with the same visit."
            )
        if self._unserved:
            waits = {
                name: name.removesuffix(each.quantity) + "served"
                for name, each in variables.items()
                if each.quantity in ("wait", "sojourn")
            }
            yield from of_those_served(metrics, waits=waits)

    def _names_a_kind(self, metric: Metric) -> bool:
        return any(v.kind for name in metric.variables if (v := self._variables.get(name)))

    def _shares(self) -> str:
        total, common = max(self.departures, 1), self._visits.most_common(_LISTED)
        shares = [f"{kind} {100 * count / total:.3g}%" for kind, count in common]
        more = len(self._visits) - len(common)
        return ", ".join(shares) + (f" and {more} more" if more else "")
