"""Exponential and lognormal variates, several times as fast as numpy's, by loops that vectorise."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from stopping.protocol import Array

from ._jit import inlined, kernel

LANES = 64
PIECE = 512
"""So many stay in the first-level cache from one pass to the next."""
# Taylor's series, each within 3e-16 on the range where it is used.
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(13))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(11))


def seed_lanes(rng: np.random.Generator) -> Array:
    """States for `LANES` independent SFC64 generators: all the a, then b, c and the counters."""
    return rng.integers(2**64, size=4 * LANES, dtype=np.uint64)


@kernel
def fill_uniform(state: Array, out: Array) -> None:
    """Fill `out`, whose length is a multiple of `LANES`, from Doty-Humphrey's SFC64."""
    for row in range(len(out) // LANES):
        for i in range(LANES):
            a, b, c, count = state[i], state[LANES + i], state[2 * LANES + i], state[3 * LANES + i]
            word = a + b + count
            state[i] = b ^ (b >> np.uint64(11))
            state[LANES + i] = c + (c << np.uint64(3))
            state[2 * LANES + i] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
            state[3 * LANES + i] = count + np.uint64(1)
            # 52 bits as the fraction of a number in [1, 2), moved to the open interval (0, 1).
            one_to_two = np.uint64((word >> np.uint64(12)) | np.uint64(0x3FF << 52))
            out[np.uint64(row * LANES + i)] = one_to_two.view(np.float64) - (1.0 - 2.0**-53)


@inlined
def _reduce(u: float) -> tuple[float, float]:
    """The s and t for which ln u = 2 atanh(s) + t, without branches or tables."""
    # Split u into m · 2^e with m between √½ and √2.
    bits = np.float64(u).view(np.int64)
    e = (bits - 0x3FE6A09E667F3BCD) >> 52
    m = np.int64(bits - (e << 52)).view(np.float64)
    return (m - 1.0) / (m + 1.0), np.int32(e) * math.log(2.0)


@inlined
def _logarithm(s: float, t: float) -> float:
    """In a loop of its own: one long chain of instructions would take half as long again."""
    z = s * s  # As |s| < 0.172, the series' tail is below 1e-15 of its sum.
    zz = z * z
    even = 2.0 + zz * (2 / 5 + zz * (2 / 9 + zz * (2 / 13 + zz * (2 / 17))))
    odd = 2 / 3 + zz * (2 / 7 + zz * (2 / 11 + zz * (2 / 15)))
    return t + s * (even + z * odd)


@kernel
def to_exponential(uniforms: Array, mean: float) -> None:
    whole = np.empty(len(uniforms))
    for i in range(len(uniforms)):
        uniforms[i], whole[i] = _reduce(uniforms[i])
    for i in range(len(uniforms)):
        uniforms[i] = -mean * _logarithm(uniforms[i], whole[i])


@kernel
def to_difference(uniforms: Array, first: float, second: float) -> None:
    """Replace each by one exponential less another, with these means, at half their cost.

    Whichever is the larger, its excess is exponential with its own mean.
    """
    parts = np.empty((2, len(uniforms)))
    per_second, per_first = (first + second) / second, (first + second) / first
    for i in range(len(uniforms)):
        below, above = uniforms[i] * per_second, (1 - uniforms[i]) * per_first
        uniforms[i], parts[0, i] = _reduce(below if below < above else above)
        parts[1, i] = second if below < above else -first
    for i in range(len(uniforms)):
        uniforms[i] = parts[1, i] * _logarithm(uniforms[i], parts[0, i])


@inlined
def _series(x: float, terms: tuple[float, ...]) -> float:
    total = 0.0
    for k in range(len(terms)):
        total = total * x + terms[len(terms) - 1 - k]
    return total


@kernel
def to_normals(exponentials: Array, uniforms: Array) -> None:
    """Replace each unit exponential and uniform by two standard normals, after Box and Muller."""
    for i in range(len(exponentials)):
        half = math.pi * (uniforms[i] - 0.5)
        sine, cosine = half * _series(half * half, _SINE), _series(half * half, _COSINE)
        radius = math.sqrt(2.0 * exponentials[i])
        exponentials[i], uniforms[i] = radius * 2 * sine * cosine, radius * (1 - 2 * sine * sine)


@kernel
def to_power(values: Array, centre: float, spread: float) -> None:
    """Replace each x by exp(centre + spread · x)."""
    for i in range(len(values)):
        x = (centre + spread * values[i]) * (1 / math.log(2.0))
        x = x if x > -1020.0 else -1020.0
        x = x if x < 1020.0 else 1020.0
        # Adding 1.5 · 2^52 rounds x, and leaves that whole number in the lowest bits.
        rounded = np.float64(x + 1.5 * 2.0**52)
        power = _series((x - (rounded - 1.5 * 2.0**52)) * math.log(2.0), _EXPONENTIAL)
        values[i] = power * np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)


@kernel
def _exponentials(state: Array, mean: float, out: Array) -> None:
    for start in range(0, len(out), PIECE):
        fill_uniform(state, out[start : start + PIECE])
        to_exponential(out[start : start + PIECE], mean)


@kernel
def _differences(state: Array, first: float, second: float, out: Array) -> None:
    for start in range(0, len(out), PIECE):
        fill_uniform(state, out[start : start + PIECE])
        to_difference(out[start : start + PIECE], first, second)


@kernel
def _lognormals(state: Array, centre: float, spread: float, out: Array) -> None:
    for start in range(0, len(out), PIECE):
        piece = out[start : start + PIECE]
        fill_uniform(state, piece)
        to_exponential(piece[: len(piece) // 2], 1.0)
        to_normals(piece[: len(piece) // 2], piece[len(piece) // 2 :])
        to_power(piece, centre, spread)


def exponential(rng: np.random.Generator, mean: float, n: int) -> Array:
    return _draw(_exponentials, rng, n, mean)


def exponential_difference(rng: np.random.Generator, first: float, second: float, n: int) -> Array:
    return _draw(_differences, rng, n, first, second)


def lognormal(rng: np.random.Generator, centre: float, spread: float, n: int) -> Array:
    return _draw(_lognormals, rng, n, centre, spread)


def _draw(fill: Callable[..., None], rng: np.random.Generator, n: int, *law: float) -> Array:
    state, out = _aligned(4 * LANES).view(np.uint64), _aligned(n + -n % LANES)
    state[:] = seed_lanes(rng)
    fill(state, *law, out)
    return out[:n]


def _aligned(n: int) -> Array:
    """Vectors that straddle cache lines would cost a third more."""
    spare = np.empty(n + 7)
    return spare[-spare.ctypes.data % 64 // 8 :][:n]
