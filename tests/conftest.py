import os

import pytest
from hypothesis import settings

import stopping

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

# Two test workers on two cores leave none for threads of BLAS in the processes they start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def short():
    """Call something that must end short of its target, and so warn."""

    def call(function, *args, **options):
        with pytest.warns(stopping.PrecisionWarning):
            result = function(*args, **options)
        assert not result.converged
        return result

    return call
