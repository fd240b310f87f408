"""What a result's table says, whether it is laid out as text or as HTML."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

from attrs import frozen

from .spelling import percent, printable, rounded, rounded_up, to_precision

if TYPE_CHECKING:
    from .records import Estimate, Result

Columns: TypeAlias = dict[str, list[str]]
"""Under each heading, a cell for each row."""

ENDINGS = {
    "precision": "Target met",
    "budget": "Target not met (budget)",
    "no_variation": "Target not met (no variation)",
    "not_stationary": "Target not met (not stationary)",
    "exhausted": "Target not met (the data ended)",
    "interrupted": "Interrupted",
    "decided": "Stopped with the decision made",
}
_METHODS = {
    "regenerative": ("Regenerative method", "tour", "tours"),
    "batch_means": ("Batch means", "batch", "batches"),
    "independent": ("Independent replications", "replication", "replications"),
}


@frozen
class Table:
    """All that is shown of one result or of several."""

    headline: str
    names: Columns
    answers: Columns
    details: Columns
    """Columns that may go to a second table. None of them is blank throughout."""
    remarks: list[str]


def table(result: Result) -> Table:
    names = {"metric": [printable(name) for name in result]}
    extra = filled(details(result))
    return Table(headline(result), names, answers(result), extra, list(remarks(result)))


def filled(columns: Columns) -> Columns:
    return {heading: column for heading, column in columns.items() if any(column)}


def headline(result: Result) -> str:
    made = count(result.observations, "observation", "observations")
    return f"{ENDINGS[result.reason]} after {made}."


def level(result: Result) -> str:
    return f"{100 * result.confidence:.10g}%{' joint' if result.joint else ''} interval"


def answers(result: Result) -> Columns:
    figures = [spelled(each) for each in result.values()]
    columns = {
        "estimate": [value for value, _, _ in figures],
        level(result): [interval for _, interval, _ in figures],
        "half-width": [half_width for _, _, half_width in figures],
    }
    if result.reason != "decided":  # A decision has no target of width.
        columns["target"] = ["met" if each.converged else "not met" for each in result.values()]
    return columns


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
    runs = result.method == "independent" and result.tours > 0

    def needed(each: Estimate) -> str:
        if each.converged or not (each.needed and result.observations):
            return ""
        growth = each.needed / result.observations
        return f"{rounded_up(growth * result.tours if runs else each.needed)} ({_times(growth)})"

    def reduction(each: Estimate) -> str:
        return _times(each.variance_reduction) if each.variance_reduction else ""

    def diagnostic(spell: Callable[..., str], *names: str) -> Callable[[Estimate], str]:
        def cell(each: Estimate) -> str:
            found = [each.diagnostics.get(name, math.nan) for name in names]
            return spell(*found) if all(map(math.isfinite, found)) else ""

        return cell

    cells: dict[str, Callable[[Estimate], str]] = {
        "replications needed" if runs else "needed in all": needed,
        "variance cut": reduction,
        "warm-up": diagnostic("{:,.0f}".format, "warmup"),
        "batches": diagnostic("{:,.0f} of {:,.0f}".format, "batches", "batch_size"),
        "lag-1 (p)": diagnostic(_correlation, "lag1", "lag1_p"),
    }
    return {heading: list(map(cell, result.values())) for heading, cell in cells.items()}


def method_of(result: Result) -> tuple[str, str, str]:
    """The method's name, and what it counts, in the singular and the plural."""
    return _METHODS.get(result.method, (printable(result.method), "tour", "tours"))


def remarks(result: Result) -> Iterator[str]:
    """How the run was made, and then its notes."""
    method, *units = method_of(result)
    facts = [count(result.tours, *units)]
    if result.warmup:
        dropped = count(result.warmup, "observation", "observations")
        facts.append(f"{dropped}{' of each' * (result.method == 'independent')} dropped as warm-up")
    if result.seed is not None:
        facts.append(f"seed {result.seed}")
    yield f"{method}: {', '.join(facts)}."
    yield from map(printable, result.notes)


def count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def _correlation(value: float, p: float) -> str:
    return f"{value:z.2f} ({'<0.01' if p < 0.01 else format(p, '.2f')})"


def _times(factor: float) -> str:
    return f"{factor:.1f}x" if 0.95 <= factor < 9.95 else f"{rounded(factor)}x"
