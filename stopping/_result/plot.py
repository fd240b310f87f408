"""Plots of a result."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import require
from ..metrics import Proportion, parse
from .text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .records import Result


def figure(result: Result, kind: str) -> Figure:
    if kind not in ("convergence", "distribution"):
        raise ValueError(f"kind must be 'convergence' or 'distribution', not {kind!r}")
    curves = points(result) if kind == "distribution" else {}
    pyplot = require("matplotlib.pyplot", extra="plot")
    panels = 1 if curves else max(len(result), 1)
    columns = math.ceil(panels / 6)
    rows = math.ceil(panels / columns)
    drawn = pyplot.figure(figsize=(7 * columns, 1.6 + 2 * rows), layout="constrained")
    axes = [drawn.add_subplot(rows, columns, index + 1) for index in range(panels)]
    if curves:
        _distribution(axes[0], result, curves)
    for panel, label in zip(axes, () if curves else result, strict=False):
        _convergence(panel, result, label)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    if result and not curves:
        axes[-1].set_xlabel("observations")
        entries = {
            k: v for each in axes for v, k in zip(*each.get_legend_handles_labels(), strict=True)
        }
        drawn.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)
    if "inline" in pyplot.get_backend():  # A notebook would show it twice.
        pyplot.close(drawn)
    return drawn


def points(labels: Iterable[str]) -> dict[str, list[tuple[float, str]]]:
    """The metrics that are points of a distribution, by curve, each with its threshold."""
    curves = defaultdict(list)
    for label in labels:
        with suppress(ValueError):
            if isinstance(metric := parse(label), Proportion) and metric.event.operator != "==":
                event, given = metric.event, f" | {metric.given}" if metric.given else ""
                curves[f"P({event.variable} {event.operator} x{given})"].append(
                    (event.threshold, label)
                )
    if not curves:
        raise ValueError("a distribution plot needs metrics such as P(wait <= 1) and P(wait <= 2)")
    return {name: sorted(found) for name, found in curves.items()}


def _convergence(panel: Any, result: Result, label: str) -> None:
    final = result[label]
    rows = [(s.observations, *s.intervals[label]) for s in result.history if label in s.intervals]
    table = np.array(rows, dtype=float).reshape(-1, 4)
    seen, value, low, high = np.where(np.isfinite(table), table, np.nan).T
    panel.set_title(printable(label), loc="left", parse_math=False)
    panel.fill_between(
        seen, low, high, alpha=0.25, lw=0, label=f"{100 * result.confidence:g}% interval"
    )
    panel.plot(seen, value, marker=".", label="estimate")
    if np.isfinite(value).any():
        panel.set_xscale("log")
        target = [final.value - final.target, final.value + final.target]
        panel.hlines(target, seen[0], seen[-1], colors="C1", linestyles="--", lw=1, label="target")
    if warmup := final.diagnostics.get("warmup"):
        start = min(warmup / 1.5, seen[0])
        panel.axvspan(start, warmup, color="0.5", alpha=0.25, lw=0, label="warm-up")
    if math.isfinite(final.half_width) and (reach := 7 * max(final.half_width, final.target)):
        # The first intervals can be vast, and would flatten all that follows.
        bottom, top = panel.get_ylim()
        panel.set_ylim(max(bottom, final.value - reach), min(top, final.value + reach))


def _distribution(panel: Any, result: Result, curves: dict[str, list[tuple[float, str]]]) -> None:
    for name, found in curves.items():
        estimates = [(x, result[k].value, result[k].low, result[k].high) for x, k in found]
        x, value, low, high = np.array(estimates).T
        errors = np.abs([value - low.clip(0, 1), high.clip(0, 1) - value])
        panel.errorbar(x, value, errors, fmt="o-", ms=4, lw=1, capsize=4, label=printable(name))
    panel.set(xlabel="x", ylabel=f"probability, with {100 * result.confidence:g}% intervals")
    panel.grid(alpha=0.25)
    for entry in panel.legend(frameon=False).get_texts():
        entry.set_parse_math(False)
