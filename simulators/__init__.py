"""Compiled models for `stopping`, and their closed forms."""

from . import exact
from ._distributions import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Pareto,
    Uniform,
    Weibull,
)
from ._horizon import Day
from ._queue import Queue
from ._rare import BinomialTail, BirthDeath, RandomWalk

__all__ = [
    "BinomialTail",
    "BirthDeath",
    "Day",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "HyperExponential",
    "LogNormal",
    "Pareto",
    "Queue",
    "RandomWalk",
    "Uniform",
    "Weibull",
    "exact",
]
