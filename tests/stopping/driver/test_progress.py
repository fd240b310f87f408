import math
import os
import sys
from types import SimpleNamespace

import pytest

from stopping._driver import progress
from tests.results import estimate

SHORT = {"met": estimate(1, 0.01), "wait": estimate(10, 1, converged=False, needed=4000)}


@pytest.fixture
def run(monkeypatch):
    """Report 1,000 observations a second at these times, on a clock of our own."""

    def at(times, show=None, estimates=SHORT):
        with progress.progress_bar(show) as update:
            for now in times:
                monkeypatch.setattr(progress, "monotonic", lambda now=now: now)
                update(round(1000 * now), estimates)

    return at


def test_the_line_names_the_metric_that_is_furthest_behind():
    line = "wait ±10% (target 5%), 3 min left, 1k observations"
    assert progress.status(1000, SHORT, pace=15) == (0.25, line)
    unseen = SHORT | {"lo\x1bst": estimate(0, math.inf, converged=False)}
    assert progress.status(10, unseen, pace=1) == (0, r"lo\x1bst: no interval yet, 10 observations")


def test_a_log_gets_it_only_on_request_late_and_seldom(run, capsys):
    run([0, 1, 2])
    run([0, 1, 2], show=False)
    run([0, 0.4], show=True)
    assert capsys.readouterr() == ("", "")
    run([0, 1, 2, 3], show=True)
    assert capsys.readouterr() == ("", "wait ±10% (target 5%), 3 s left, 1k observations\n")


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_terminal_gets_one_line_that_fits_and_is_wiped(run, monkeypatch, encoding):
    termios = pytest.importorskip("termios")
    screen, device = os.openpty()
    termios.tcsetwinsize(device, (24, 50))
    with open(device, "w", encoding=encoding) as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        run([0, 1, 1.01, 2])
        print("end", end="", file=terminal, flush=True)
        written = b""
        while not written.endswith(b"end"):
            written += os.read(screen, 4096)
    os.close(screen)
    _, first, second, wipe, _ = written.decode(encoding).split("\r")
    assert first.endswith("3 s left")
    assert second.endswith("2 s left")
    assert wipe.isspace()
    assert len(second) <= len(wipe) < 50


def test_a_notebook_gets_one_output_that_is_updated_and_emptied(run, monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda data, raw: shown.append(data))
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=1))
    monkeypatch.setattr("IPython.display.display", lambda *_, **__: shown.append("new") or handle)
    run([0, 1, 2], estimates={"<b>": SHORT["wait"]})
    new, _, second, last = shown
    assert '<progress value="0.500"></progress> &lt;b&gt;' in second["text/html"]
    assert (new, last) == ("new", {"text/plain": ""})
