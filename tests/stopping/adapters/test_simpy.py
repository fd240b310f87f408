import contextlib
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
import simpy

import stopping
from stopping.adapters import SimPyModel, _path
from tests.stopping.adapters.clinics import agrees, briefly, first
from tests.stopping.adapters.processes import arrivals, use


def tandem():
    env = simpy.Environment()
    nurse, doctor = simpy.Resource(env), simpy.Resource(env)

    def visit(rng):
        yield from use(env, nurse, rng.expovariate(2))
        yield from use(env, doctor, rng.expovariate(1))

    arrivals(env, 0.5, visit)
    return env, nurse, doctor


def test_named_resources_agree_with_jacksons_formula():
    env, nurse, doctor = tandem()
    exact = {"nurse.wait": 1 / 6, "doctor.wait": 1, "nurse.in_system": 1 / 3}
    exact |= {"doctor.utilization": 0.5, "P(doctor.in_system == 0 | nurse.in_system > 0)": 0.5}
    agrees(briefly(SimPyModel(env, {"nurse": nurse}, doctor=doctor), exact, rtol=0.15), exact)


def test_moving_on_to_the_next_resource_starts_no_tour():
    env, nurse, doctor = tandem()
    model = SimPyModel(env, nurse=nurse, doctor=doctor)
    result = briefly(model, ["doctor.wait"], method="regenerative", rtol=0.15)
    agrees(result, {"doctor.wait": 1})
    empty = 0.75 * 0.5
    assert result.tours / (result.observations / 2) == pytest.approx(empty, rel=0.1)


def test_preemption_ends_a_visit_even_without_a_release():
    env = simpy.Environment()
    desk, stays = simpy.PreemptiveResource(env, 2), []

    def visit(rng):
        came, request = env.now, desk.request(rng.randrange(3))
        with contextlib.suppress(simpy.Interrupt):
            yield request
            yield env.timeout(rng.expovariate(1))
            desk.release(request)
        stays.append((request.usage_since - came, env.now - came))

    arrivals(env, 1.6, visit, count=800)
    ours = first(SimPyModel(env, desk), 10**4, ["wait", "sojourn", "queue_length / arrivals"])
    wait, sojourn = np.mean(stays, axis=0)
    assert list(ours.values()) == pytest.approx([wait, sojourn, wait])


def test_a_request_cancelled_by_hand_is_abandoned():
    env = simpy.Environment()
    desk, fates = simpy.Resource(env), []
    ask = desk.request  # Bound before the adapter attaches.

    def visit(rng):
        came, request = env.now, ask()
        yield request | env.timeout(1)
        fates.append((not request.triggered, env.now - came))
        if request.triggered:
            yield env.timeout(rng.expovariate(1))
            desk.release(request)
        else:
            request.cancel()

    arrivals(env, 1, visit, count=500)
    ours = first(SimPyModel(env, desk), 10**4, ["abandoned", "queue_length / arrivals"])
    assert list(ours.values()) == pytest.approx(np.mean(fates, axis=0))


def test_a_full_line_loses_the_request():
    env = simpy.Environment()
    desk = simpy.PriorityResource(env)
    desk.queue.maxlen = 1

    def visit(rng):
        with contextlib.suppress(RuntimeError):
            yield from use(env, desk, rng.expovariate(1))

    arrivals(env, 1, visit)
    agrees(briefly(SimPyModel(env, desk), ["lost"], rtol=0.1), {"lost": 1 / 3})


def test_unlimited_capacity_has_its_own_usual_metrics():
    env = simpy.Environment()
    park = simpy.Resource(env, math.inf)
    arrivals(env, 3, lambda rng: use(env, park, rng.expovariate(1)))
    agrees(briefly(SimPyModel(env, park), rtol=0.1), {"sojourn": 1, "in_system": 3})


@pytest.mark.parametrize("count", [0, 200])
def test_events_that_never_reach_the_resource_end_the_run(count, monkeypatch):
    monkeypatch.setattr(_path, "IDLE_EVENTS", 20_000)
    env = simpy.Environment()
    desk, other = simpy.Resource(env), simpy.Resource(env)
    arrivals(env, 0.5, lambda rng: use(env, desk, 1), count)
    arrivals(env, 0.5, lambda rng: use(env, other, 1))
    with pytest.warns(stopping.PrecisionWarning, match="no arrival at what is watched"):
        result = stopping.run(SimPyModel(env, desk), ["utilization"])
    assert (result.reason, result.observations) == ("exhausted", count)
    if count:
        assert result["utilization"].value == pytest.approx(0.5, abs=0.15)


def test_a_crowd_at_the_start_is_not_overload():
    env = simpy.Environment()
    desk = simpy.Resource(env)
    for _ in range(4000):
        env.process(use(env, desk, 1))
    assert first(SimPyModel(env, desk), 10**4, ["wait"]) == {"wait": 1999.5}


def test_sleeping_for_ever_ends_the_model():
    env = simpy.Environment()
    desk = simpy.Resource(env, 2)
    env.process(use(env, desk, math.inf))
    arrivals(env, 0.5, lambda rng: use(env, desk, 1), 100)
    ours = first(SimPyModel(env, desk), 10**4, ["sojourn", "in_system"])
    assert all(1 < value < 3 for value in ours.values())


@pytest.mark.parametrize(
    "comeback", ["later", "as its own child", "as a new child of its parent", "as a later child"]
)
def test_a_preempted_customer_may_come_back_in_any_way(comeback):
    env = simpy.Environment()
    desk, stays = simpy.PreemptiveResource(env), []

    def attempt(priority, came, work):
        with desk.request(priority) as request:
            try:
                yield request
                yield env.timeout(work)
            except simpy.Interrupt as interrupt:
                work -= env.now - interrupt.cause.usage_since
                if comeback == "as its own child":
                    env.process(attempt(priority, came, work))
                    return 0
                return work
        stays.append(env.now - came)

    def visit(rng):
        priority, came, work = rng.randrange(2), env.now, rng.expovariate(1)
        while work:
            if comeback != "later":
                work = yield env.process(attempt(priority, came, work))
                if comeback == "as a later child":
                    yield env.timeout(0.3)
            elif work := (yield from attempt(priority, came, work)):
                yield env.timeout(0.3)

    arrivals(env, 0.6, visit, count=300)
    with pytest.warns(stopping.PrecisionWarning, match="came back .* same visit"):
        result = stopping.run(SimPyModel(env, desk), "sojourn", warmup=0)
    assert (result.observations, result["sojourn"].value) == (300, pytest.approx(np.mean(stays)))


@pytest.mark.parametrize("asks_first", [False, True])
def test_asking_again_with_a_higher_priority_is_one_visit(asks_first):
    env = simpy.Environment()
    desk, waits, fates = simpy.PriorityResource(env), [], []

    def visit(rng):
        came, request = env.now, desk.request(2)
        while request not in (yield request | env.timeout(1)):
            if not request.priority:
                fates.append(True)
                return request.cancel()
            if not asks_first:
                request.cancel()
            old, request = request, desk.request(request.priority - 1)
            if asks_first:
                old.cancel()
        fates.append(False)
        waits.append(env.now - came)
        yield env.timeout(rng.expovariate(1))
        desk.release(request)

    arrivals(env, 0.9, visit, count=300)
    metrics = ["wait", "abandoned", "blocked", "priority"]
    with pytest.warns(stopping.PrecisionWarning, match="came back .* left the line"):
        result = stopping.run(SimPyModel(env, desk), metrics, warmup=0)
    own = [np.mean(waits), np.mean(fates), 1 - waits.count(0) / 300, 2]
    assert [result[each].value for each in metrics] == pytest.approx(own)
    assert result.observations == 300


def test_a_door_that_turns_out_the_oldest_request_for_a_new_one_has_lost_a_customer():
    env = simpy.Environment()
    desk = simpy.Resource(env)

    def door():
        desk.request()  # It is never released.
        for _ in range(50):
            request = desk.request()
            yield env.timeout(1)
            request.cancel()

    env.process(door())
    exact = {"abandoned / time": 1}
    assert first(SimPyModel(env, desk), 100, list(exact)) == pytest.approx(exact)


def test_breakdowns_that_interrupt_by_hand_do_not_split_a_job():
    env = simpy.Environment()
    machine, stays = simpy.PriorityResource(env), []

    def job(rng):
        came, work = env.now, rng.expovariate(1)
        while work:
            with machine.request(1) as request:
                try:
                    yield request
                    yield env.timeout(work)
                    work = 0
                except simpy.Interrupt:
                    work -= env.now - request.usage_since
        stays.append(env.now - came)

    def fault(rng):
        for user in machine.users:
            if user.priority:
                user.proc.interrupt()
        yield from use(env, machine, 0.5, 0)

    arrivals(env, 0.4, job, count=200)
    arrivals(env, 0.3, fault, count=150, seed=2)
    ours = first(SimPyModel(env, machine), 10**4, ["job.sojourn", "job.arrivals / arrivals"])
    assert list(ours.values()) == pytest.approx([np.mean(stays), 200 / 350])


@pytest.mark.parametrize("way", ["checks its request", "checks its timer", "is interrupted"])
def test_giving_up_as_the_server_frees_is_abandoning(way):
    env = simpy.Environment()
    desk, gave_up = simpy.Resource(env), []

    def alarm(customer, patience):
        yield patience
        if isinstance(customer.target, simpy.resources.resource.Request):
            customer.interrupt()

    def visit(rng):
        patience = env.timeout(rng.randint(1, 3))
        with desk.request() as request:
            try:
                if way == "is interrupted":
                    env.process(alarm(env.active_process, patience))
                got = yield request if way == "is interrupted" else request | patience
                leaves = got is not None and (
                    patience in got if way == "checks its timer" else request not in got
                )
            except simpy.Interrupt:
                leaves = True
            gave_up.append((leaves, leaves and request.triggered))
            if not leaves:
                yield env.timeout(rng.randint(0, 4))

    def door(rng):
        for _ in range(400):
            yield env.timeout(rng.randint(1, 3))
            env.process(visit(rng))

    env.process(door(random.Random(1)))
    ours = first(SimPyModel(env, desk), 10**4, ["abandoned"])["abandoned"]
    abandoned, tied = np.mean(gave_up, axis=0)
    assert tied > 0 or way == "is interrupted"
    assert ours == pytest.approx(abandoned)


def test_a_choice_of_two_desks_is_no_loss():
    env = simpy.Environment()
    desks, log = {"a": simpy.Resource(env), "b": simpy.Resource(env)}, []

    def visit(rng):
        came, requests = env.now, [desk.request() for desk in desks.values()]
        mine = next(iter((yield env.any_of(requests))))
        for each in requests:
            if each is not mine:
                each.cancel()
                each.resource.release(each)
        log.append((env.now > came, mine.resource is desks["b"]))
        yield env.timeout(rng.expovariate(1))
        mine.resource.release(mine)

    arrivals(env, 1.2, visit, count=400)
    metrics = ["a.blocked", "b.blocked", "b.served / b.arrivals", "b.lost", "a.abandoned"]
    ours = first(SimPyModel(env, desks), 10**4, metrics)
    blocked, at_b = np.mean(log, axis=0)
    assert list(ours.values()) == pytest.approx([blocked, blocked, at_b, 0, 0])


class Staffed(simpy.Resource):
    staff = 4
    capacity = property(lambda self: self.staff)


class Timetabled(simpy.Resource):
    capacity = property(lambda self: 4 if self._env.now % 24 < 8 else 1)


@pytest.mark.parametrize(
    ("sort", "attribute"),
    [(simpy.Resource, "_capacity"), (Staffed, "staff"), (Timetabled, None)],
)
def test_capacity_is_followed_while_nobody_comes(sort, attribute):
    env = simpy.Environment()
    desk = sort(env, 4)

    def roster():
        for staff, hours in [(4, 8), (1, 16)] * 10 if attribute else ():
            setattr(desk, attribute, staff)
            yield env.timeout(hours)

    def door():
        for gap in [1, *[20, 4] * 9, 20]:
            yield env.timeout(gap)
            env.process(use(env, desk, 3))

    env.process(roster()), env.process(door())
    ours = first(SimPyModel(env, desk), 100, ["utilization"])["utilization"]
    assert ours == pytest.approx(20 * 3 / (10 * (4 * 8 + 16)))


class OwnGrant(simpy.Resource):
    def _do_put(self, event):
        if len(self.users) < self.capacity:
            self.users.append(event)
            event.succeed()


class OwnBooks(simpy.Resource):
    holder = None

    def _do_put(self, event):
        if self.holder is None:
            self.holder = event.succeed()

    def _do_get(self, event):
        self.holder = None
        event.succeed()


@pytest.mark.parametrize("sort", [OwnGrant, OwnBooks])
def test_a_subclass_may_grant_in_its_own_way(sort):
    def figures(sort):
        env = simpy.Environment()
        desk = sort(env)
        arrivals(env, 0.7, lambda rng: use(env, desk, rng.expovariate(1)))
        return first(SimPyModel(env, desk), 300, ["wait", "blocked", "abandoned", "utilization"])

    assert figures(sort) == pytest.approx(figures(simpy.Resource))


def test_a_subclass_may_turn_requests_away():
    class Trunks(simpy.Resource):
        def _do_put(self, event):
            super()._do_put(event)
            if not event.triggered:
                event.fail(simpy.Interrupt("engaged"))

    env = simpy.Environment()
    trunks = Trunks(env, 2)
    arrivals(env, 1, lambda rng: use(env, trunks, rng.expovariate(1)))
    agrees(briefly(SimPyModel(env, trunks), "lost", rtol=0.15), {"lost": 0.2})


def test_a_request_taken_out_of_the_line_by_hand_is_abandoned():
    env = simpy.Environment()
    desk, fates = simpy.Resource(env), []

    def visit(rng):
        came, request = env.now, desk.request()
        yield request | env.timeout(1)
        fates.append((not request.triggered, env.now - came))
        if request.triggered:
            yield env.timeout(rng.expovariate(1))
            desk.release(request)
        else:
            desk.queue.remove(request)

    arrivals(env, 1, visit, count=1000)
    ours = first(SimPyModel(env, desk), 10**4, ["abandoned", "queue_length / arrivals"])
    abandoned, in_line = np.mean(fates, axis=0)
    assert ours["abandoned"] == pytest.approx(abandoned)
    assert ours["queue_length / arrivals"] == pytest.approx(in_line, rel=0.03)


def test_a_priority_that_is_no_number_has_no_value():
    env = simpy.Environment()
    desk = simpy.PriorityResource(env)
    arrivals(env, 0.5, lambda rng: use(env, desk, 1, ("red", 1)), count=20)
    ours = first(SimPyModel(env, desk), 100, ["priority", "use.served"])
    assert math.isnan(ours["priority"])
    assert ours["use.served"] == 1


class Clinic:
    def __init__(self):
        self.env, self.waits = simpy.Environment(), []
        self.nurse = self.also_nurse = simpy.PriorityResource(self.env)
        self.rooms = [simpy.Resource(self.env, 2)]

    def patient(self, rng):
        came = self.env.now
        with self.nurse.request(3) as request:
            yield request
            wait = self.env.now - came
            yield self.env.timeout(rng.expovariate(1))
        self.waits.append((came, wait))
        yield from use(self.env, self.rooms[0], 1)

    def run(self):
        arrivals(self.env, 1.2, self.patient)
        self.env.run(until=50)


def test_a_model_object_is_taken_up_after_its_own_run():
    clinic = Clinic()
    clinic.run()
    assert clinic.nurse.queue
    metrics = ["nurse.patient.wait", "mean(nurse.wait | priority == 3)", "rooms_0.patient.served"]
    ours = first(SimPyModel(clinic), 500, metrics)
    wait = np.mean([wait for came, wait in clinic.waits if came > 50])
    assert list(ours.values()) == pytest.approx([wait, wait, 1])


def test_a_resource_that_the_model_replaces_is_refused(monkeypatch):
    monkeypatch.setattr(_path, "IDLE_EVENTS", 1000)
    clinic = Clinic()
    clinic.run()
    model = SimPyModel(clinic)
    clinic.env.timeout(100).callbacks.append(
        lambda _: setattr(clinic, "nurse", simpy.PriorityResource(clinic.env, 2))
    )
    with pytest.raises(ValueError, match=r"in the place of nurse.*stopping\.Monitor"):
        stopping.run(model, "nurse.wait")


def test_methods_called_run_are_told_apart_by_their_class():
    env = simpy.Environment()
    nurse = simpy.Resource(env)

    class Patient:
        def run(self):
            yield from use(env, nurse, 1)

    class Break:
        def run(self):
            yield from use(env, nurse, 5)

    arrivals(env, 0.3, lambda rng: Patient().run(), count=30)
    arrivals(env, 0.1, lambda rng: Break().run(), count=10)
    metrics = ["wait", "Break.sojourn - Break.wait", "run.sojourn - run.wait"]
    with pytest.warns(stopping.PrecisionWarning, match=r"Patient 75%, Break 25%.*Patient\.wait"):
        result = stopping.run(SimPyModel(env, nurse), metrics, warmup=0)
    assert [result[label].value for label in metrics[1:]] == pytest.approx([5, 2])


def test_a_models_only_resource_need_not_be_named():
    clinic = Clinic()
    clinic.run()
    ours = first(SimPyModel(clinic.env, nurse=clinic.nurse), 99, ["nurse.wait", "patient.wait"])
    assert ours["nurse.wait"] == ours["patient.wait"] > 0


def test_bad_arguments():
    env = simpy.Environment()
    desk = simpy.Resource(env)
    for error, text, args, named in [
        (TypeError, "a simpy.Environment, not an object of type Resource", (desk, env), {}),
        (TypeError, "type Event.*stopping.Monitor", (env, env.event()), {}),
        (TypeError, "type list", (env, [desk]), {}),
        (ValueError, "no attribute of this SimpleNamespace", (SimpleNamespace(env=env),), {}),
        (ValueError, "nothing to watch", (env,), {}),
        (ValueError, "another environment", (simpy.Environment(), desk), {}),
        (ValueError, "'a' and 'b' name the same", (env,), {"a": desk, "b": desk}),
        (ValueError, "'a' is given twice", (env, {"a": desk}), {"a": desk}),
        (ValueError, "every resource needs a name", (env, desk), {"a": desk}),
        (ValueError, "not 1", (env, {1: desk}), {}),
    ]:
        with pytest.raises(error, match=text):
            SimPyModel(*args, **named)
