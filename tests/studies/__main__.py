"""Long statistical studies: ``python -m tests.studies [name ...]``."""

from tests.report import dispatch

dispatch(
    __package__, ["coverage", "controls", "others", "correlated", "peer", "techniques", "papers"]
)
