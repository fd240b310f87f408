import numpy as np
import pytest
import salabim as sim

import stopping
from stopping.adapters import SalabimModel
from tests.stopping.adapters.clinics import agrees, first


def model(visit, gap=1.0, **resource):
    env = sim.Environment(random_seed=1, yieldless=True)
    desk = sim.Resource(**resource)

    class Customer(sim.Component):
        def process(self):
            visit(self, desk)

    sim.ComponentGenerator(Customer, iat=sim.Exponential(gap))
    return env, desk


def plain(self, desk):
    self.request(desk)
    self.hold(sim.Exponential(1))


def by_priority(self, desk):
    self.request((desk, 1, sim.IntUniform(0, 2)()))
    self.hold(sim.Exponential(1))


def in_quantity(self, desk):
    self.request((desk, 2))
    self.hold(sim.Exponential(0.4))
    self.release((desk, 0.5))
    self.hold(sim.Exponential(0.4))


def twice(self, desk):
    self.request(desk)
    self.request(desk, fail_delay=0.5)
    self.hold(sim.Exponential(0.5))


@pytest.mark.parametrize(
    ("visit", "options"),
    [(by_priority, {}), (by_priority, {"preemptive": True}), (in_quantity, {}), (twice, {})],
)
def test_levels_equal_salabims_monitors(visit, options):
    env, desk = model(visit, capacity=2, **options)
    ours = first(SalabimModel(env, desk), 600, ["queue_length", "in_system", "utilization", "wait"])
    line = desk.requesters()
    assert ours["queue_length"] == pytest.approx(line.length.mean())
    assert ours["in_system"] == pytest.approx(line.length.mean() + desk.claimers().length.mean())
    assert ours["utilization"] == pytest.approx(desk.occupancy.mean())
    if visit is not twice:  # salabim has also counted the two or so in service.
        assert ours["wait"] == pytest.approx(line.length_of_stay.mean(), rel=0.03)


def test_a_claimers_second_request_can_fail():
    env, desk = model(twice, capacity=1, gap=2)
    assert first(SalabimModel(env, desk), 400, ["abandoned"])["abandoned"] == pytest.approx(
        0.5, abs=0.01
    )


def test_utilization_follows_a_changing_capacity():
    env, desk = model(plain)

    class Roster(sim.Component):
        def process(self):
            while True:
                for capacity in (3, 0, 2):
                    desk.set_capacity(capacity)
                    self.hold(2)

    Roster()
    ours = first(SalabimModel(env, desk), 500, ["utilization"])["utilization"]
    free, spans = map(np.array, desk.available_quantity.xduration())
    overtime = np.maximum(-free, 0) @ spans / env.now()
    assert overtime > 0.1
    assert ours == pytest.approx(desk.claimed_quantity.mean() / (desk.capacity.mean() + overtime))


def test_named_resources_agree_with_jacksons_formula():
    def visit(self, nurse):
        plain(self, nurse)
        self.release()
        plain(self, doctor)

    env, nurse = model(visit, gap=2.5)
    doctor = sim.Resource(capacity=2)
    exact = {"nurse.wait": 2 / 3, "doctor.utilization": 0.2}
    agrees(stopping.run(SalabimModel(env, nurse=nurse, doctor=doctor), exact, rtol=0.25), exact)


def test_pausing_does_not_wake_a_component_on_standby():
    def wakings(watch):
        env, desk = model(plain, capacity=2)
        times = []

        class Watcher(sim.Component):
            def process(self):
                while True:
                    self.standby()
                    times.append(env.now())

        Watcher()
        if watch:
            first(SalabimModel(env, desk), 100, ["wait"])
        env.run(till=200)
        return times

    assert wakings(watch=True) == wakings(watch=False)


def test_a_model_that_stops_itself_is_exhausted():
    env, desk = model(plain, capacity=2)

    class Closer(sim.Component):
        def process(self):
            self.hold(150)
            env.main().activate()

    Closer()
    with pytest.warns(stopping.PrecisionWarning):
        result = stopping.run(SalabimModel(env, desk), ["sojourn"])
    assert (result.reason, env.now()) == ("exhausted", 150)


def test_bad_arguments():
    env, desk = model(plain)
    with pytest.raises(ValueError, match="is anonymous"):
        SalabimModel(env, sim.Resource(anonymous=True))
    with pytest.raises(TypeError, match=r"type State.*stopping.Monitor"):
        SalabimModel(env, sim.State())
    with pytest.raises(ValueError, match="desk belongs to another environment"):
        SalabimModel(sim.Environment(), desk=desk)
