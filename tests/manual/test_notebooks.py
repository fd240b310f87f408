"""The example notebooks run, and are stored with their output."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def outputs(notebook):
    return [each for cell in notebook.cells for each in cell.get("outputs", [])]


def check(notebook, conclusion):
    shown = outputs(notebook)
    assert sum("image/png" in each.get("data", {}) for each in shown) == 1
    assert any("Target met" in each.get("data", {}).get("text/html", "") for each in shown)
    printed = "".join(each.get("text", "") for each in shown)
    assert conclusion in printed
    assert "Warning" not in printed


@pytest.mark.parametrize(
    ("name", "conclusion"),
    [("call_centre", "23 agents meet the goal"), ("simpy_run_length", "times the guess")],
)
def test_a_notebook_runs(name, conclusion, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    path = EXAMPLES / f"{name}.ipynb"
    assert not re.search(r"/(home|root|tmp|Users|work)/|site-packages", path.read_text("utf-8"))
    notebook = nbformat.read(path, as_version=4)
    check(notebook, conclusion)
    nbclient.execute(notebook, cwd=EXAMPLES, timeout=300)
    check(notebook, conclusion)
