"""Stage 5: the frozen result, and its text, HTML, JSON and plots."""

from .records import Estimate, Interrupted, PrecisionWarning, Reason, Result, Snapshot

__all__ = ["Estimate", "Interrupted", "PrecisionWarning", "Reason", "Result", "Snapshot"]
