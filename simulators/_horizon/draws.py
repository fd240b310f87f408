"""Tables of random times, a row for each run: independent, or antithetic (Page 1963)."""

from __future__ import annotations

import numpy as np

from stopping.protocol import Array

from .._distributions import Distribution

ARRIVALS, SERVICES = 0, 1
PARTNERS = {
    None: (),
    "complement": ("complement",),
    "swap": ("swap",),
    "both": ("complement", "swap"),
}


class Draws:
    """Partners follow their run, row by row. `rows` counts them too."""

    def __init__(self, rng: np.random.Generator, runs: int, antithetic: str | None) -> None:
        self._rng, self._runs, self._partners = rng, runs, PARTNERS[antithetic]
        self._streams = rng.spawn(2)
        self._uniforms, self._used = np.empty((2, runs, 0)), [0, 0]
        self.rows = runs * (1 + len(self._partners))

    def next(self, stream: int, law: Distribution, width: int) -> Array:
        """The next `width` times of one stream, for every row."""
        if not self._partners:
            return law.sample(self._streams[stream], self.rows * width).reshape(self.rows, width)
        start = self._used[stream]
        self._used[stream] = end = start + width
        if (lacking := end - self._uniforms.shape[2]) > 0:
            more = self._open_uniforms((2, self._runs, lacking))
            self._uniforms = np.concatenate([self._uniforms, more], axis=2)
        own, other = (self._uniforms[each, :, start:end] for each in (stream, 1 - stream))
        partners = [other if kind == "swap" else 1 - own for kind in self._partners]
        return law.ppf(np.stack([own, *partners], axis=1).reshape(self.rows, width))

    def apart(self, law: Distribution, width: int) -> Array:
        """Times of a third kind, in which partners are independent."""
        return law.sample(self._rng, self.rows * width).reshape(self.rows, width)

    def between(self, low: float, high: float) -> Array:
        """A uniform for each row, which a run shares with its partners."""
        shared = np.repeat(self._open_uniforms((self._runs,)), 1 + len(self._partners))
        return (low + (high - low) * shared).clip(2.0**-1000, 1 - 2.0**-53)

    def _open_uniforms(self, shape: tuple[int, ...]) -> Array:
        return (self._rng.integers(2**52, size=shape) + 0.5) / 2**52
