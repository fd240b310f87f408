"""`choose` beside KN (Kim and Nelson 2001), as sim-tools has it, with the same first stage.

Ten independent normal systems with variance 1, 24 first runs of each, and δ = 1 / √24.
"""

import itertools

import numpy as np

import stopping
from tests.report import header, row

RUNS, FIRST = 1000, 24
DELTA = FIRST**-0.5
MEANS = {
    "one δ ahead of nine equals": np.append(DELTA, np.zeros(9)),
    "each δ behind the last": -DELTA * np.arange(10),
}


def ours(means, rng):
    def stream(mean, own):
        return stopping.Stream(own.normal(mean, size=512) for _ in itertools.count())

    systems = dict(enumerate(map(stream, means, rng.spawn(len(means)))))
    options = {"method": "independent", "min_tours": FIRST, "progress": False}
    found = stopping.choose(systems, "value", goal="max", within=DELTA, **options)
    return found.observations, found.answer == 0


class Systems:
    """The model that sim-tools drives."""

    def __init__(self, means, rng):
        self.means, self.rng, self.samples = means, rng, 0

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, design):
        self.samples += 1
        self.observer.feedback(self, design, self.rng.normal(self.means[design]))


def theirs(means, rng):
    from sim_tools.ovs.indifference_zone import KN

    systems = Systems(means, rng)
    [best] = KN(systems, len(means), DELTA, alpha=0.05, n_0=FIRST).solve()
    return systems.samples, best == 0


def main(runs=RUNS):
    header("means", "`choose`: samples", "right", "KN: samples", "right")
    more = False
    for name, means in MEANS.items():
        cells, used = [], []
        for procedure in (ours, theirs):
            found = [procedure(means, np.random.default_rng(seed)) for seed in range(runs)]
            samples, right = np.transpose(found)
            used.append(samples.mean())
            cells += [
                f"{used[-1]:,.0f} ± {1.96 * samples.std() / runs**0.5:.0f}",
                f"{right.mean():.3f}",
            ]
        row(name, *cells)
        more |= used[0] > used[1]
    return more
