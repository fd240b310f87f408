"""The names of an adapter's variables: ``wait``, ``patient.wait``, ``nurse.patient.wait``."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from attrs import frozen

from ._station import LEVELS, Station

TIME = "time"
_QUALIFIER = re.compile(r"\b([^\W\d]\w*)\.")


@frozen
class Variable:
    station: Station
    kind: str | None
    quantity: str

    @property
    def is_level(self) -> bool:
        return self.quantity in LEVELS

    @property
    def name(self) -> str:
        kind = "" if self.kind is None else f"{self.kind}."
        return self.station.prefix + kind + self.quantity


def catalogue(stations: Sequence[Station], texts: Iterable[str]) -> dict[str, Variable]:
    """Every variable by its names. A station that is watched alone need not be named.

    Where kinds show themselves only as the model runs, any word before a dot in `texts` may be one.
    """
    words = dict.fromkeys(word for text in texts for word in _QUALIFIER.findall(text))
    variables = [Variable(each, None, name) for each in stations for name in each.quantities]
    variables += [
        Variable(each, kind, quantity)
        for each in stations
        for kind in (words if each.kinds is None else each.kinds)
        for quantity in each.quantities
        if quantity != "level"
    ]
    named: dict[str, Variable] = {}
    for variable in variables:
        named.setdefault(variable.name, variable)
    for variable in variables if len(stations) == 1 else ():
        named.setdefault(variable.name.removeprefix(stations[0].prefix), variable)
    return named
