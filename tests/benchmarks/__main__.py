"""Benchmarks, for an idle machine: ``python -m tests.benchmarks [name ...]``."""

from tests.report import dispatch

SIMULATORS = ["speed", "answers", "rare", "day", "staffing"]
dispatch(
    __package__, [*SIMULATORS, "watching", "plugging", "scaling", "groups", "files", "startup"]
)
