"""Exact second moments of the totals of tours."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from ..protocol import Array


def norm(values: Array) -> float:
    """The root of the sum of squares, safe from overflow and underflow."""
    scale = float(np.abs(values).max(initial=0.0))
    return scale * math.sqrt(np.square(values / scale).sum()) if 0 < scale < math.inf else scale


@frozen
class Moments:
    """Sums and cross-products of (N, Y), the denominators and numerators of a ratio.

    The cross-products are kept as the triangle R of a QR factorisation of the columns [N Y].
    Nothing is squared, so 1e-250, 1e150 and a mean far above its spread all keep their digits.
    """

    count: int = 0
    denominator: float = 0.0
    numerator: float = 0.0
    length: float = 0.0
    """‖N‖"""
    along: float = 0.0
    """The component of Y along N."""
    across: float = 0.0
    """The length of the rest of Y."""

    @classmethod
    def of(cls, denominators: Array, numerators: Array) -> Moments:
        # Sums rather than dot products: BLAS's digits depend on how many threads it has.
        length = norm(denominators)
        unit = denominators / (length or 1.0)
        along = float((unit * numerators).sum())
        across = norm(numerators - along * unit)
        sums = float(denominators.sum()), float(numerators.sum())
        return cls(len(numerators), *sums, length, along, across)

    @classmethod
    def of_rows(cls, weights: Array | None, tops: Array, weight: float, top: float) -> Moments:
        """Of rows with these totals, so that `across` is the root of Σ N (Y / N − r)²."""
        if not weight > 0:
            return cls()
        gaps = tops - top / weight * (1 if weights is None else weights)
        if weights is not None and weights.dtype != bool:
            gaps /= np.sqrt(
                np.abs(weights, dtype=float), out=np.ones(len(gaps)), where=weights != 0
            )
        across = math.sqrt(np.einsum("i,i", gaps, gaps))  # Quicker than `norm`, if in range.
        across = across if 1e-100 < across < 1e100 else norm(gaps)
        return cls(len(tops), weight, top, weight**0.5, top / weight**0.5, across)

    def merge(self, other: Moments) -> Moments:
        """One Givens rotation joins the two triangles."""
        length = math.hypot(self.length, other.length)
        cos, sin = (self.length / length, other.length / length) if length else (1.0, 0.0)
        return Moments(
            self.count + other.count,
            self.denominator + other.denominator,
            self.numerator + other.numerator,
            length,
            cos * self.along + sin * other.along,
            math.hypot(self.across, other.across, cos * other.along - sin * self.along),
        )

    @property
    def effective(self) -> float:
        """(ΣN)² / ΣN²: how many equal tours the denominator is worth."""
        return (self.denominator / self.length) ** 2 if self.length else 0.0

    @property
    def standard_error(self) -> float:
        """Of ΣY / ΣN, by the delta method (Kabak 1968, equations 6 and 13 to 18)."""
        if self.count < 2 or not self.denominator:
            return math.inf
        ratio = self.numerator / self.denominator
        residuals = math.hypot(self.along - ratio * self.length, self.across)
        return residuals * math.sqrt(self.count / (self.count - 1)) / abs(self.denominator)
