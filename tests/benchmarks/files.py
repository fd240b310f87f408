"""`analyze` on a large CSV against `pandas.read_csv`, and its memory."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import stopping
from tests.report import best_times, header, row


def write(path, millions, columns):
    """A million distinct rows, shuffled anew for each million."""
    rng = np.random.default_rng(1)
    frame = pandas.DataFrame(rng.exponential(size=(10**6, len(columns))), columns=columns)
    head, *lines = frame.to_csv(index=False, float_format="%.8g").splitlines(keepends=True)
    with path.open("w") as file:
        file.write(head)
        for _ in range(millions):
            file.writelines(lines[i] for i in rng.permutation(len(lines)).tolist())


def peak(path):
    tracemalloc.start()
    stopping.analyze(path)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{size / 1e6:.0f} MB"


def main():
    header("10 million rows, every column", "against `read_csv`", "peak memory", "at 2 million")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        for columns in (["wait"], ["wait", "service", "sojourn"]):
            write(small, 2, columns)
            write(large, 10, columns)
            readers = (partial(read, large) for read in (stopping.analyze, pandas.read_csv))
            ours, theirs = best_times(*readers, repeats=3)
            row(f"{len(columns)} wide", f"{ours / theirs:.2f}×", peak(large), peak(small))
