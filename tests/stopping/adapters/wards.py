"""A ward with urgent and routine patients, in each library, with a log of the model's own.

The log has an entry for each patient: kind, priority, arrival, spells of service, exit and fate.
"""

import contextlib
import itertools
import math
import random
from collections import namedtuple

import ciw
import salabim
import simpy
from attrs import frozen

from stopping.adapters import CiwModel, SalabimModel, SimPyModel

KINDS = ("urgent", "routine")
Entry = namedtuple("Entry", "kind priority came spells left fate")


@frozen
class Ward:
    rates: tuple = (0.7, 0.9)
    shifts: tuple = ((2, math.inf),)
    """Servers, and for how long. They repeat, and work in hand is finished."""
    preemptive: bool = False
    patience: float | None = None
    room: int | None = None
    whole_minutes: bool = False
    each: int | None = None
    """How many patients of each kind will come."""
    seed: int = 1

    def clock(self):
        """Draws times of a given mean."""
        rng = random.Random(self.seed)
        if self.whole_minutes:
            return lambda mean: rng.randint(1, round(2 * mean + 1))
        return lambda mean: rng.expovariate(1 / mean)

    def gaps(self, draw, priority):
        return (draw(1 / self.rates[priority]) for _ in range(self.each or 10**9))


def in_simpy(ward):
    env, log, draw = simpy.Environment(), [], ward.clock()
    sort = simpy.PreemptiveResource if ward.preemptive else simpy.PriorityResource
    desk = sort(env, ward.shifts[0][0])

    def visit(priority):
        came, work, spells, fate = env.now, draw(1), [], "served"
        deadline = env.timeout(draw(ward.patience)) if ward.patience else env.event()
        while work > 0:
            began = None
            with desk.request(priority) as turn, contextlib.suppress(simpy.Interrupt):
                if ward.room is not None and len(desk.queue) > ward.room:
                    fate = "lost"
                    break
                if turn not in (yield turn | deadline) or deadline.processed:
                    fate = "abandoned"
                    break
                began = env.now
                yield env.timeout(work)
                work = 0
            if began is not None:
                spells.append((began, env.now))
                work -= env.now - began
        log.append(Entry(KINDS[priority], priority, came, spells, env.now, fate))

    def urgent():
        yield from visit(0)

    def routine():
        yield from visit(1)

    def door(priority, patient):
        for gap in ward.gaps(draw, priority):
            yield env.timeout(gap)
            env.process(patient())

    def roster():
        for servers, hours in itertools.cycle(ward.shifts):
            desk._capacity = servers
            for _ in range(servers):
                desk._trigger_put(None)
            yield env.timeout(hours)

    for process in (door(0, urgent), door(1, routine), roster()):
        env.process(process)
    return SimPyModel(env, desk), lambda: log


def in_salabim(ward):
    env, log, draw = salabim.Environment(yieldless=False), [], ward.clock()
    desk = salabim.Resource(capacity=ward.shifts[0][0], preemptive=ward.preemptive, monitor=False)

    class Patient(salabim.Component):
        def process(self):
            came, work, spells, fate = env.now(), draw(1), [], "served"
            deadline = came + draw(ward.patience) if ward.patience else math.inf
            while work > 0:
                full = ward.room is not None and len(desk.requesters()) >= ward.room
                limit = env.now() if full else max(deadline, env.now())
                yield self.request((desk, 1, self.rank), fail_at=limit)
                if self.failed():
                    fate = "lost" if full else "abandoned"
                    break
                began = env.now()
                yield self.hold(work)
                spells.append((began, env.now()))
                work = work - (env.now() - began) if self.isbumped() else 0
            log.append(Entry(KINDS[self.rank], self.rank, came, spells, env.now(), fate))

    class Urgent(Patient):
        rank = 0

    class Routine(Patient):
        rank = 1

    class Door(salabim.Component):
        def process(self, patient):
            for gap in ward.gaps(draw, patient.rank):
                yield self.hold(gap)
                patient()

    class Roster(salabim.Component):
        def process(self):
            for servers, hours in itertools.cycle(ward.shifts):
                desk.set_capacity(servers)
                yield self.hold(hours)

    Door(patient=Urgent), Door(patient=Routine), Roster()
    return SalabimModel(env, desk), lambda: log


def in_ciw(ward):
    draw = ward.clock()

    def law(times):
        class Law(ciw.dists.Distribution):
            def sample(self, t=None, ind=None):
                return next(times, math.inf)

        return [Law()]

    def times(mean):
        return {kind: law(map(draw, itertools.repeat(mean))) if mean else [None] for kind in KINDS}

    staff, hours = zip(*ward.shifts, strict=True)
    roster = ciw.Schedule(list(staff), list(itertools.accumulate(hours)))
    priorities = {"urgent": 0, "routine": 1}
    ciw.seed(ward.seed)
    network = ciw.create_network(
        arrival_distributions={k: law(ward.gaps(draw, rank)) for k, rank in priorities.items()},
        service_distributions=times(1),
        reneging_time_distributions=times(ward.patience),
        number_of_servers=[roster if len(staff) > 1 else staff[0]],
        queue_capacities=[math.inf if ward.room is None else ward.room],
        priority_classes=(priorities, ["resume"]) if ward.preemptive else priorities,
    )
    simulation = ciw.Simulation(network)

    def entry(patient):
        *_, last = records = patient.data_records
        spells = [(r.service_start_date, r.exit_date) for r in records if "serv" in r.record_type]
        fate = {"service": "served", "renege": "abandoned", "rejection": "lost"}[last.record_type]
        kind, rank = patient.customer_class, patient.priority_class
        return Entry(kind, rank, records[0].arrival_date, spells, last.exit_date, fate)

    return CiwModel(simulation), lambda: list(map(entry, simulation.nodes[-1].all_individuals))


LIBRARIES = [in_simpy, in_ciw, in_salabim]
