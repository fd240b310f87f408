"""Benchmarks, for an idle machine: ``python -m tests.benchmarks [name ...]``."""

from tests.report import dispatch

dispatch(__package__, ["speed", "scaling", "startup", "plugging", "rare", "files"])
