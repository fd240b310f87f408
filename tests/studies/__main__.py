"""Long statistical studies: ``python -m tests.studies [name ...]``."""

from tests.report import dispatch

ESTIMATES = ["survey", "hard", "coverage", "controls", "others", "correlated", "peer", "techniques"]
EXPERIMENTS = ["warmup", "pooling", "groups", "winners", "decisions", "kim_nelson", "rosters"]
dispatch(__package__, [*ESTIMATES, *EXPERIMENTS, "papers"])
