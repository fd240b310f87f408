"""How long fresh processes take: imports, --help, and the README's first example."""

import compileall
import os
import re
import shlex
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import simulators
import stopping
from tests.report import best_times, header, row


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


def main():
    for package in (stopping, simulators):  # As pip does, and has done for numpy.
        compileall.compile_dir(package.__path__[0], quiet=1)
    commands = {
        "`import stopping`": ("-c", "import stopping"),
        "`stopping --help`": ("-m", "stopping", "--help"),
        "`stopping-sim --help`": ("-m", "simulators", "--help"),
    }
    runs = [partial(python, *each) for each in [("-c", "import numpy"), *commands.values()]]
    numpy, *times = best_times(*runs, repeats=10)
    header("command", "against `import numpy`")
    for name, time in zip(commands, times, strict=True):
        row(name, f"{time / numpy:.1f}×")

    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    command = re.search(r"stopping-sim (M/.*)", readme)[1]
    examples = {
        "command": ("-m", "simulators", *shlex.split(command)),
        "Python": ("-c", re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]),
    }
    header("the README's first example", "cold cache", "warm cache")
    for name, arguments in examples.items():
        with tempfile.TemporaryDirectory() as cache:
            run = partial(python, *arguments, NUMBA_CACHE_DIR=cache)
            row(name, *(f"{best_times(run, repeats=n)[0]:.1f} s" for n in (1, 5)))
