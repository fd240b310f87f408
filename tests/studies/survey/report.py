"""Running the survey, and its tables and limits."""

import os
import re

import pandas as pd
from joblib import Parallel, delayed

from tests.report import header, row

from .model import Run, families, trials

TUNING, PUBLISHED = 0, 1003
"""Constants are set on draws below 1000, and figures come from the others."""
MOST_WRONG, LEAST_COVERAGE, LEAST_CONVERGED = 0.055, 0.92, 0.97
TELLING = 200
"""With fewer runs, a coverage of 0.95 falls below the limit by chance too often."""


def runs(draw, models, each, chosen="", workers=1):
    """A frame with a row for each run, of the families whose names match `chosen`."""
    tasks = (
        delayed(trials)(name, draw, number, max(round(each * min(share, 1) ** 0.5), 1))
        for name, (_, share) in families().items()
        if re.search(chosen, name)
        for number in range(max(round(models * share / min(share, 1) ** 0.5), 1))
    )
    frame = pd.DataFrame(
        [run for some in Parallel(workers)(tasks) for run in some], columns=Run._fields
    )
    # Where no steady state can be found, to say so is as good as to cover.
    honest = frame.held | ~(frame.steady | frame.met)
    return frame.assign(wrong=frame.met & ~frame.held, honest=honest, form=frame.metric.map(form))


def form(metric):
    """The metric without its thresholds."""
    return re.sub(r"(?<=[ (])-?\d[\d.e+-]*", "x", metric)


def kind(metric):
    if metric.startswith(("P(", "quantile(")):
        return "proportion" if metric[0] == "P" else "quantile"
    return "mean or ratio"


def summary(frame, by):
    groups = frame.assign(converged=frame.met.astype(float).where(frame.steady)).groupby(
        by, sort=False
    )
    return groups.agg(
        runs=("met", "size"),
        coverage=("honest", "mean"),
        wrong=("wrong", "mean"),
        converged=("converged", "mean"),
        observations=("observations", "median"),
        cost=("cost", lambda costs: float(f"{costs.median():.2g}")),
    )


def show(table, *names):
    header(*names, "runs", "coverage", "met and wrong", "converged", "median length", "median cost")
    for key, *figures in table.itertuples():
        formats = "{:,}", "{:.3f}", "{:.1%}", "{:.1%}", "{:,.0f}", "{:g}"
        cells = ["–" if pd.isna(x) else f.format(x) for f, x in zip(formats, figures, strict=True)]
        row(*(key if isinstance(key, tuple) else [key]), *cells)


def survey(draw=PUBLISHED, models=30, each=32, chosen="", workers=None, save=None):
    """Print the tables, and return whether a limit was missed."""
    frame = runs(draw, models, each, chosen, workers or os.cpu_count())
    if save:
        frame.to_csv(save, index=False)
    frame = frame.assign(kind=frame.metric.map(kind), form="`" + frame.form + "`")
    whole = summary(frame.assign(all=f"{frame.model.nunique():,}"), "all")
    by_family, by_form = summary(frame, "family"), summary(frame, "form")
    crossed = summary(frame, ["family", "kind"])
    show(whole, "models")
    show(summary(frame.assign(target=frame.rtol.map("±{:.0%}".format)), "target"), "target")
    show(by_family, "family")
    by_form, crossed = (each[each.runs >= TELLING] for each in (by_form, crossed))
    show(by_form.nsmallest(5, "coverage"), "the worst metrics")
    show(crossed.nsmallest(5, "coverage"), "the worst cells", "metric")
    least = pd.concat([each.coverage for each in (by_family, by_form, crossed)]).min()
    wrong, converged = whole.wrong.item(), whole.converged.item()
    return wrong > MOST_WRONG or least < LEAST_COVERAGE or converged < LEAST_CONVERGED
