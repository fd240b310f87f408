"""Run a stochastic simulation until its answers are as precise as you asked."""

from . import adapters, metrics, protocol
from ._analyze import analyze, read_column
from ._audit import audit
from ._compare import compare
from ._decisions import Decision, check, choose, fewest
from ._monitor import Monitor
from ._result import Estimate, Interrupted, PrecisionWarning, Result, Results
from ._run import run
from ._sources import Replications, Stratified, Stream, Tours
from ._sweep import sweep
from ._watch import watch

__all__ = [
    "Decision",
    "Estimate",
    "Interrupted",
    "Monitor",
    "PrecisionWarning",
    "Replications",
    "Result",
    "Results",
    "Stratified",
    "Stream",
    "Tours",
    "adapters",
    "analyze",
    "audit",
    "check",
    "choose",
    "compare",
    "fewest",
    "metrics",
    "protocol",
    "read_column",
    "run",
    "sweep",
    "watch",
]
