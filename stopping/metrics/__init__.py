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
from ._served import of_those_served

__all__ = [
    "Compound",
    "Condition",
    "Formula",
    "Mean",
    "Metric",
    "Proportion",
    "Quantile",
    "Ratio",
    "of_those_served",
    "parse",
    "parse_condition",
    "quoted",
    "renamed",
]
