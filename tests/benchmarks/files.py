"""`analyze` on a large CSV against `pandas.read_csv`, its memory, and how its time grows."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import stopping
from tests.report import best_times, header, megabytes, row


def write(path, millions, columns):
    """A million distinct rows, shuffled anew for each million."""
    rng = np.random.default_rng(1)
    frame = pandas.DataFrame(rng.exponential(size=(10**6, len(columns))), columns=columns)
    head, *lines = frame.to_csv(index=False, float_format="%.8g").splitlines(keepends=True)
    with path.open("w") as file:
        file.write(head)
        for _ in range(millions):
            file.writelines(lines[i] for i in rng.permutation(len(lines)).tolist())


def against_pandas(folder):
    header("10 million rows, columns used", "against `read_csv`", "peak memory", "at 2 million")
    small, large = folder / "small.csv", folder / "large.csv"
    for columns in (["wait"], ["wait", "service", "sojourn"]):
        write(small, 2, columns)
        write(large, 10, columns)
        for used in sorted({1, len(columns)}):
            analyze = partial(stopping.analyze, metrics=columns[:used])
            both = partial(analyze, large), partial(pandas.read_csv, large)
            ours, theirs = best_times(*both, repeats=3)
            peaks = (f"{megabytes(partial(analyze, path)):.0f} MB" for path in (large, small))
            row(f"{used} of {len(columns)}", f"{ours / theirs:.2f}×", *peaks)


def experiment(path, groups=2, runs=50, customers=1000):
    """A row for each customer of each run of each setting."""
    setting, run, _ = np.indices((groups, runs, customers)).reshape(3, -1)
    waits = np.random.default_rng(1).exponential(size=len(run)).round(5)
    pandas.DataFrame({"tills": setting, "run": run + runs * setting, "wait": waits}).to_csv(
        path, index=False
    )
    return path


def folder_of(path, files):
    path.mkdir()
    for index, waits in enumerate(np.random.default_rng(1).exponential(size=(files, 200))):
        np.savetxt(path / f"run{index}.csv", waits, "%.5f", header="wait", comments="")
    return path


GROWTH = {
    "rows in a replication": (lambda path, n: experiment(path, customers=1000 * n), {}),
    "the same, with `warmup='auto'`": (
        lambda path, n: experiment(path, customers=1000 * n),
        {"warmup": "auto"},
    ),
    "replications": (lambda path, n: experiment(path, runs=5000 * n, customers=10), {}),
    "groups, with `by`": (lambda path, n: experiment(path, 10 * n, 20, 500), {"by": "tills"}),
    "files in a folder": (lambda path, n: folder_of(path, 50 * n), {}),
}


def growth(folder):
    header("ten times the", "time")
    for index, (name, (make, options)) in enumerate(GROWTH.items()):
        paths = [make(folder / f"{index}-{size}", size) for size in (1, 10)]
        calls = (partial(stopping.analyze, path, "wait", **options) for path in paths)
        small, large = best_times(*calls, repeats=2)
        row(name, f"{large / small:.1f}×")


def main():
    quiet = warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning)
    with tempfile.TemporaryDirectory() as folder, quiet:
        against_pandas(Path(folder))
        growth(Path(folder))
