"""What a result's table says, whether it is laid out as text or as HTML."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

from .spelling import percent, printable, rounded, to_precision

if TYPE_CHECKING:
    from .records import Estimate, Result

Columns: TypeAlias = dict[str, list[str]]
"""Under each heading, a cell for each metric."""

_ENDINGS = {
    "precision": "Target met",
    "budget": "Target not met (budget)",
    "no_variation": "Target not met (no variation)",
    "not_stationary": "Target not met (not stationary)",
    "exhausted": "Target not met (the data ended)",
    "interrupted": "Interrupted",
}
_METHODS = {
    "regenerative": ("Regenerative method", "tour", "tours"),
    "batch_means": ("Batch means", "batch", "batches"),
    "independent": ("Independent replications", "replication", "replications"),
}


def headline(result: Result) -> str:
    made = _count(result.observations, "observation", "observations")
    return f"{_ENDINGS[result.reason]} after {made}."


def level(result: Result) -> str:
    return f"{100 * result.confidence:.10g}%{' joint' if result.joint else ''} interval"


def answers(result: Result) -> Columns:
    figures = [spelled(each) for each in result.values()]
    return {
        "estimate": [value for value, _, _ in figures],
        level(result): [interval for _, interval, _ in figures],
        "half-width": [half_width for _, _, half_width in figures],
        "target": ["met" if each.converged else "not met" for each in result.values()],
    }


def spelled(estimate: Estimate) -> tuple[str, str, str]:
    """The value, the interval and the half-width."""
    width = estimate.half_width
    value, low, high = to_precision((estimate.value, estimate.low, estimate.high), width)
    if not (math.isfinite(estimate.low) or math.isfinite(estimate.high)):
        return value, "unknown", "n/a"
    [half_width] = to_precision((width,), width)
    share = percent(width, estimate.value)
    return value, f"{low} to {high}", f"{half_width} ({share})" if share else half_width


def details(result: Result) -> Columns:
    """The columns that only some runs have."""

    def needed(each: Estimate) -> str:
        if each.converged or not (each.needed and result.observations):
            return ""
        return f"{rounded(each.needed)} ({_times(each.needed / result.observations)})"

    def reduction(each: Estimate) -> str:
        return _times(each.variance_reduction) if each.variance_reduction else ""

    def diagnostic(spell: Callable[..., str], *names: str) -> Callable[[Estimate], str]:
        def cell(each: Estimate) -> str:
            found = [each.diagnostics.get(name, math.nan) for name in names]
            return spell(*found) if all(map(math.isfinite, found)) else ""

        return cell

    cells: dict[str, Callable[[Estimate], str]] = {
        "needed in all": needed,
        "variance cut": reduction,
        "warm-up": diagnostic("{:,.0f}".format, "warmup"),
        "batches": diagnostic("{:,.0f} of {:,.0f}".format, "batches", "batch_size"),
        "lag-1 (p)": diagnostic(_correlation, "lag1", "lag1_p"),
    }
    columns = {heading: list(map(cell, result.values())) for heading, cell in cells.items()}
    return {heading: column for heading, column in columns.items() if any(column)}


def remarks(result: Result) -> Iterator[str]:
    """How the run was made, and then its notes."""
    method, *units = _METHODS.get(result.method, (printable(result.method), "tour", "tours"))
    facts = [_count(result.tours, *units)]
    if result.warmup:
        facts.append(f"{_count(result.warmup, 'observation', 'observations')} dropped as warm-up")
    if result.seed is not None:
        facts.append(f"seed {result.seed}")
    yield f"{method}: {', '.join(facts)}."
    yield from map(printable, result.notes)


def reductions(result: Result) -> str:
    """The column of variance cuts in one sentence."""
    factors = sorted(e.variance_reduction for e in result.values() if e.variance_reduction)
    return f"Variance cut: {' to '.join(dict.fromkeys(map(_times, (factors[0], factors[-1]))))}."


def _count(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _correlation(value: float, p: float) -> str:
    return f"{value:z.2f} ({'<0.01' if p < 0.01 else format(p, '.2f')})"


def _times(factor: float) -> str:
    return f"{factor:.1f}x" if 0.95 <= factor < 9.95 else f"{rounded(factor)}x"
