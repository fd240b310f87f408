"""Where draws are booked, and by what they are weighed."""

import gc
import random

import numpy as np
import pytest

from stopping import watch
from stopping._watch import Draws, draws, places
from stopping._watch.listeners import thread
from stopping.protocol import Block


@pytest.fixture(autouse=True)
def no_monitor_is_listening(monkeypatch):
    monkeypatch.setattr(thread, "listeners", ())


def rows_at(*times):
    return Block({"y": np.zeros(len(times))}, times=np.array(times, float))


def test_a_draw_is_booked_at_the_next_row_with_the_state_that_it_met():
    rng, model = watch(random.Random(1)), {"now": 0, "state": (0, 9, 0)}
    log, scores = Draws(lambda: model["now"], [lambda: model["state"]]), []
    with log.listening():
        for model["now"], model["state"] in [(1, (4, 9, 2)), (2, (1, 9, 3)), (2.5, (9, 9, 5))]:
            scores.append(rng.expovariate(2) * 2 - 1)
    first, second = log.booked(rows_at(1, 1.5, 2)), log.booked(rows_at(3))
    plain, weighted, changes = first.controls.values()
    a, b, c = scores
    assert list(first.control_rows) == [1]
    assert plain == pytest.approx(np.array([[a, a * a - 1]]))
    assert weighted == pytest.approx(np.array([[4 * a, 2 * a, 2 * a]]))
    _, weighted, changes = second.controls.values()
    assert weighted == pytest.approx(np.array([[b + 9 * c, b + 3 * c, 3 * b + 5 * c]]))
    assert changes.tolist() == [[9 - 4, 81 - 16, 5 - 2]]


def test_without_stations_the_weights_are_values_recorded_before_the_draw():
    rng, rows = watch(random.Random(1)), []
    log = Draws(lambda: len(rows))
    log.follow(True)
    for _ in range(4):
        rows.append(rng.gauss(0, 1))
    block = log.booked_by_row(Block({"y": np.array([5, np.nan, 7, 8])}))
    _, weighted = block.controls.values()
    assert weighted[:, 0] == pytest.approx(np.multiply(rows, [0, 5, 5, 7]))


def test_a_follower_goes_when_it_is_told_to_or_is_dropped():
    kept, dropped = Draws(int), Draws(int)
    for each in (kept, dropped, kept):
        each.follow(True)
    assert len(thread.listeners) == 2
    kept.follow(False)
    del dropped
    gc.collect()
    watch(random.Random(1)).random()
    assert thread.listeners == ()


def test_the_log_is_bounded(monkeypatch):
    monkeypatch.setattr(draws, "LONGEST_LOG", 400)
    rng, log = watch(random.Random(1)), Draws(int)
    with log.listening():
        scores = [rng.gauss(0, 1) for _ in range(1000)]
    sums, *_ = log.booked(rows_at(1)).controls.values()
    assert sums[0, 0] == pytest.approx(sum(scores[:100]))


def test_the_busiest_of_hundreds_of_places_get_in():
    known, rng = places.Places(), random.Random(1)
    seldom = [f"set-up {number}" for number in range(500)]
    for place in seldom + rng.choices(
        ["gap", "service", *seldom], [250, 250] + [1] * 500, k=20_000
    ):
        if (place, 1.0) not in known.numbers:
            known.admit(place, 1.0)
    assert {"draws gap#0", "draws service#0"} <= set(known.names[:6])
    assert len(known.names) < 20


def test_one_line_is_split_by_parameters_that_repeat_and_by_no_others():
    known, rng = places.Places(), random.Random(1)
    for _ in range(200):
        for key in [("stage", rng.choice([1.0, 4.0])), ("drifting", rng.random())]:
            if key not in known.numbers:
                known.admit(*key)
    assert sorted(known.names) == ["draws drifting#0", "draws stage#0", "draws stage#1"]
