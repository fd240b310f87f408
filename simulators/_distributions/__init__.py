"""The laws of times: between arrivals, of service and of patience."""

from .base import Distribution
from .named import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Pareto,
    Uniform,
    Weibull,
)
from .supplied import Empirical, Frozen, as_distribution

__all__ = [
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Frozen",
    "Gamma",
    "HyperExponential",
    "LogNormal",
    "Pareto",
    "Uniform",
    "Weibull",
    "as_distribution",
]
