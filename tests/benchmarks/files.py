"""`analyze` on a large CSV against `pandas.read_csv`, and its memory."""

import tempfile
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


def main():
    header("10 million rows, columns used", "against `read_csv`", "peak memory", "at 2 million")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        for columns in (["wait"], ["wait", "service", "sojourn"]):
            write(small, 2, columns)
            write(large, 10, columns)
            for used in sorted({1, len(columns)}):
                analyze = partial(stopping.analyze, metrics=columns[:used])
                ours, theirs = best_times(partial(analyze, large), partial(pandas.read_csv, large))
                peaks = (f"{megabytes(partial(analyze, path)):.0f} MB" for path in (large, small))
                row(f"{used} of {len(columns)}", f"{ours / theirs:.2f}×", *peaks)
