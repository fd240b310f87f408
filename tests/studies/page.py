"""Page (1963): the two correlations and Table 1."""

import math

import numpy as np

from simulators import Exponential
from simulators._horizon.draws import ARRIVALS, SERVICES, Draws
from tests.report import header, row
from tests.studies.reference import fixed, poisson

KINDS = ("complement", "swap", "both")
TABLE = {
    0.75: ("1.4 to 2.0", "1.8 to 2.2", "1.1 to 2.3"),
    0.8: (2.0, 1.8, 2.3),
    0.85: (1.9, 1.7, 2.4),
    0.9: (2.1, 1.6, 1.8),
}


def main():
    header("Page: correlation of gap less service, load 0.75", "published", "ours")
    for kind, published in (("complement", 1 - math.pi**2 / 6), ("swap", -1.5 / (1 + 0.75**2))):
        draws = Draws(np.random.default_rng(1), 1, kind)
        gaps = draws.next(ARRIVALS, Exponential(1), 10**6)
        services = draws.next(SERVICES, Exponential(0.75), 10**6)
        row(kind, f"{published:.3f}", f"{np.corrcoef(gaps - services)[0, 1]:.3f}")

    header("Page, Table 1: efficiency (published) at load", *KINDS)
    for load, published in TABLE.items():
        sources = (poisson(load).first(500, antithetic=kind) for kind in KINDS)
        ours = (fixed(each, "mean_wait", 20_000, controls=False) for each in sources)
        row(
            load,
            *(f"{e.variance_reduction:.2f} ({p})" for e, p in zip(ours, published, strict=True)),
        )
