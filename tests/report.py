"""What the studies and the benchmarks share."""

import gc
import importlib
import sys
import time
import tracemalloc


def dispatch(package, names):
    """Run the modules named on the command line, or all of `names`."""
    chosen = sys.argv[1:] or names
    if unknown := [name for name in chosen if not importlib.util.find_spec(f"{package}.{name}")]:
        sys.exit(f"there is no {unknown[0]!r}; choose from {', '.join(names)}")
    missed = [importlib.import_module(f"{package}.{name}").main() for name in chosen]
    sys.exit(any(missed))


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("|", " | ".join(str(cell).replace("|", "\\|") for cell in cells), "|", flush=True)


def best_times(*functions, repeats=5):
    """The least time that each took. They take turns, so that noise falls on all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            gc.collect()
            start = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def megabytes(function):
    """The most memory that Python and numpy held for it at once."""
    gc.collect()
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
