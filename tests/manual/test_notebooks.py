"""The example notebooks run, and are stored with their output."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
# What the prose of each notebook leans on, as patterns in its output.
CONCLUSIONS = {
    "call_centre": [r"21 agents meet the goal\. Erlang C would staff 23", "This roster .* meets"],
    "clinic": [
        "There is a drift within the replications",
        r"not met \(not stationary\)",
        r"not met \(budget\)",
        "Target met in all 3 scenarios",
        r"extra nurse, .* 99\.\d% .*\n.*extra doctor, .* 8\d\.\d%",
    ],
    "simpy_run_length": [r"\d\d times the guess", r"Watching saved [5-9]\d%"],
}


def check(notebook, conclusions):
    shown = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    rich = [each.data for each in shown if "data" in each]
    plots = sum(bool(re.search(r"\.plot\(|plt\.show\(", cell.source)) for cell in notebook.cells)
    assert sum("image/png" in data for data in rich) == plots
    assert any("Target met" in data.get("text/html", "") for data in rich)
    text = "".join(each.text if "text" in each else each.data["text/plain"] for each in shown)
    assert "Warning" not in text
    for conclusion in conclusions:
        assert re.search(conclusion, text), conclusion


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    assert not re.search(r"/(home|root|tmp|Users|work)/|site-packages", path.read_text("utf-8"))
    notebook = nbformat.read(path, as_version=4)
    check(notebook, CONCLUSIONS[path.stem])
    nbclient.execute(notebook, cwd=EXAMPLES, timeout=300)
    check(notebook, CONCLUSIONS[path.stem])
