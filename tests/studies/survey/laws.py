"""Exact values of every metric form, from a variable's distribution function."""

import numpy as np
from scipy import optimize


def quantile(cdf, probability, whole=False):
    """For a law on [0, ∞) with perhaps an atom at 0, on the whole numbers, or on all the line."""
    low, high = -1.0, 1.0
    while cdf(low) >= probability:
        low *= 2
    while cdf(high) < probability:
        high *= 2
    if whole:
        found = optimize.bisect(
            lambda x: cdf(np.floor(x)) - probability + 1e-12, low, high, xtol=0.1
        )
        return float(round(found))
    return round(optimize.brentq(lambda x: cdf(x) - probability, low, high, xtol=1e-13), 11)


def forms(rng, name, cdf, *, whole=False):
    """A tail, a service level, a conditional share and a quantile, each with its rarity.

    The rarity is about the relative variance of one observation's part in the metric.
    """
    found = {}

    def point(low, high):
        x = quantile(cdf, rng.uniform(low, high), whole)
        return x if whole else float(f"{x:.4g}")

    x = point(0.5, 0.98)
    if (tail := 1 - cdf(x)) > 1e-3:
        found[f"P({name} > {x:g})"] = tail, 1 / tail
    x = point(0.6, 0.97)
    if cdf(x) < 0.999:
        found[f"P({name} <= {x:g})"] = cdf(x), 1.0
    low, high = point(0.1, 0.5), point(0.7, 0.95)
    if (given := 1 - cdf(low)) > 0.01 and 0.02 < (share := (cdf(high) - cdf(low)) / given) < 0.99:
        found[f"P({name} <= {high:g} | {name} > {low:g})"] = share, 1 / (given * share)
    p = float(rng.choice([0.5, 0.8, 0.9, 0.95, 0.99]))
    x = quantile(cdf, p, whole)
    # On or just above an atom, the run's length hangs on how near the next step is.
    near = min(abs(cdf(x) - p), abs(cdf(x - 1) - p)) if whole else abs(cdf(0) - p)
    found[f"quantile({name}, {p})"] = x, max(0.2 / (1 - p), 0.002 * p * (1 - p) / (near**2 + 1e-12))
    if not whole and cdf(0) > 1e-3 and x > 0:
        found[f"quantile({name}, {p})"] = x, max(0.2 / (1 - p), p * (1 - p) / near**2)
    return found


def priced(found, memory, most):
    """Split into the truth, and a test of whether a run would need fewer than `most` values."""
    truth = {metric: float(value) for metric, (value, _) in found.items()}

    def affordable(metric, rtol):
        return max(found[metric][1] * (2 / rtol) ** 2, 100) * memory < most

    return {"truth": truth, "affordable": affordable}
