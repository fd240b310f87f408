"""What each row of a block adds to the numerator and the denominator of a metric."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import evolve

from ..metrics import Compound, Condition, Formula, Mean, Metric, Proportion, Quantile, Ratio
from ..protocol import Array, Block
from . import grid
from .formulas import compared, evaluate, holds


def column(block: Block, name: str | Formula) -> Array:
    return evaluate(name, block.values)


def present(values: Array) -> Array | None:
    """Which rows have a value, or None if all do."""
    if values.dtype.kind != "f" or not len(values) or not np.isnan(values.min()):
        return None
    return ~np.isnan(values)


def fraction(metric: Metric, block: Block) -> tuple[Array, Array | None]:
    """Each row's numerator and denominator; None stands for a denominator of ones."""
    if isinstance(metric, Ratio):
        top, bottom = _sides(metric, block)
        return _times(top, block.weights), _times(bottom, block.weights)
    if isinstance(metric, Proportion):
        top, weight = holds(metric.event, block.values), _counted(metric.event, block)
        weight = _weight(metric, weight, block)
    else:
        top, weight = _weighed(metric, block)
    if weight is not None and weight.dtype != bool:
        top = top * weight
    elif isinstance(metric, Proportion) and metric.given:
        top = top & weight
    return _times(top, block.weights), _times(weight, block.weights) if metric.given else weight


def distribution(
    metric: Quantile, block: Block, runs: Array, lines: int, known: Array | None = None
) -> tuple[Array, Array]:
    """A grid that includes the `known` points, and the weight on it of each of some lines.

    `runs` holds the line of each row.
    """
    if block.weights is not None:
        raise ValueError(f"{metric} cannot be estimated under likelihood ratios; use P(... > x)")
    values, weight = _weighed(metric, block)
    if weight is not None:
        used = weight > 0
        values, runs = values[used], runs[used]
        weight = None if weight.dtype == bool else weight[used]
    if not len(values):
        return np.empty(0), np.empty((lines, 0))
    if weight is None:
        ordered, cumulative = np.sort(values), np.arange(1.0, len(values) + 1)
    else:
        order = np.argsort(values, kind="stable")
        ordered, cumulative = values[order], weight[order].cumsum()
    points = grid.choose(ordered, cumulative, metric.probability).astype(float)
    if known is not None:
        points = np.union1d(points, known)
    return points, grid.below(points, values, weight, runs, lines)


def _weighed(metric: Mean | Quantile, block: Block) -> tuple[Array, Array | None]:
    """Each row's value, or 0 where it does not count, and its weight."""
    values = column(block, metric.variable)
    weight = _weight(metric, known := present(values), block)
    if weight is not None and (known is not None or metric.given):
        values = np.where(weight, values, 0.0)
    return values, weight


def _weight(
    metric: Mean | Quantile | Proportion, known: Array | None, block: Block
) -> Array | None:
    """Time for a level and otherwise 1, but 0 without a value or outside the condition."""
    if metric.given:
        given = holds(metric.given, block.values)
        known = given if known is None else given & known
    if block.durations is None or not _is_level(metric, block):
        return known
    return block.durations if known is None else np.where(known, block.durations, 0.0)


def _counted(event: Condition | Compound, block: Block) -> Array | None:
    """The rows that a proportion is of: those with the one thing compared, or any of several."""
    values = set(compared(event))
    masks = [
        present(column(block, each)) for each in (event.variables if len(values) > 1 else values)
    ]
    known = [mask for mask in masks if mask is not None]
    return np.logical_or.reduce(known) if len(known) == len(masks) else None


def _sides(ratio: Ratio, block: Block) -> list[Array]:
    """Each row's part in the two totals.

    Sides that share a variable, as in a weighted mean, are totalled over the same rows.
    """
    sides = [Mean(ratio.numerator), Mean(ratio.denominator)]
    terms = [fraction(side, evolve(block, weights=None)) for side in sides]
    if set(sides[0].variables).isdisjoint(sides[1].variables):
        return [top for top, _ in terms]
    masks = [weight > 0 for _, weight in terms if weight is not None]
    return [top * np.logical_and.reduce(masks) for top, _ in terms]


def _is_level(metric: Metric, block: Block) -> bool:
    if not block.levels:
        return False
    kinds = {name in block.levels for name in metric.variables if name in block.values}
    if len(kinds) > 1:
        raise ValueError(f"{metric} mixes a level with a variable that is counted per observation")
    return kinds == {True}


def _times(values: Any, factor: Array | None) -> Array:
    return values if factor is None else values * factor
