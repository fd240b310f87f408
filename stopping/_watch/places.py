"""Which of the places that draw, in one long run, get controls of their own."""

from __future__ import annotations

from collections import Counter

MOST = 48
VARIANTS = 6
"""One line of a model may serve several stations, each with its own parameters. So many sets of
them become places apart, once they have come up `REPEATS` times."""
REPEATS = 20


class Places:
    """Numbers the places. Each must make more draws to get in than the last, so the busiest do.

    A draw's number depends on earlier draws alone: that keeps every control's mean at zero.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self.numbers: dict[tuple[str, float], int] = {}
        """By place and standard deviation."""
        self._variants: dict[str, list[int]] = {}
        self._counts: Counter[object] = Counter()

    def admit(self, place: str, deviation: float) -> int | None:
        """The number for a draw that is not in `numbers`, or None to pass it over."""
        variants = self._variants.get(place, [])
        if len(self.names) < MOST and len(variants) < VARIANTS:
            if len(self._counts) >= 2**14:  # Parameters that never come up twice.
                self._counts = Counter(dict(self._counts.most_common(2**10)))
            key = (place, deviation) if variants else place
            self._counts[key] += 1
            if self._counts[key] > max(len(self.names) ** 2 // 4, REPEATS if variants else 0):
                number = self.numbers[place, deviation] = len(self.names)
                self.names.append(f"draws {place}#{len(variants)}")
                self._variants[place] = [*variants, number]
                return number
        return variants[0] if variants else None
