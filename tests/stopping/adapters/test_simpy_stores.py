import numpy as np
import pytest
import simpy

import stopping
from stopping.adapters import SimPyModel
from tests.stopping.adapters.clinics import first
from tests.stopping.adapters.processes import arrivals, use

METRICS = ["wait", "sojourn", "blocked", "abandoned", "queue_length", "in_system", "utilization"]


def with_a_resource():
    env = simpy.Environment()
    desk = simpy.Resource(env, 3)

    def visit(rng):
        work = rng.expovariate(1)
        with desk.request() as request:
            if request in (yield request | env.timeout(1)):
                yield env.timeout(work)

    arrivals(env, 2.5, visit)
    return SimPyModel(env, desk)


@pytest.mark.parametrize(
    ("sort", "servers", "put_back"),
    [
        (simpy.Store, "abc", "as it was"),
        (simpy.Store, "aaa", "as it was"),
        (simpy.Store, "abc", "by another process"),
        (simpy.FilterStore, "abc", "as it was"),
        (simpy.PriorityStore, "abc", "with a new priority"),
    ],
)
def test_a_store_of_servers_equals_a_resource(sort, servers, put_back):
    env = simpy.Environment()
    store = sort(env)

    def give_back(server):
        new = put_back == "with a new priority"
        yield store.put(simpy.PriorityItem(env.now, server) if new else server)

    def visit(rng):
        work = rng.expovariate(1)
        with store.get() as get:
            if get not in (yield get | env.timeout(1)):
                return
        yield env.timeout(work)
        server = getattr(get.value, "item", get.value)
        if put_back == "by another process":
            env.process(give_back(server))
        else:
            yield from give_back(server)

    for server in servers:
        env.process(give_back(server))
    arrivals(env, 2.5, visit)
    expected = first(with_a_resource(), 600, METRICS)
    assert expected["abandoned"] > 0
    assert first(SimPyModel(env, store), 600, METRICS) == pytest.approx(expected)


def test_a_filter_may_leave_a_customer_waiting_beside_a_free_server():
    env = simpy.Environment()
    store, log = simpy.FilterStore(env), []
    store.items += "ab"

    def visit(rng):
        came, wanted, work = env.now, rng.choice("aab"), rng.expovariate(1)
        server = yield store.get(wanted.__eq__)
        log.append((env.now - came, work))
        yield env.timeout(work)
        store.put(server)

    arrivals(env, 1, visit, count=300)
    ours = first(SimPyModel(env, store), 10**4, ["wait", "utilization"])
    wait, work = np.mean(log, axis=0)
    assert list(ours.values()) == pytest.approx([wait, 300 * work / 2 / env.now])


def test_a_store_of_jobs_is_refused():
    env = simpy.Environment()
    jobs = simpy.Store(env)

    def job(rng):
        yield jobs.put("job")

    def worker():
        while True:
            yield jobs.get()
            yield env.timeout(1)

    env.process(worker())
    arrivals(env, 0.8, job)
    with pytest.raises(ValueError, match=r"jobs are not put back.*stopping\.Monitor"):
        stopping.run(SimPyModel(env, jobs=jobs), "utilization")
    desk = simpy.Resource(env)
    arrivals(env, 0.5, lambda rng: use(env, desk, 1), seed=2)
    beside = first(SimPyModel(env, jobs=jobs, desk=desk), 1000, ["desk.sojourn - desk.wait"])
    assert beside == {"desk.sojourn - desk.wait": pytest.approx(1)}


def test_the_level_of_a_container_is_a_time_average():
    env = simpy.Environment()
    tank, levels, waits = simpy.Container(env, 20, init=20), [(0, 20)], []

    def car(rng):
        came = env.now
        yield tank.get(rng.uniform(1, 5))
        waits.append(env.now - came)
        levels.append((env.now, tank.level))

    def tanker(rng):
        yield tank.put(8)
        levels.append((env.now, tank.level))

    arrivals(env, 1, car, count=300)
    arrivals(env, 0.4, tanker, count=130, seed=2)
    ours = first(SimPyModel(env, tank), 10**4, ["level", "P(level < 5)", "wait"])
    times, level = np.array(levels).T
    share = np.diff(times) / times[-1]
    own = [level[:-1] @ share, (level[:-1] < 5) @ share, np.mean(waits)]
    assert min(own) > 0
    assert list(ours.values()) == pytest.approx(own)
    with pytest.raises(ValueError, match="use 'batch_means'"):
        stopping.run(SimPyModel(env, tank), method="regenerative")
