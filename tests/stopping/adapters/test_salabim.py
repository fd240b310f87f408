import numpy as np
import pytest
import salabim as sim

import stopping
from stopping.adapters import SalabimModel
from tests.stopping.adapters.clinics import agrees, briefly, first


def model(visit, gap=1.0, number=None, **resource):
    env = sim.Environment(random_seed=1, yieldless=True)
    desk = sim.Resource(**resource)

    class Customer(sim.Component):
        def process(self):
            visit(self, desk)

    sim.ComponentGenerator(Customer, iat=sim.Exponential(gap), number=number)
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
    if visit is not twice and not options:  # salabim has also counted the two or so in service.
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
    agrees(briefly(SalabimModel(env, nurse=nurse, doctor=doctor), exact, rtol=0.35), exact)


def test_a_choice_of_two_desks_is_no_loss():
    def visit(self, a):
        came = env.now()
        self.request(a, b, oneof=True, fail_delay=1)
        log.append((env.now() > came, self.failed(), self.isclaiming(b)))
        if not self.failed():
            self.hold(sim.Exponential(1))

    env, a = model(visit, number=300)
    b, log = sim.Resource(), []
    metrics = ["a.blocked", "b.blocked", "b.abandoned", "b.served / b.arrivals", "a.lost"]
    ours = first(SalabimModel(env, a=a, b=b), 10**4, metrics)
    blocked, failed, at_b = np.mean(log, axis=0)
    assert failed > 0
    assert list(ours.values()) == pytest.approx([blocked, blocked, failed, at_b, 0])


def test_a_resource_taken_back_in_mid_service_does_not_split_a_visit():
    def visit(self, desk):
        came, work = env.now(), sim.Exponential(0.5)()
        while work > 1e-9:
            self.request((desk, 1, 1))
            began = env.now()
            self.hold(work)
            work -= env.now() - began
        stays.append(env.now() - came)

    class Fault(sim.Component):
        def process(self):
            for victim in desk.claimers():
                victim.release(desk)
                victim.activate()

    (env, desk), stays = model(visit, number=200), []
    sim.ComponentGenerator(Fault, iat=1.3, number=100)
    assert first(SalabimModel(env, desk), 10**4, ["sojourn"]) == {
        "sojourn": pytest.approx(np.mean(stays))
    }


@pytest.mark.parametrize("sort", [sim.Queue, sim.Store])
def test_a_queue_or_store_is_a_line(sort):
    def visit(self, _):
        came = env.now()
        try:
            self.enter(line)
        except sim.QueueFullError:
            log.append((np.nan, True, False))
            return
        if sort is sim.Queue and clerk.ispassive():
            clerk.activate()
        self.hold(2)
        if gives_up := self in line:
            self.leave(line)
        log.append((np.nan if gives_up else self.called - came, False, gives_up))

    class Clerk(sim.Component):
        def process(self):
            while True:
                while sort is sim.Queue and not line:
                    self.passivate()
                customer = line.pop() if sort is sim.Queue else self.from_store(line)
                customer.called = env.now()
                self.hold(sim.Exponential(1))

    env, _ = model(visit, number=300)
    line, clerk, log = sort(capacity=3), Clerk(), []
    ours = first(SalabimModel(env, line), 10**4, ["Customer.wait", "lost", "abandoned"])
    own = np.nanmean(log, axis=0)
    assert own.min() > 0
    assert list(ours.values()) == pytest.approx(own)


def test_those_who_leave_a_queue_by_themselves_when_served_have_not_abandoned():
    def visit(self, desk):
        self.enter(line)
        self.request(desk)
        self.leave(line)
        self.hold(sim.Exponential(0.7))

    env, _ = model(visit)
    line = sim.Queue()
    ours = first(SalabimModel(env, line), 300, ["wait", "queue_length", "abandoned"])
    assert list(ours.values()) == pytest.approx([line.length_of_stay.mean(), line.length.mean(), 0])


def test_nor_have_those_who_leave_when_they_are_woken():
    def visit(self, _):
        self.enter(line)
        self.passivate()
        if self in line:
            self.leave(line)

    class Usher(sim.Component):
        def process(self):
            if line:
                (line.pop() if env.now() < 20 else line.head()).activate()

    env, _ = model(visit, number=50)
    line = sim.Queue()
    sim.ComponentGenerator(Usher, iat=0.9, number=100)
    ours = first(SalabimModel(env, line), 10**4, ["wait", "abandoned"])
    assert list(ours.values()) == pytest.approx([line.length_of_stay.mean(), 0])


def test_an_item_that_finds_no_room_in_a_store_is_lost():
    def visit(self, _):
        self.to_store(store, sim.Component(), fail_delay=0.2)
        failed.append(self.failed())

    class Taker(sim.Component):
        def process(self):
            while True:
                self.from_store(store)
                self.hold(1.1)

    env, _ = model(visit, number=200)
    store, failed, _ = sim.Store(capacity=1), [], Taker()
    lost = first(SalabimModel(env, store), 10**4, ["lost"])["lost"]
    assert 0 < lost == pytest.approx(np.mean(failed))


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
