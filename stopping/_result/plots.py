"""A result's plots. matplotlib is loaded only when one is drawn."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import require
from ..metrics import Condition, Proportion, parse
from . import content, side_by_side
from .records import Result
from .spelling import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .scenarios import Results

KINDS = ("convergence", "distribution", "warmup")


def plot(result: Result, kind: str) -> Figure:
    check(kind, result)
    if kind == "warmup":
        _with_curves(result)
    return draw(result, kind, new_figure())


def new_figure() -> Figure:
    """A figure of pyplot's, which ``pyplot.show()`` and notebooks will show."""
    pyplot = require("matplotlib.pyplot", extra="plot")
    figure = pyplot.figure()
    if "inline" in pyplot.get_backend():
        # A notebook shows the value of a cell and then every open figure: this one twice.
        figure._repr_mimebundle_ = lambda **_: pyplot.close(figure)
    return figure


def check(kind: str, labels: Iterable[str]) -> None:
    if kind not in KINDS:
        raise ValueError(f"a plot's kind must be {' or '.join(map(repr, KINDS))}, not {kind!r}")
    if kind == "distribution" and not _curves(labels):
        raise ValueError(
            "a distribution plot needs metrics such as 'P(wait <= 1)' and 'P(wait <= 2)', "
            f"not only {list(labels)}"
        )


def draw(result: Result | Results, kind: str, figure: Figure) -> Figure:
    """Several results have only one kind of plot."""
    if not isinstance(result, Result):
        return intervals(result, figure)
    if kind == "distribution":
        _distribution(result, figure)
    elif kind == "warmup":
        _panels(figure, result, _with_curves(result), _settling, "row within a replication")
    else:
        _panels(figure, result, list(result), _closing, "observations")
    return finished(figure, content.headline(result))


def finished(figure: Figure, title: str) -> Figure:
    figure.set_layout_engine("constrained")
    figure.suptitle(title, fontsize="medium", parse_math=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
    return figure


def panels(count: int) -> tuple[int, int]:
    """How many rows and columns of panels to draw."""
    across = 1 if count <= 3 else 2 if count <= 8 else 3
    return math.ceil(count / across) or 1, across


def shortened(label: str, width: int = 50) -> str:
    return textwrap.fill(printable(label), width, max_lines=2, placeholder="...")


def _panels(
    figure: Figure,
    result: Result,
    labels: list[str],
    fill: Callable[[Axes, Result, str], None],
    along: str,
) -> None:
    down, across = panels(len(labels))
    figure.set_size_inches(3.5 + 3.5 * across, 1.4 + 2.1 * down)
    legend: dict[str, Any] = {}
    for index, label in enumerate(labels):
        axes, final = figure.add_subplot(down, across, index + 1), result[label]
        value, interval, _ = content.spelled(final)
        outcome = "met" if final.converged else "not met"
        title = f"{shortened(label)}\n{value} ({interval}), target {outcome}"
        axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
        fill(axes, result, label)
        if index >= len(labels) - across:
            axes.set_xlabel(along)
        legend |= {name: mark for mark, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=4, frameon=False)


def _with_curves(result: Result) -> list[str]:
    if labels := [label for label, each in result.items() if len(each.curve) > 1]:
        return labels
    raise ValueError("a warm-up plot needs replications with many rows each, such as customers")


def _settling(axes: Axes, result: Result, label: str) -> None:
    """Welch's plot: the mean across the replications, by position within them."""
    final = result[label]
    rows, values = np.array(final.curve).T
    cut, end = final.diagnostics.get("warmup", 0), 1.5 * rows[-1] - 0.5 * rows[-2]
    axes.plot(rows, values, color="C0", label="across replications")
    axes.set_xlim(0, end)
    if cut:
        axes.axvspan(0, cut, color="0.5", alpha=0.2, lw=0, label="warm-up, dropped")
        axes.axvline(cut, color="0.4", lw=1)
    if math.isfinite(final.value + final.half_width):
        axes.hlines(final.value, cut, end, color="C1", lw=1, label="estimate")
        band: dict[str, Any] = {
            "color": "C1",
            "alpha": 0.2,
            "lw": 0,
            "label": content.level(result),
        }
        axes.fill_between([cut, end], final.low, final.high, **band)


def _closing(axes: Axes, result: Result, label: str) -> None:
    """One metric at every check of the rule."""
    final = result[label]
    checks = {s.observations: s.intervals[label] for s in result.history if label in s.intervals}
    checks[result.observations] = (final.value, final.low, final.high)
    counts = np.maximum(list(checks), 1)
    figures = np.array(list(checks.values()), dtype=float)
    values, lows, highs = np.where(np.isfinite(figures), figures, np.nan).T

    axes.plot(counts, values, color="C0", label="estimate")
    axes.fill_between(counts, lows, highs, color="C0", alpha=0.2, lw=0, label=content.level(result))
    axes.vlines(counts[-1], lows[-1], highs[-1], color="C0")
    axes.plot(counts[-1], values[-1], "o", color="C0", markersize=4)
    if math.isfinite(final.value + final.target):
        # The target is only a width, so it is drawn with the skew of the last interval.
        lean = (lows[-1] / 2 + highs[-1] / 2 - final.value) / (final.half_width or math.inf)
        middle = final.value + np.nan_to_num(lean) * final.target
        for side in (-1, 1):
            axes.axhline(middle + side * final.target, color="C1", ls="--", lw=1, label="target")
        # The first intervals can be so wide as to flatten all the rest.
        reach = 12 * max(final.target, np.nan_to_num(final.half_width, posinf=0))
        bottom, top = axes.get_ylim()
        if math.isfinite(final.half_width) and middle - reach < middle + reach:
            axes.set_ylim(max(bottom, middle - reach), min(top, middle + reach))
    axes.set_xscale("log")
    # Within replications, the warm-up is not the start of the run.
    warmup = 0 if result.method == "independent" else final.diagnostics.get("warmup", 0)
    start = min(counts[0], counts[-1] / 10, warmup / 2 or math.inf)
    axes.set_xlim(start, counts[-1] * 1.15)
    if warmup:
        axes.axvspan(start, warmup, color="0.5", alpha=0.2, lw=0, label="warm-up, dropped")


def intervals(results: Results, figure: Figure | None = None) -> Figure:
    """A panel for each metric, with a line for each key. A hollow mark missed its target."""
    figure, labels = figure or new_figure(), side_by_side.labels(results)
    down, across = panels(len(labels))
    figure.set_size_inches(3.5 + 3.5 * across, 0.8 + down * min(1.1 + 0.25 * len(results), 12))
    every = math.ceil(len(results) / 50) or 1
    names = [shortened(side_by_side.name(key), 24) for key in results][::every]
    for index, label in enumerate(labels):
        axes = figure.add_subplot(down, across, index + 1)
        for line, result in enumerate(results.values()):
            if each := result.get(label):
                if math.isfinite(each.low + each.high):
                    axes.hlines(line, each.low, each.high, color="C0", lw=2)
                    axes.set_xlabel(content.level(result))
                face = "white" if side_by_side.fell_short(result) and not each.converged else "C0"
                axes.plot(each.value, line, "o", color="C0", markerfacecolor=face, markersize=5)
        axes.set_title(shortened(label), loc="left", fontsize="medium", parse_math=False)
        axes.set_yticks(range(0, len(results), every), names, parse_math=False)
        axes.set_ylabel(side_by_side.heading(results), parse_math=False)
        axes.set_ylim(len(results) - 0.5, -0.5)
    hollow = " Hollow marks are short of it." * any(map(side_by_side.fell_short, results.values()))
    return finished(figure, side_by_side.headline(results) + hollow)


def _distribution(result: Result, figure: Figure) -> None:
    figure.set_size_inches(7, 4.2)
    axes, curves = figure.add_subplot(), _curves(result)
    for name, points in curves.items():
        thresholds, labels = zip(*sorted(points), strict=True)
        figures = np.array([(e.value, e.low, e.high) for e in map(result.__getitem__, labels)])
        # An interval that is unknown spans every probability.
        lows, highs = np.fmax(figures[:, 1], 0), np.fmin(figures[:, 2], 1)
        [line] = axes.plot(thresholds, figures[:, 0], "o-", markersize=3, lw=1, label=name)
        axes.vlines(thresholds, lows, highs, color=line.get_color())
        axes.fill_between(thresholds, lows, highs, color=line.get_color(), alpha=0.2, lw=0)
    shown = [result[label].value for points in curves.values() for _, label in points]
    if all(value > 0 for value in shown) and max(shown) > 100 * min(shown):
        axes.set_yscale("log")
    axes.set_xlabel("x")
    axes.set_ylabel(f"probability, with its {content.level(result)}")
    for text in axes.legend(frameon=False).get_texts():
        text.set_parse_math(False)


def _curves(labels: Iterable[str]) -> dict[str, list[tuple[float, str]]]:
    """Proportions that differ only in their threshold are the points of one curve."""
    curves: dict[str, list[tuple[float, str]]] = {}
    for label in labels:
        with suppress(ValueError):  # A variable's own name need not parse.
            match parse(label):
                case Proportion(Condition(value, operator, threshold), given):
                    name = printable(f"P({value} {operator} x{f' | {given}' if given else ''})")
                    curves.setdefault(name, []).append((threshold, label))
    return curves
