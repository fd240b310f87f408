import copy
import pickle
import random
import threading

import numpy as np
import pytest
from scipy import stats

from stopping import watch

from .heard import assert_centred, heard


class Named(random.Random):
    def dice(self):
        return self.randint(1, self.sides)


@pytest.mark.parametrize("make", [np.random.default_rng, random.Random, Named])
def test_it_is_of_the_same_class_and_shares_the_state(make):
    rng, twin = make(1), make(1)
    watched = watch(rng)
    assert isinstance(watched, type(rng))
    assert watch(watched) is watched
    assert [watched.random(), rng.random(), watched.random()] == [twin.random() for _ in range(3)]
    ours, theirs = list(range(9)), list(range(9))
    watched.shuffle(ours)
    twin.shuffle(theirs)
    assert ours == theirs


@pytest.mark.parametrize("make", [np.random.default_rng, random.Random])
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_behaves_as_a_plain_one_does_and_is_watched(make, clone):
    watched, plain = watch(make(1)), make(1)
    ours, theirs = clone(watched), clone(plain)
    values, controls = heard(lambda: (ours.random(), watched.random()), 5)
    assert values == [(theirs.random(), plain.random()) for _ in values]
    assert len(controls) == 2


def test_the_module_shares_its_seed_and_is_left_as_it_was():
    before, watched = dict(vars(random)), pickle.loads(pickle.dumps(watch(random)))
    assert isinstance(watched, type(random))
    random.seed(7)
    values, controls = heard(lambda: (watched.gauss(0, 1), random.gauss(0, 1)), 50)
    watched.seed(7)
    assert values == [(random.gauss(0, 1), random.gauss(0, 1)) for _ in values]
    assert len(controls) == 1
    assert vars(random) == before


def test_a_subclass_keeps_its_own_methods_and_attributes():
    rng = Named(1)
    watched, rng.sides = watch(rng), 6
    assert_centred(heard(watched.dice, 500)[1])


def test_a_class_that_draws_in_its_own_way_is_not_trusted():
    class Loaded(random.Random):
        def random(self):
            return super().random() ** 2

    watched = watch(Loaded(1))
    assert heard(lambda: watched.expovariate(1), 5)[1] == {}


def test_spawned_generators_and_scipy_laws_are_watched():
    def draws(rng):
        first, second = np.random.default_rng(rng).spawn(2)
        law = stats.expon(scale=3)
        return lambda: (law.rvs(random_state=first), law.rvs(random_state=second))

    values, controls = heard(draws(watch(np.random.default_rng(1))), 200)
    assert values == heard(draws(np.random.default_rng(1)), 200)[0]
    assert_centred(controls, places=2)


def test_a_helper_is_a_place_for_each_line_that_calls_it():
    rng = watch(random.Random(1))

    def time(mean):
        return rng.expovariate(1 / mean)

    _, places = heard(lambda: time(1) - time(2), 100)
    assert len(places) == 2


def test_draws_on_another_thread_are_not_heard():
    rng = watch(random.Random(1))

    def elsewhere():
        thread = threading.Thread(target=rng.random)
        thread.start()
        thread.join()

    assert heard(elsewhere, 3)[1] == {}


@pytest.mark.parametrize("given", [1, None, np.random, np.random.RandomState(1), random.Random])
def test_anything_else_is_refused(given):
    with pytest.raises(TypeError, match="watch takes a numpy Generator"):
        watch(given)


def test_a_step_of_a_process_is_one_place_whoever_resumes_it():
    rng = watch(random.Random(1))

    def process():
        while True:
            yield rng.expovariate(1)

    steps = process()
    assert len(heard(lambda: next(steps) + next(steps), 5)[1]) == 1
