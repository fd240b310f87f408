"""Assertions that several test files share."""


def assert_agrees(estimate, exact, error=0.0):
    """Within four standard errors: a correct estimator fails once in 15,000 seeds."""
    spread = (estimate.standard_error**2 + error**2) ** 0.5
    assert spread < 0.2 * abs(exact), "too imprecise to show anything"
    assert abs(estimate.value - exact) <= 4 * spread, (estimate, exact)
