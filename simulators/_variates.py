"""Exponential and normal variates, several times faster than numpy's, from loops that vectorise."""

from __future__ import annotations

import math

import numpy as np

from stopping.protocol import Array

from ._jit import kernel

LANES = 64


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


@kernel
def to_exponential(uniforms: Array, mean: float) -> None:
    """Replace each u by −mean · ln u, without branches or tables."""
    for i in range(len(uniforms)):
        # Split u into m · 2^e with m between √½ and √2.
        bits = np.float64(uniforms[i]).view(np.int64)
        e = (bits - 0x3FE6A09E667F3BCD) >> 52
        m = np.int64(bits - (e << 52)).view(np.float64)
        # ln m = 2 atanh(s), and |s| < 0.172 leaves the series' tail below 1e-15 of its sum.
        s = (m - 1.0) / (m + 1.0)
        z = s * s
        zz = z * z
        even = 2.0 + zz * (2 / 5 + zz * (2 / 9 + zz * (2 / 13 + zz * (2 / 17))))
        odd = 2 / 3 + zz * (2 / 7 + zz * (2 / 11 + zz * (2 / 15)))
        uniforms[i] = -mean * (np.int32(e) * math.log(2.0) + s * (even + z * odd))


@kernel
def to_normal(exponentials: Array, uniforms: Array) -> None:
    """Replace each unit exponential by a standard normal, after Box and Muller."""
    for i in range(len(exponentials)):
        angle = math.pi * (uniforms[i] - 0.5)
        sine = 1.0
        for k in range(18, 0, -2):  # Taylor's series to the 19th power: within 3e-16.
            sine = 1.0 - sine * (angle * angle) * (1.0 / (k * (k + 1)))
        exponentials[i] = math.sqrt(2.0 * exponentials[i]) * angle * sine


@kernel
def fill_exponential(state: Array, mean: float, out: Array) -> None:
    for start in range(0, len(out), 2048):  # Stay in the first-level cache between the passes.
        fill_uniform(state, out[start : start + 2048])
        to_exponential(out[start : start + 2048], mean)


def exponential(rng: np.random.Generator, mean: float, n: int) -> Array:
    out = np.empty(n + -n % LANES)
    fill_exponential(seed_lanes(rng), mean, out)
    return out[:n]


def normal(rng: np.random.Generator, n: int) -> Array:
    out, uniforms = exponential(rng, 1.0, n), np.empty(n + -n % LANES)
    fill_uniform(seed_lanes(rng), uniforms)
    to_normal(out, uniforms)
    return out
