"""Stage 5: the frozen result, and its text, HTML, JSON and plots."""

from .records import Estimate, Interrupted, PrecisionWarning, Reason, Result, Snapshot
from .scenarios import Results

__all__ = ["Estimate", "Interrupted", "PrecisionWarning", "Reason", "Result", "Results", "Snapshot"]
