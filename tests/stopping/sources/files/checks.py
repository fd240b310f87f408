import pytest

SHORT = pytest.mark.filterwarnings("ignore::stopping.PrecisionWarning")


def values(result):
    """To compare with a mapping from each metric to its value."""
    return pytest.approx({label: each.value for label, each in result.items()})


def said(result):
    return " ".join(result.notes)
