import json
import pickle

import pytest
from matplotlib.figure import Figure

import stopping

from .models import markov, normal

NAME = "<b>$x$\x1b[2J"


@pytest.fixture(scope="module")
def agents():
    return stopping.fewest(lambda n: markov(8, n), range(1, 20), "wait <= 0.1", rng=1)


def test_it_says_what_was_decided_and_then_shows_the_table(agents):
    said, table, *_ = str(agents).split("\n\n")
    assert " ".join(said.split()) == agents.notes[0]
    assert agents.notes[0].startswith("11 is the first to meet wait <= 0.1, give or take 0.001")
    assert "95% confidence" in agents.notes[0]
    rows = {int(line.split()[0]): line for line in table.splitlines()[2:]}
    assert list(rows) == sorted(rows)
    assert rows[10].endswith("not met")
    assert rows[11].endswith("  met")


def test_it_is_stored_as_strict_json(agents):
    data = json.loads(json.dumps(agents.to_dict(), allow_nan=False))
    assert (data["format"], data["answer"], data["converged"]) == (1, 11, True)
    assert data["observations"] == sum(each.observations for each in agents.results.values())
    assert stopping.Results.from_dict(data["results"]) == agents.results
    assert pickle.loads(pickle.dumps(agents)) == agents


def test_the_plot_has_the_threshold_and_each_estimate(agents):
    [axes] = agents.draw(Figure()).axes
    heights = {line.get_ydata()[0] for line in axes.lines}
    assert {0.1, *(each["wait"].value for each in agents.results.values())} <= heights


def test_the_seed_repeats_it():
    first = stopping.check(normal(5), "value <= 5.5")
    assert stopping.check(normal(5), "value <= 5.5", rng=first.seed) == first


def test_names_stay_text(tmp_path):
    found = stopping.choose({NAME: normal(1), "$\\bad{$": normal(5)}, "value", rng=1)
    assert "\x1b" not in str(found)
    assert "<b>" not in found._repr_html_()
    found.draw(Figure()).savefig(tmp_path / "plot.png", dpi=20)
