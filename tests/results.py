"""Results made by hand, for the tests of how they are stored and shown."""

import math

from hypothesis import strategies as st

from stopping import Estimate, Result


def estimate(value, half_width, **fields):
    low, high = (-math.inf, math.inf)
    if half_width < math.inf:
        low, high = value - half_width, value + half_width
    usual = {"standard_error": half_width / 2, "converged": True, "target": 0.05 * abs(value)}
    return Estimate(value=value, low=low, high=high, half_width=half_width, **usual | fields)


def result(estimates, **fields):
    usual = {"reason": "precision", "method": "regenerative", "observations": 1000, "tours": 50}
    return Result(estimates=estimates, confidence=0.95, **usual | fields)


_texts = st.text(max_size=120) | st.text("wait 待ち\x1b\n\u202e<>/~$", min_size=30, max_size=120)
_estimates = st.builds(
    estimate,
    st.floats(),
    st.floats(min_value=0),
    converged=st.booleans(),
    needed=st.none() | st.integers(1, 10**40),
    variance_reduction=st.none() | st.floats(min_value=0),
    diagnostics=st.dictionaries(st.sampled_from(["warmup", "lag1", "lag1_p"]), st.floats(0, 1)),
)
results = st.builds(
    result,
    st.dictionaries(_texts, _estimates, max_size=3),
    notes=st.lists(_texts, max_size=2).map(tuple),
    seed=st.none() | st.integers(0, 2**128),
    joint=st.booleans(),
)
