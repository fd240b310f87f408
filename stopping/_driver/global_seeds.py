"""Seeding `random` and `numpy.random`, for models that draw from them and not from their rng.

Left alone, each worker or restart would go through the same numbers again after one `seed(42)`.
"""

from __future__ import annotations

import random

import numpy as np


class GlobalSeeds:
    """A context that gives a function to seed them from a generator, and then restores them."""

    def __init__(self, wanted: bool) -> None:
        self._states = (random.getstate(), np.random.get_state()) if wanted else None  # noqa: NPY002

    def __enter__(self) -> GlobalSeeds:
        return self

    def __call__(self, rng: np.random.Generator) -> np.random.Generator:
        if self._states:
            # The generator itself took the first eight words.
            words = rng.bit_generator.seed_seq.generate_state(11)[8:].tolist()
            random.seed(words[0] << 32 | words[1])
            np.random.seed(words[2])  # noqa: NPY002
        return rng

    def __exit__(self, *error: object) -> None:
        if self._states:
            random.setstate(self._states[0])
            np.random.set_state(self._states[1])  # noqa: NPY002
