"""The least sample that can be believed, however narrow its interval.

The constants were set by simulation. Each floor guards against something not yet seen.
"""

from __future__ import annotations

import math

from .._estimators import Fit, student
from ..protocol import Method
from .options import Options


def shortfall(
    fit: Fit, target: float, observations: int, method: Method, options: Options, *, live: bool
) -> float:
    """By what factor the sample falls short of the floor.

    The floor rises as the target tightens: n rows cannot rule out an event of probability 3 / n,
    which may move a mean by about that share of itself.
    """
    asked = options.min_tours
    precision = max(target / abs(fit.value), 1e-12) if abs(fit.value) > 0 else 1.0
    if method == "batch_means":
        values = min(max(50 / precision, 1000), 10_000) if live else 200
        return max(values / max(fit.effective, 1), (asked or 0) / max(fit.count, 1))
    error = target / student(math.inf, options.confidence)
    if options.classical:
        count, effective = 30.0, 0.0
    elif method == "independent":  # Replications may be dear, and are seldom wild.
        count, effective = min(20 * math.sqrt(0.05 / precision), 1000), 20
        count = max(count, _controlled(fit, fit.count, error))
    else:
        count, effective = _tours(fit, precision, observations), _effective_tours(fit)
        if fit.stepped:
            effective = max(effective, _controlled(fit, fit.effective, error))
    if asked:
        count, effective = asked, min(effective, 30, 0.9 * asked)
    return max(
        math.floor(count + 1e-6) / max(fit.count, 1),
        effective / max(fit.effective + 1e-6, 1),
        min(100 / precision, 10_000) * fit.unseen,
    )


def _tours(fit: Fit, precision: float, observations: int) -> float:
    """The less even the tours so far, the likelier that far longer ones are still to come."""
    uneven = fit.count / max(fit.effective, 1)
    affordable = 10**5 * fit.count / max(observations, 1)
    return max(min(3 / precision, 10_000), min(30 * uneven**3, 600, affordable))


def _effective_tours(fit: Fit) -> float:
    """A target that is wide beside the value would be met by a run with no long tour in it."""
    wide = min(fit.half_width / (0.4 * fit.margin), 10) if 0 < fit.margin < math.inf else 0
    return min(max(30 * wide * wide, 50 if fit.uncontrolled else 30), 200)


def _controlled(fit: Fit, size: float, error: float) -> float:
    """What controls leave unexplained lies in their tails, which a short run has not met.

    So where a plain run needs n to reach the standard `error`, they may cut that only to 8 √n.
    """
    root = fit.uncontrolled / (error or math.inf) * math.sqrt(size)
    return min(root, 8) * root if root < math.inf else 2 * size
