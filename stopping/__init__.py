"""Run a stochastic simulation until its answers are as precise as you asked."""

from ._result import Estimate, Interrupted, PrecisionWarning, Result

__all__ = ["Estimate", "Interrupted", "PrecisionWarning", "Result"]
