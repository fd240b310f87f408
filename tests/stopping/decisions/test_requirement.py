import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopping._decisions.requirement import Requirement, requirements, widths

metrics = st.sampled_from(["wait", "a / b", "P(wait <= 20)", "P(a > 1 and b < 2 | c >= 3)", "`x>`"])


@given(metrics, st.sampled_from(["<=", "<", ">=", ">"]), st.floats(-1e300, 1e300), st.booleans())
def test_a_requirement_reads_back(metric, operator, threshold, spaced):
    text = (" " * spaced).join([metric, operator, repr(threshold)])
    assert Requirement.parse(text) == Requirement(metric, operator, threshold)


@given(st.text("wP()<>=! .1e%-", max_size=12) | st.text(max_size=8))
def test_other_text_is_read_or_refused_in_one_line(text):
    try:
        assert Requirement.parse(text).metric
    except ValueError as error:
        assert str(error).isprintable()  # noqa: PT017


def test_percentages_and_typeset_signs():
    assert Requirement.parse("P(wait ≤ 20) ≥ 80 %") == Requirement("P(wait <= 20)", ">=", 0.8)


@pytest.mark.parametrize(
    "text",
    ["", "wait", "P(wait <= 20)", "wait == 1", "wait =< 1", "wait <= nan", "1 <= wait", "<= 1"],
)
def test_what_is_no_requirement_is_refused(text):
    with pytest.raises(ValueError, match="cannot read the requirement"):
        Requirement.parse(text)


@pytest.mark.parametrize("given", [0.5, {"wait": 0.5}, [None]])
def test_a_requirement_is_text(given):
    with pytest.raises(TypeError, match="must be text"):
        requirements(given)


def test_within_is_for_all_metrics_or_for_those_named():
    assert widths(2, ["a", "b"]) == {"a": 2, "b": 2}
    assert widths({"P(a>1)": 2}, ["P(a > 1)", "b"]) == {"P(a > 1)": 2}


@pytest.mark.parametrize("within", [0, -1, float("nan"), float("inf"), "1", True, {"c": 1}])
def test_a_bad_within_is_refused(within):
    with pytest.raises((ValueError, TypeError), match="within"):
        widths(within, ["a"])


def test_a_percentage_without_its_sign_is_refused():
    with pytest.raises(ValueError, match="a probability must be like"):
        requirements("P(wait <= 20) >= 80")
