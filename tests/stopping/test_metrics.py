import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopping.metrics import Condition, Mean, Proportion, Quantile, Ratio, parse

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
