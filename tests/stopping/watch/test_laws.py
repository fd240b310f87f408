"""The stated means are checked against the libraries' own draws."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopping import watch
from stopping._watch import laws

from .heard import assert_centred, heard

NUMPY = [
    ("random", {}),
    ("random", {"dtype": np.float32}),
    ("uniform", {"low": -2, "high": 5}),
    ("integers", {"low": 3}),
    ("integers", {"low": -100, "high": 100, "dtype": np.int8, "endpoint": True}),
    ("integers", {"low": np.int8(-100), "high": np.int8(100)}),
    ("triangular", {"left": 1, "mode": 2, "right": 9}),
    ("exponential", {"scale": 3}),
    ("standard_exponential", {"method": "inv"}),
    ("normal", {"loc": 5, "scale": 2}),
    ("standard_normal", {}),
    ("lognormal", {"mean": 1, "sigma": 0.5}),
    ("lognormal", {"mean": -3, "sigma": 4}),
    ("gamma", {"shape": 0.3, "scale": 2}),
    ("standard_gamma", {"shape": 4}),
    ("chisquare", {"df": 3}),
    ("beta", {"a": 0.5, "b": 3}),
    ("power", {"a": 2.5}),
    ("weibull", {"a": 2}),
    ("weibull", {"a": 0.2}),
    ("rayleigh", {"scale": 2}),
    ("pareto", {"a": 0.8}),
    ("wald", {"mean": 2, "scale": 3}),
    ("laplace", {"loc": 1, "scale": 2}),
    ("logistic", {"loc": 1, "scale": 2}),
    ("gumbel", {"loc": 1, "scale": 2}),
    ("poisson", {"lam": 0.7}),
    ("binomial", {"n": 7, "p": 0.2}),
    ("geometric", {"p": 0.3}),
    ("negative_binomial", {"n": 2.5, "p": 0.4}),
    ("hypergeometric", {"ngood": 5, "nbad": 9, "nsample": 6}),
    ("choice", {"a": 5}),
    ("choice", {"a": [1, 10, 2.5], "p": [0.2, 0.1, 0.7]}),
    ("choice", {"a": ["ward", "home", "theatre"], "p": np.array([0.3, 0.6, 0.1])}),
    ("choice", {"a": np.arange(5000.0) ** 2, "replace": False}),
]
RANDOM = [
    ("random", ()),
    ("uniform", (5, -2)),
    ("randint", (1, 6)),
    ("randrange", (20, 3, -4)),
    ("triangular", (1, 9, 2)),
    ("triangular", (9, 1)),
    ("expovariate", (-4,)),
    ("gauss", (5, -2)),
    ("normalvariate", (5, 2)),
    ("lognormvariate", (1, 2)),
    ("gammavariate", (0.5, 3)),
    ("betavariate", (2, 5)),
    ("weibullvariate", (3, 0.5)),
    ("weibullvariate", (3, 1.5)),
    ("paretovariate", (1.2,)),
    ("choice", ("abcd",)),
    ("choice", ([x * x for x in range(200)],)),
    ("choices", ([3, 1, 8], [5, 1, 2])),
    ("sample", ([3, 1, 8, 20], 2)),
]


def test_every_law_is_tried():
    assert laws.GENERATOR.keys() <= {name for name, _ in NUMPY}
    assert laws.RANDOM.keys() - {"binomialvariate"} <= {name for name, _ in RANDOM}


@pytest.mark.parametrize(("name", "named"), NUMPY)
def test_numpy_draws_are_unchanged_and_their_scores_centred(name, named):
    plain = getattr(np.random.default_rng(1), name)
    watched = getattr(watch(np.random.default_rng(1)), name)
    for size, calls in [(None, 300), (1000, 200)]:
        values, controls = heard(lambda size=size: watched(size=size, **named), calls)
        expected = [plain(size=size, **named) for _ in range(calls)]
        np.testing.assert_array_equal(values, expected, strict=True)
        assert type(values[0]) is type(expected[0])
        assert_centred(controls)


@pytest.mark.parametrize(("name", "args"), RANDOM)
def test_python_draws_are_unchanged_and_their_scores_centred(name, args):
    plain, watched = getattr(random.Random(1), name), getattr(watch(random.Random(1)), name)
    values, controls = heard(lambda: watched(*args), 8000)
    assert values == [plain(*args) for _ in values]
    assert_centred(controls)


def test_parameters_may_change_with_each_draw_and_within_an_array():
    rng, last = watch(np.random.default_rng(2)), [1.0]

    def draw():
        last[0] = 0.1 + rng.exponential(min(last[0], 10))
        rng.lognormal([0, 1, last[0]], np.array([[0.2], [0.0], [3.0]]))
        rng.weibull([0.5, last[0], 3])
        rng.integers([0, 5], [2, 6], size=(3, 2))

    assert_centred(heard(draw, 2000)[1], places=4)


def test_a_population_may_change_between_choices():
    rng, times = watch(random.Random(3)), [float(x) for x in range(100)]

    def draw():
        times[rng.randrange(100)] += 50
        rng.choice(times)
        rng.choices("abc", cum_weights=[1, 2 + times[0], 3 + times[0]], k=2)

    assert_centred(heard(draw, 3000)[1], places=3)


@pytest.mark.parametrize(
    "draw",
    [
        lambda g, r: g.standard_cauchy(),
        lambda g, r: g.zipf(1.5),
        lambda g, r: g.standard_t(2),
        lambda g, r: g.normal(1e17, 1),
        lambda g, r: g.exponential(0),
        lambda g, r: g.lognormal(0, 400),
        lambda g, r: g.geometric(1e-19),
        lambda g, r: g.integers(0.5, 2.5),
        lambda g, r: g.choice(4, 2, replace=False, p=[0.7, 0.1, 0.1, 0.1]).tolist(),
        lambda g, r: g.choice([[1, 2], [3, 4]]).tolist(),
        lambda g, r: r.triangular(0, 1, 5),
        lambda g, r: r.betavariate(1e-3, 1e-3),
        lambda g, r: r.choices("abc", [2, -1, 2]),
        lambda g, r: r.choices("abc", iter([2, 1, 2])),
        lambda g, r: r.sample("ab", 2, counts=[3, 1]),
        lambda g, r: r.getrandbits(70),
    ],
)
def test_a_draw_of_unknown_mean_passes_through(draw):
    plain = np.random.default_rng(4), random.Random(4)
    watched = watch(np.random.default_rng(4)), watch(random.Random(4))
    values, controls = heard(lambda: draw(*watched), 20)
    assert values == [draw(*plain) for _ in values]
    assert not controls


NUMBERS = st.floats(allow_nan=True) | st.integers(-3, 10) | st.sampled_from([None, "1", [], [1, 2]])


@given(st.sampled_from([*laws.GENERATOR, "choice"]), st.lists(NUMBERS, max_size=3))
def test_any_arguments_give_the_same_value_or_the_same_error(name, args):
    def outcome(rng):
        try:
            return repr(getattr(rng, name)(*args))
        except (TypeError, ValueError, OverflowError, IndexError) as error:
            return type(error)

    [found], controls = heard(lambda: outcome(watch(np.random.default_rng(5))), 1)
    assert found == outcome(np.random.default_rng(5))
    assert all(np.isfinite(sums).all() for sums in controls.values())
