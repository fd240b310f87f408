import math
import unicodedata
from xml.etree import ElementTree

import pytest
from hypothesis import given

from tests.results import estimate, result, results


@pytest.fixture(autouse=True)
def _usual_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize(
    ("value", "half_width", "shown"),
    [
        (0.409181, 0.00321, "0.4092 0.4060 to 0.4124 0.0032 (0.78%)"),
        (-44.8117, 2.2, "-44.8 -47.0 to -42.6 2.2 (4.9%)"),
        (123456, 2345, "123500 121100 to 125800 2300 (1.9%)"),
        (1.23456e-250, 2e-252, "1.235e-250 1.215e-250 to 1.255e-250 2.0e-252 (1.6%)"),
        (1e9, 0.01, "1000000000.000 999999999.990 to 1000000000.010 0.010"),
        (-1e-9, 0.0999, "0.00 -0.10 to 0.10 0.10"),
        (3, 0, "3 3 to 3 0"),
        (4.37123, math.inf, "4.371 unknown n/a"),
        (math.nan, math.inf, "n/a unknown n/a"),
    ],
)
def test_digits_match_the_precision(value, half_width, shown):
    assert f" x {shown} met" in " ".join(str(result({"x": estimate(value, half_width)})).split())


@given(results)
def test_text_fits_80_columns_and_holds_no_control_character(made):
    for line in str(made).split("\n"):
        kinds = [unicodedata.category(each) for each in line]
        wide = sum(unicodedata.east_asian_width(each) in "WF" for each in line)
        assert len(line) + wide - sum(kind.startswith("M") for kind in kinds) <= 80
        assert not {"Cc", "Cf", "Zl", "Zp"}.intersection(kinds)


@pytest.mark.parametrize("show", [str, repr, lambda made: made._repr_html_()])
def test_every_fact_is_shown(show):
    found = {"warmup": 120, "batches": 32, "batch_size": 1500, "lag1": 0.05, "lag1_p": 0.71}
    wait = estimate(9, 1, converged=False, needed=4900, variance_reduction=2876, diagnostics=found)
    facts = {"reason": "budget", "method": "batch_means", "warmup": 120, "seed": 77, "joint": True}
    shown = show(result({"[red]wait": wait}, notes=("Run on.",), **facts))
    for fact in (
        *("not met (budget)", "1,000 observations", "[red]wait", "95% joint", "4,900 (4.9x)"),
        *("2,900x", "32 of 1,500", "0.05 (0.71)", "Batch means: 50 batches", "seed 77"),
        *("120 observations dropped", "Run on."),
    ):
        assert fact in shown


def test_variance_cuts_that_do_not_fit_become_a_sentence():
    cuts = {
        f"P(wait <= {x} | wait > 0)": estimate(0.6, 0.006, variance_reduction=x) for x in (4, 30)
    }
    assert "Variance cut: 4.0x to 30x." in str(result(cuts))


def test_names_and_notes_stay_text_in_html():
    name, note = '<script>alert("&")</script> $a$', "<img src=x>"
    page = ElementTree.fromstring(result({name: estimate(1, 0.1)}, notes=(note,))._repr_html_())
    assert not {"script", "img"} & {each.tag for each in page.iter()}
    assert "".join(page.find(".//td").itertext()) == name
    assert note in page.itertext()
    assert all(text.count("$") < 2 for text in page.itertext())


def test_a_wide_terminal_gets_one_table(monkeypatch):
    found = {"warmup": 120, "batches": 32, "batch_size": 1500, "lag1": 0.05, "lag1_p": 0.71}
    made = result({"wait": estimate(9, 1, converged=False, needed=4900, diagnostics=found)})
    assert str(made).count("metric") == 2
    monkeypatch.setenv("COLUMNS", "160")
    assert str(made).count("metric") == 1


def test_what_is_needed_is_in_replications_where_those_are_what_is_run():
    wait = estimate(9, 1, converged=False, needed=3820)
    shown = str(result({"wait": wait}, method="independent", observations=1000, tours=50))
    assert "replications needed" in shown
    assert "200 (3.8x)" in shown
