"""The fit of one metric to groups that are independent, with controls where they help."""

from __future__ import annotations

import math
from collections.abc import Sequence

from attrs import evolve

from .fit import Fit
from .interval import student
from .quantile import quantile
from .ratio import Stratum, ratio

UNSEEN_TOUR = 1.0
"""Controls may explain all that a run has met, and nothing of what it has not: the rare waits of
a quiet queue. So an interval allows for one more tour, off by this many of the plain standard
deviations for each standard error that its level spans."""
UNSEEN_REPLICATION = 0.5
"""What controls leave of a replication is often a few odd events, such as repairs, and a run that
had too few of them cannot tell. So this share of that allowance is added to its interval."""


def pooled(
    strata: Sequence[Stratum], level: float, freedom: int | None, error: float | None = None
) -> Fit:
    """With `freedom`, the interval is classical. `error` is a standard error known more exactly."""
    if strata[0].groups.points is not None:
        return quantile(strata, level, freedom)
    value, terms = ratio(strata, [each.groups.numerators[:, 0] for each in strata])
    if len(terms) == len(strata):
        return Fit(value=value)
    return Fit.of(value, terms, error=error, freedom=freedom)


def controlled(
    plain: Fit, strata: Sequence[Stratum], level: float, tours: float, *, replications: bool = False
) -> Fit | None:
    """The fit with the strata's controls, on data of so many independent parts."""
    fit, error = pooled(strata, level, None), plain.standard_error
    # Controls that explain a metric exactly leave no error to measure, so they are set aside.
    if not (0 < fit.standard_error < math.inf and error < math.inf):
        return None
    unseen = UNSEEN_TOUR * error / math.sqrt(tours)
    added = UNSEEN_REPLICATION * replications
    fit = fit.allowing(lambda level: unseen * student(math.inf, level), added)
    return evolve(fit, reduction=(error / fit.standard_error) ** 2)
