"""Stage 4: whether to stop, and why."""

from .._estimators import witnesses
from .advice import advice, unseen
from .options import Keywords, Metrics, Options, whole
from .rule import Rule
from .verdict import Verdict

__all__ = [
    "Keywords",
    "Metrics",
    "Options",
    "Rule",
    "Verdict",
    "advice",
    "unseen",
    "whole",
    "witnesses",
]
