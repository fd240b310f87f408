import io
import math

import pytest
from matplotlib import pyplot

from stopping._result import Snapshot
from tests.results import estimate, result


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    pyplot.close("all")  # The manual's examples leave theirs open.
    yield
    pyplot.close("all")


def test_the_interval_closes_on_the_target_with_the_warm_up_marked():
    history = Snapshot(10, {"x": (7, -math.inf, math.inf)}), Snapshot(100, {"x": (9, 7, 11)})
    made = result({"x": estimate(10, 0.4, diagnostics={"warmup": 30})}, history=history)
    [axes] = made.plot().axes
    assert axes.lines[0].get_xydata().tolist() == [[10, 7], [100, 9], [1000, 10]]
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {7, 11, 9.6, 10.4}
    assert [line.get_ydata()[0] for line in axes.lines[-2:]] == pytest.approx([9.5, 10.5])
    [span] = axes.patches
    assert span.get_patch_transform().transform(span.get_path().vertices)[:, 0].max() == 30


def test_a_distribution_has_a_curve_for_each_kind_of_point():
    points = {"P(wait <= 2)": 0.9, "wait": 5, "P(wait<=1)": 0.6, "P(wait > 1 | wait > 0)": 0.3}
    [axes] = result({k: estimate(p, 0.25) for k, p in points.items()}).plot("distribution").axes
    assert {line.get_label(): line.get_xydata().tolist() for line in axes.lines} == {
        "P(wait <= x)": [[1, 0.6], [2, 0.9]],
        "P(wait > x | wait > 0)": [[1, 0.3]],
    }
    assert [bar[:, 1].tolist() for bar in axes.collections[0].get_segments()] == [
        [0.35, 0.85],
        [0.65, 1],
    ]


@pytest.mark.parametrize("kind", ["convergence", "distribution"])
def test_odd_names_and_unknown_values_are_drawn(kind):
    odd = {"P($x^$ > 1)": estimate(math.nan, math.inf), "P($x^$ > 2)": estimate(1e-250, 1e-252)}
    picture = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        result(odd).plot(kind).savefig(picture, format="svg")
    assert "P($x^$ &gt; " in picture.getvalue()


@pytest.mark.parametrize(
    ("kind", "message"),
    [("pie", "'pie'"), ("distribution", "needs metrics"), ("warmup", "many rows")],
)
def test_a_plot_that_cannot_be_drawn_is_refused(kind, message):
    with pytest.raises(ValueError, match=message):
        result({"wait": estimate(1, 0.1)}).plot(kind)
    assert not pyplot.get_fignums()


def test_the_warm_up_plot_has_the_mean_curve_and_the_cut():
    curve = (5.5, 2), (15.5, 9), (25.5, 10)
    found = {"x": estimate(10, 0.4, curve=curve, diagnostics={"warmup": 20}), "y": estimate(1, 0.1)}
    [axes] = result(found, method="independent").plot("warmup").axes
    assert axes.lines[0].get_xydata().tolist() == [list(point) for point in curve]
    assert axes.lines[1].get_xdata() == [20, 20]
