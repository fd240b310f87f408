import json
import subprocess
import sys
from pathlib import Path

import pytest

from simulators import exact
from stopping import Result
from tests.checks import assert_agrees

EXACT = {
    "compare": exact.mmck(8, 1, 10)["wait"] - exact.mmck(8, 1, 11)["wait"],
    "monitor": 1,
    "replications": 11 / 6,
    "stream": 20,
    "tours": 0.1,
    "watched_draws": exact.mmck(4, 1, 5)["wait"],
    **dict.fromkeys(["simpy_bank", "ciw_bank", "salabim_bank"], 40 / 9),
}
RUN = "import json, runpy, sys; print(json.dumps(runpy.run_path(sys.argv[1])['result'].to_dict()))"


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("examples/*.py")), ids=lambda path: path.stem
)
def test_each_example_finds_its_exact_value(path):
    output = subprocess.run([sys.executable, "-c", RUN, path], capture_output=True, check=True)
    result = Result.from_dict(json.loads(output.stdout.splitlines()[-1]))
    assert result.converged
    assert_agrees(next(iter(result.values())), EXACT[path.stem])
