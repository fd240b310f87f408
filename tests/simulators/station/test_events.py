import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators import Deterministic, Exponential, LogNormal, Queue
from simulators._queue.path import Extras, Path
from simulators._station import events
from simulators._station.variables import NONE, Customers, Outcomes, Trace
from tests.simulators.horizon import twin

pytestmark = pytest.mark.kernels


def assert_same(trace, calls):
    for fate in ("served", "lost", "abandoned"):
        assert getattr(trace, fate)().tolist() == [call.fate == fate for call in calls]
    np.testing.assert_allclose(trace.time_in_line(), [call.wait for call in calls], atol=1e-9)


@given(
    seed=st.integers(0, 2**32),
    roster=st.lists(st.integers(0, 9), min_size=1, max_size=8),
    room=st.none() | st.integers(0, 4),
    impatient=st.booleans(),
    ties=st.booleans(),
)
def test_each_customer_fares_as_in_a_plain_event_loop(seed, roster, room, impatient, ties):
    roster[-1] += not impatient
    rng, counts = np.random.default_rng(seed), np.array([60, 0, 1, 45])
    capacity = None if room is None else max(*roster, 1) + room
    times = np.concatenate([np.sort(rng.uniform(0, 3 * len(roster), n)) for n in counts])
    drawn = np.array([times, *rng.exponential(3, (2, len(times)))])
    times, services, patience = drawn.round() if ties else drawn
    customers = Customers(times, services, patience if impatient else NONE)
    shift_ends = 3.0 * np.arange(1, len(roster))
    system = events.System.empty(roster, capacity, len(times), shift_ends=shift_ends)
    trace = Trace(customers, Outcomes.blank(len(times)))
    events.replicate(system, customers, trace.outcomes, counts.cumsum() - counts, counts)

    drawn = np.array([times, services, patience if impatient else patience + math.inf])
    runs = np.split(drawn, counts.cumsum()[:-1], axis=1)
    assert_same(trace, [call for run in runs for call in twin.replay(*run, roster, 3, capacity)])


@pytest.mark.parametrize(
    "queue",
    [
        Queue(Exponential(rate=7), LogNormal(1, 2), 5, capacity=12, patience=Exponential(1)),
        Queue(Deterministic(0.25), Exponential(8), 33, patience=Deterministic(2)),
    ],
)
def test_a_path_saved_between_stretches_is_one_path(queue):
    rng, saved, stretches = np.random.default_rng(1), None, []
    for rows in (1, 300, 2, 7, 200):
        path = Path(queue, rng, Extras(levels=True, departures=True), saved)
        stretches.append(path.advance(rows, events.Tours()).stretch)
        saved = path.saved()

    def joined(read):
        return np.concatenate([read(stretch) for stretch in stretches])

    gaps = joined(lambda each: each.gaps)
    times = gaps.cumsum() - gaps
    drawn = (
        joined(lambda each: each.customers.services),
        joined(lambda each: each.customers.patience),
    )
    calls = twin.replay(times, *drawn, [queue.servers], capacity=queue.capacity)
    np.testing.assert_allclose(joined(Trace.time_present), [c.stay for c in calls], atol=1e-9)

    glimpses = times + joined(lambda each: each.customers.glimpses - each.customers.times)
    present = [sum(c.arrived <= t < c.arrived + c.stay for c in calls) for t in glimpses]
    assert joined(lambda each: each.in_system()).tolist() == present
    served = [call for call in calls if call.fate == "served"]
    finished = [sum(c.arrived + c.stay <= t for c in served) for t in gaps.cumsum()]
    assert joined(lambda each: each.finished()).cumsum().tolist() == finished
    work = [
        sum(min(max(c.arrived + c.stay - t, 0), c.service) for c in served if c.arrived < t)
        for t in times
    ]
    np.testing.assert_allclose(joined(lambda each: each.outcomes.work), work, atol=1e-9)
