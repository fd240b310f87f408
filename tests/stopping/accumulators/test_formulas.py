import numpy as np
import pandas as pd
import pytest

import stopping
from stopping._accumulators.columns import fraction
from stopping.metrics import parse
from stopping.protocol import Block

rng = np.random.default_rng(1)
ROWS = pd.DataFrame(
    {
        "start": rng.uniform(size=4000),
        "end": np.where(rng.random(4000) < 0.2, np.nan, 1 + rng.exponential(size=4000)),
        "w": rng.integers(1, 4, 4000),
        "lost": rng.random(4000) < 0.3,
        "late": rng.random(4000) < 0.6,
    }
)
DONE = ROWS.dropna()


def value(text, rows=ROWS, **fields):
    block = Block({name: rows[name].to_numpy() for name in rows}, **fields)
    top, bottom = fraction(parse(text, list(rows)), block)
    return top.sum() / (len(rows) if bottom is None else bottom.sum())


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("end - start", (DONE.end - DONE.start).mean()),
        ("-(end - 2 * start) / 60", ((2 * DONE.start - DONE.end) / 60).mean()),
        ("lost + late", ROWS.lost.mean() + ROWS.late.mean()),
        ("end * w / w", np.average(DONE.end, weights=DONE.w)),
        ("end / w", DONE.end.sum() / ROWS.w.sum()),
        ("mean(end | w != 2)", DONE.end[DONE.w != 2].mean()),
        ("mean(lost | end != 2)", DONE.lost.mean()),
        ("mean(lost | w == 1)", ROWS.lost[ROWS.w == 1].mean()),
        ("P(end - start > 1)", (DONE.end - DONE.start > 1).mean()),
        ("P(1 < end - start < 2)", (DONE.end - DONE.start).between(1, 2).mean()),
        ("P(lost == 0 and end <= 2)", (~ROWS.lost & (ROWS.end <= 2)).mean()),
        ("P(lost == 1 or end != 2)", (ROWS.lost | ROWS.end.notna()).mean()),
        ("P(end > w | lost == 1)", (DONE.end > DONE.w)[DONE.lost].mean()),
    ],
)
def test_each_form_agrees_with_pandas(text, right):
    assert value(text) == pytest.approx(right)


def test_levels_are_weighed_by_time_and_do_not_mix():
    fields = {"levels": ("end", "w"), "durations": ROWS.start.to_numpy()}
    busy = DONE[DONE.w > 1]
    right = np.average(busy.end - busy.w, weights=busy.start)
    assert value("mean(end - w | w > 1)", **fields) == pytest.approx(right)
    for text in ("end - lost", "mean(lost | w > 1)", "P(w > 1 or lost == 1)", "w * lost / late"):
        with pytest.raises(ValueError, match="mixes a level"):
            value(text, **fields)


def test_likelihood_ratios_weigh_both_sides_of_a_conditional_mean():
    some = DONE[DONE.lost]
    right = np.average(some.end, weights=some.start)
    assert value("mean(end | lost == 1)", weights=ROWS.start.to_numpy()) == pytest.approx(right)


def test_an_overflow_is_an_error():
    with pytest.raises(ValueError, match="too large"):
        value("start * 1e200 * 1e200")


def test_a_conditional_quantile_of_a_formula():
    metric = "quantile(end - start, 0.9 | w == 1)"
    found = stopping.analyze(ROWS[["end", "start", "w"]], metric, method="independent", rtol=0.5)
    right = (DONE.end - DONE.start)[DONE.w == 1].quantile(0.9)
    assert found[metric].value == pytest.approx(right, rel=0.01)
