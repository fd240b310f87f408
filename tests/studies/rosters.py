"""`Day.staff` against the exact roster, at the rate 100 + 20 sin t (Feldman and others 2008)."""

import numpy as np

from tests.report import header, row
from tests.studies.day_cases import exact_by_period, poisson_day

PERIOD, PERIODS, WITHIN = 0.5, 48, 0.01


def sinusoid(periods):
    return 100 + 20 * np.sin(PERIOD * (np.arange(periods) + 0.5))


def blocking(rates, servers):
    return np.array(
        [each["blocked"] for each in exact_by_period(poisson_day(rates, PERIOD, servers))]
    )


def exact_roster(rates, goal):
    """Here the number present does not depend on the roster, so each period stands alone."""
    return 1 + sum(blocking(rates, servers) > goal for servers in range(1, 200))


def main():
    header("share who wait", "periods exact", "one over", "one under", "worst true share", "days")
    rates, worst = sinusoid(PERIODS), 0
    for goal in (0.1, 0.5, 0.9):
        found = poisson_day(rates, PERIOD, None).staff(f"blocked <= {goal}", within=WITHIN, rng=1)
        errors = found.answer - exact_roster(rates, goal)
        counts = [int((errors == each).sum()) for each in (0, 1, -1)]
        row(goal, *counts, f"{blocking(rates, found.answer).max():.3f}", f"{found.observations:,}")
        worst = max(worst, np.abs(errors).max())
    return worst > 1
