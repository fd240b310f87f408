"""How often `analyze` names a column whose groups it pooled, when they are alike and when not."""

import warnings

import numpy as np

import stopping
from tests.report import header, row


def queue(rng, count, load=0.8):
    walk = np.cumsum(rng.exponential(size=count) - rng.exponential(1 / load, count))
    return walk - np.minimum.accumulate(np.minimum(walk, 0))


def sweep(rng, groups, runs, law):
    setting = np.repeat(np.arange(groups), runs)
    return {"run": np.arange(len(setting)), "x": setting, "value": law(rng, len(setting))}


def customers(rng):
    setting, run, _ = np.indices((3, 10, 200)).reshape(3, -1)
    waits = np.concatenate([queue(rng, 200) for _ in range(30)])
    return {"run": run + 10 * setting, "x": setting, "value": waits}


def one_run(rng, column):
    return {"x": column, "value": queue(rng, len(column))}


DESIGNS = {
    "3 settings × 10 runs, normal, cv 0.2": lambda rng: sweep(
        rng, 3, 10, lambda rng, n: rng.normal(5, 1, n)
    ),
    "20 settings × 5 runs, lognormal": lambda rng: sweep(
        rng, 20, 5, lambda rng, n: rng.lognormal(size=n)
    ),
    "4 settings × 30 runs, 1 in 10 is 1": lambda rng: sweep(
        rng, 4, 30, lambda rng, n: rng.random(n) < 0.1
    ),
    "3 settings × 10 runs of 200 waits": customers,
    "one run of 20,000 waits in 5 days": lambda rng: one_run(rng, np.arange(20_000) // 4000),
    "one run of 1,000 waits in 5 days": lambda rng: one_run(rng, np.arange(1000) // 200),
    "one run of 5,000 waits, a rare class": lambda rng: one_run(rng, rng.random(5000) < 0.02),
}


def named(design, count, ratio):
    """The share of tables with the note, when one group's values are `ratio` times the others'."""
    rng, found = np.random.default_rng(1), 0
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        for _ in range(count):
            table = DESIGNS[design](rng)
            table["value"] = table["value"] * np.where(table["x"] == 1, ratio, 1)
            found += any("by='x'" in note for note in stopping.analyze(table, "value").notes)
    return found / count


def main():
    header("table", "named, if alike", "if one group's values are tripled")
    for design in DESIGNS:
        row(design, f"{named(design, 300, 1):.3f}", f"{named(design, 100, 3):.2f}")
