from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopping.metrics import (
    Compound,
    Condition,
    Formula,
    Mean,
    Proportion,
    Quantile,
    Ratio,
    of_those_served,
    parse,
    quoted,
    renamed,
)

names = st.text("abP_. (", min_size=1, max_size=6).map(lambda middle: f"w{middle}t")
numbers = st.floats(allow_nan=False, allow_infinity=False)
conditions = st.builds(Condition, names, st.sampled_from([">", ">=", "<", "<=", "=="]), numbers)
metrics = st.one_of(
    st.builds(Mean, names),
    st.builds(Ratio, names, names),
    st.builds(Proportion, conditions, st.none() | conditions),
    st.builds(Quantile, names, st.floats(0, 1, exclude_min=True, exclude_max=True)),
)


@given(metrics)
def test_text_and_typed_forms_round_trip(metric):
    assert parse(str(metric)) == metric


@given(st.text("P(quantile)|<>=/, w1.e-", max_size=20) | st.text(max_size=20))
def test_any_text_parses_or_is_a_value_error(text):
    try:
        metric = parse(text, ["w"])
    except ValueError:
        return
    assert set(metric.variables) == {"w"}


def test_conditional_proportion():
    expected = Proportion(Condition("wait", "<=", 0.5), Condition("wait", ">", 0))
    assert parse(" P( wait<=.5|wait > 0 )") == expected


@pytest.mark.parametrize("name", ["Wait (min)", "a/b", "P(x > 1)", "x > 1"])
def test_an_exact_name_wins(name):
    assert parse(name, [name, "a", "b", "x"]) == Mean(name)


def test_odd_names_work_inside_other_forms():
    assert parse("a/b / c", ["a/b", "c"]) == Ratio("a/b", "c")
    assert parse("quantile(Wait (min), 0.9)", ["Wait (min)"]) == Quantile("Wait (min)", 0.9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wiat", "'wiat'; did you mean 'wait'"),
        ("P(wait > 2", "closing bracket"),
        ("P(wait)", "needs one of"),
        ("P(wait => 2)", "needs one of"),
        ("P(wait > nan)", "finite"),
        ("P(wait > __import__('os'))", "is not a number"),
        ("wait > 2", r"inside P\("),
        ("quantile(wait, 95)", "between 0 and 1, not 95"),
        ("wait /", "name is missing"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text, ["wait"])


def _grown(inner):
    sums = st.tuples(inner, st.sampled_from("+-*"), inner | numbers.map(abs))
    return sums.map(lambda parts: Formula((parts[0], parts[2]), parts[1]))


def _joined(inner):
    return st.builds(Compound, st.sampled_from(["and", "or"]), st.tuples(inner, inner))


values = st.recursive(st.text(min_size=1, max_size=5), _grown, max_leaves=4)
events = st.recursive(
    st.builds(Condition, values, st.sampled_from(["!=", "<", ">="]), numbers), _joined, max_leaves=3
)
forms = st.one_of(
    st.builds(Mean, values, st.none() | events),
    st.builds(Ratio, values, values),
    st.builds(Proportion, events, st.none() | events),
    st.builds(Quantile, values, st.just(0.9), st.none() | events),
)


@given(forms)
def test_quoted_text_reads_back_whatever_the_names(metric):
    assert parse(quoted(metric)) == metric
    assert renamed(metric, "a:{}".format).variables == tuple(f"a:{x}" for x in metric.variables)


WORDS = ["P(", "mean(", "quantile(", "w", "a-b", " and ", " or ", "`", "1", "0", "1e999", "!="]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*WORDS, *"()+-*/|,<> "]), max_size=12).map("".join), st.booleans())
def test_any_formula_parses_or_is_a_value_error(text, complete):
    with suppress(ValueError):
        metric = parse(text, ["w", "a-b"], complete=complete)
        assert metric.variables
        assert parse(quoted(metric)) == metric


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("a-b*c", "a - b * c"),
        ("(a - b)*c / (a+b)", "(a - b) * c / (a + b)"),
        ("a / b * 100", "a * 100 / b"),
        ("quantile(a/60, 9/10 | b == true)", "quantile(a / 60, 0.9 | b == 1)"),
        ("P(a > b)", "P(a - b > 0)"),
        ("P(1 < a <= 2)", "P(a > 1 and a <= 2)"),
        ("P(a > 1 or b != 2 AND c < -3)", "P(a > 1 or (b != 2 and c < -3))"),
        ("P((a > 1 or b > 1) and (a + b) > 3)", "P((a > 1 or b > 1) and a + b > 3)"),
        ("MEAN( a )", "a"),
        ("--a", "a"),
    ],
)
def test_formulas_are_read_as_in_school(text, spelled):
    assert str(parse(text, ["a", "b", "c"])) == spelled


@pytest.mark.parametrize(
    "name", ["wait-time", "Cost (EUR/day)", "r and d", "a, b", "mean(x)", "-1", "C++", "2nd", "7"]
)
def test_a_known_name_needs_no_backticks(name):
    known = [name, "wait", "time", "r", "a", "x"]
    assert parse(f"{name} / x", known) == Ratio(name, "x")
    assert parse(f"x - {name}", known) == Mean(Formula(("x", name), "-"))
    assert parse(f"P({name} > 7)", known) == Proportion(Condition(name, ">", 7))
    assert parse(f"quantile({name}, 0.5)", known) == Quantile(name, 0.5)


def test_backticks_settle_a_doubt():
    known = ["a-b", "a", "b"]
    assert parse("2 * a-b", known).variables == ("a-b",)
    assert parse("P(a > 2)", ["a", "a > 2"]).variables == ("a",)
    assert parse("2 * `a`-`b`", known).variables == ("a", "b")


def test_a_name_may_be_still_to_come_or_in_another_case():
    assert parse("P(wait-time > x)", ["Wait-Time"], complete=False).variables == ("wait-time", "x")
    assert parse("R&D, net (k)") == Mean("R&D, net (k)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + b / c", "must be the whole metric"),
        ("mean(a / b)", "must be the whole metric"),
        ("a / b * c", "whole denominator in brackets"),
        ("a / (1 - 1)", "divides by zero"),
        ("P(a > 1) / b", "nothing may follow"),
        ("2 * P(a > 1)", "must be the whole metric"),
        ("P(a > 1 & b > 1)", "'and' or 'or'"),
        ("P(a == 'urgent')", "is not a number"),
        ("P(a > 1 and b)", "needs one of"),
        ("a ** 2", "name is missing"),
        ("1 + 2", "only a number"),
        ("`a + b", "closing backtick"),
        ("a * 1e999", "finite"),
        pytest.param("a + " * 10**5 + "a", "longer than the limit", id="long"),
        pytest.param("(" * 900 + "a" + ")" * 900, "deeper than the limit", id="deep"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(ValueError, match=message) as error:
        parse(text, ["a", "b", "c"])
    assert len(str(error.value)) < 500


def test_the_longest_formula_is_read():
    assert len(parse("+".join("a" * 1000), ["a"]).variables) == 1000
    assert parse("-" * 1998 + "a", ["a"]) == Mean("a")


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("P(wait <= 20)", "P(served == 1 and wait <= 20)"),
        ("P(wait > 20 | priority == 1)", "P(served == 0 or wait > 20 | priority == 1)"),
        ("P(wait <= 20 | wait > 0)", None),
        ("P(wait <= 20 | served == 1)", None),
        ("P(served == 1 and wait <= 20)", None),
        ("wait", None),
    ],
)
def test_a_share_of_the_served_comes_with_the_form_for_all(text, form):
    notes = of_those_served({text: parse(text)}, {"wait": "served"})
    assert [note.rpartition("ask for ")[2] for note in notes] == ([f"{form}."] if form else [])
