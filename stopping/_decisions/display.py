"""A decision as a table and as a plot."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._result import content, plots, side_by_side
from .._result.spelling import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .decision import Decision, Finding

_COLOURS = {"met": "C0", "best": "C0", "as good": "C9", "not met": "C3"}
MOST_TICKS = 24


def table(decision: Decision) -> content.Table:
    subjects = _by_subject(decision)
    rows = [each for some in subjects.values() for each in some]
    figures = [content.spelled(each.estimate) if each.estimate else ("",) * 3 for each in rows]
    names = {
        printable(heading): [side_by_side.name(each.where.get(heading, "")) for each in rows]
        for heading in dict.fromkeys(heading for each in rows for heading in each.where)
    }
    remarks = [printable(note) for note in decision.notes]
    if len(subjects) > 1 or not names:
        names = {"metric": [printable(_subject(each)) for each in rows]} | names
    columns: content.Columns = {
        "estimate": [each[0] for each in figures],
        _level(decision): [each[1] for each in figures],
        "observations": [f"{each.observations:,}" for each in rows],
        "outcome": [each.outcome for each in rows],
    }
    seed = "" if decision.seed is None else f", seed {decision.seed}"
    made = f"{content.count(decision.observations, 'observation', 'observations')} in all{seed}."
    return content.Table(remarks[0], names, columns, {}, [made, *remarks[1:]])


def draw(decision: Decision, figure: Figure) -> Figure:
    subjects = _by_subject(decision)
    down, across = plots.panels(len(subjects))
    figure.set_size_inches(4.5 + 3.5 * across, 1.4 + 2.6 * down)
    for index, (subject, findings) in enumerate(subjects.items()):
        axes = figure.add_subplot(down, across, index + 1)
        axes.set_title(plots.shortened(subject), loc="left", fontsize="medium", parse_math=False)
        axes.set_ylabel(_level(decision))
        _mark_line(axes, findings)
        _mark_intervals(axes, findings)
    legend = {
        label: mark
        for axes in figure.axes
        for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)
    title = textwrap.fill(printable(decision.notes[0]), 90, max_lines=3, placeholder="...")
    return plots.finished(figure, title)


def _mark_line(axes: Axes, findings: Sequence[Finding]) -> None:
    """The threshold or the best value, and the differences from it that do not matter."""
    for each in findings:
        if each.requirement:
            line, label = each.requirement.threshold, "threshold"
        elif each.estimate and each.outcome == "best":
            line, label = each.estimate.value, "best value"
        else:
            continue
        axes.axhline(line, color="0.3", ls="--", lw=1, label=label)
        zone = line - each.within, line + each.within
        axes.axhspan(*zone, color="0.5", alpha=0.2, lw=0, label="within")
        return


def _mark_intervals(axes: Axes, findings: Sequence[Finding]) -> None:
    for place, each in enumerate(findings):
        colour = _COLOURS.get(each.outcome, "0.5")
        if each.outcome == "overloaded":
            foot = axes.get_xaxis_transform()
            axes.plot(place, 0.04, "x", color="C3", transform=foot, label=each.outcome)
        elif found := each.estimate:
            label = each.outcome if each.outcome in (*_COLOURS, "worse") else "not settled"
            face = "white" if label == "not settled" else colour
            if math.isfinite(found.low + found.high):
                axes.vlines(place, found.low, found.high, color=colour, lw=2)
            axes.plot(place, found.value, "o", color=colour, mfc=face, markersize=5, label=label)
    every = math.ceil(len(findings) / MOST_TICKS)
    names = ["\n".join(map(side_by_side.name, each.where.values())) for each in findings][::every]
    names = [name[:40] for name in names]
    crowded = len(names) * max(len(line) for name in names for line in name.split("\n")) > 80
    axes.set_xticks(range(0, len(findings), every), names, parse_math=False, rotation=90 * crowded)
    axes.set_xlabel(printable(" and ".join(findings[0].where)), parse_math=False)
    axes.set_xlim(-0.5, len(findings) - 0.5)


def _by_subject(decision: Decision) -> dict[str, list[Finding]]:
    subjects: dict[str, list[Finding]] = {}
    for each in decision.findings:
        subjects.setdefault(_subject(each), []).append(each)
    return subjects


def _subject(finding: Finding) -> str:
    return str(finding.requirement or finding.metric)


def _level(decision: Decision) -> str:
    return next(map(content.level, decision.results.values()), "interval")
