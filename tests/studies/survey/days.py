"""Days with exact answers."""

import numpy as np

from tests.studies.day_cases import exact_by_period, poisson_day

from .laws import priced
from .model import Model, between, family


@family("day")
def day(rng):
    periods, load = int(rng.integers(1, 7)), between(rng, 0.5, 100)
    rates = (load * np.exp(rng.normal(0, 0.5, periods))).round(2)
    servers = np.ceil(rates + rng.uniform(-1.5, 1.5, periods) * np.sqrt(rates)).clip(1)
    source = poisson_day(rates, between(rng, 1, 10), servers)
    blocked, present = np.transpose([list(each.values()) for each in exact_by_period(source)])
    share, last = np.average(blocked, weights=rates), blocked[-1] * rates[-1] / rates.sum()
    found = {
        "blocked": (share, 1 / share),
        "in_system": (present.mean(), 1 / min(present.mean(), 2)),
        f"mean(blocked | period == {periods - 1})": (blocked[-1], 1 / last),
    }
    return Model(repr(source), lambda seed: source, **priced(found, 2 * rates.mean() + 5, 2e6))
