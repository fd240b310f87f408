"""Stage 4: whether to stop, and why."""

from .advice import advice
from .options import Keywords, Metrics, Options, whole
from .verdict import Rule, Verdict

__all__ = ["Keywords", "Metrics", "Options", "Rule", "Verdict", "advice", "whole"]
