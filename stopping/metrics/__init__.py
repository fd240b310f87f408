"""The metric vocabulary: one typed object for each form, and the parser for their text."""

from ._forms import (
    Compound,
    Condition,
    Formula,
    Mean,
    Metric,
    Proportion,
    Quantile,
    Ratio,
    quoted,
    renamed,
)
from ._parser import parse, parse_condition

__all__ = [
    "Compound",
    "Condition",
    "Formula",
    "Mean",
    "Metric",
    "Proportion",
    "Quantile",
    "Ratio",
    "parse",
    "parse_condition",
    "quoted",
    "renamed",
]
