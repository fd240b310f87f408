"""The controls of replications: the sum of the scores at each place that draws."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ..protocol import Array
from .listeners import listening

Input = TypeVar("Input")
Output = TypeVar("Output")

MOST_PLACES = 128


def watched_calls(
    function: Callable[[Input], Output], inputs: Iterable[Input], *, listen: bool = True
) -> tuple[list[Output], dict[str, Array]]:
    """Call `function` on each input. Give the outputs, and controls with a row for each."""
    if not listen:
        return [function(each) for each in inputs], {}
    outputs: list[Output] = []
    places: dict[str, dict[int, list[float]]] = {}

    def add(place: str, deviation: float, score: float, square: float) -> None:
        if (calls := places.get(place)) is None:
            if len(places) >= MOST_PLACES:
                return
            calls = places[place] = {}
        if sums := calls.get(len(outputs)):
            sums[0] += score
            sums[1] += square
        else:
            calls[len(outputs)] = [score, square]

    with listening(add):
        for each in inputs:
            outputs.append(function(each))  # One by one, because `add` counts them.
    controls = {}
    for place, calls in places.items():
        controls[f"draws {place}"] = columns = np.zeros((len(outputs), 2))
        columns[list(calls)] = list(calls.values())
    return outputs, controls
