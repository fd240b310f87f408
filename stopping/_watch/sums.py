"""The controls of replications: the sum of the scores at each place that draws."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..protocol import Array
from .listeners import listening

Input, Output = TypeVar("Input"), TypeVar("Output")

MOST_PLACES = 128


def watched_calls(
    function: Callable[[Input], Output], inputs: Sequence[Input], *, listen: bool = True
) -> tuple[list[Output], dict[str, Array]]:
    """Call `function` on each input. Give the outputs, and controls with a row for each."""
    outputs: list[Output] = []
    places: dict[str, tuple[list[float], list[float]]] = {}

    def add(place: str, deviation: float, score: float, square: float) -> None:
        if (sums := places.get(place)) is None:
            if len(places) >= MOST_PLACES:
                return
            sums = places[place] = [0.0] * len(inputs), [0.0] * len(inputs)
        call = len(outputs)
        sums[0][call] += score
        sums[1][call] += square

    if not listen:
        return [function(each) for each in inputs], {}
    with listening(add):
        for each in inputs:
            outputs.append(function(each))  # One by one, because `add` counts them.
    return outputs, {f"draws {place}": np.array(sums).T for place, sums in places.items()}
