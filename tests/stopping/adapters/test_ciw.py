import math

import ciw
import numpy as np
import pytest
from ciw.dists import Deterministic, Exponential, Pmf

from stopping.adapters import CiwModel
from tests.stopping.adapters.clinics import agrees, briefly, first


def simulation(servers=(2,), rate=1.5, options=None, **network):
    ciw.seed(1)
    defaults = {
        "arrival_distributions": [Exponential(rate), *[None] * (len(servers) - 1)],
        "service_distributions": [Exponential(1) for _ in servers],
        "number_of_servers": list(servers),
    }
    return ciw.Simulation(ciw.create_network(**defaults | network), **options or {})


def classes(rate=0.7, **network):
    return {
        "arrival_distributions": {"a": [Exponential(rate)], "b": [Exponential(rate)]},
        "service_distributions": {"a": [Exponential(2)], "b": [Exponential(1)]},
    } | network


def shifts(preemption=False):
    return [ciw.Schedule([3, 0, 2], shift_end_dates=[5, 6, 11], preemption=preemption)]


TANDEM = [[0.0, 1.0], [0.0, 0.0]]
MODELS = {
    "priorities": lambda: simulation(**classes(priority_classes={"a": 0, "b": 1})),
    "baulking": lambda: simulation(baulking_functions=[lambda n, **_: n / 6]),
    "batches": lambda: simulation(rate=0.5, batching_distributions=[Pmf([1, 4], [0.5, 0.5])]),
    "blocking": lambda: simulation((3, 2), 1.2, routing=TANDEM, queue_capacities=[4, 0]),
    "feedback": lambda: simulation((3, 2), 1, routing=[[0.2, 0.5], [0.3, 0.0]]),
    "schedule": lambda: simulation(shifts()),
    "slots": lambda: simulation([ciw.Slotted(slots=[1.0, 2.5], slot_sizes=[2, 3])]),
    "infinite": lambda: simulation([math.inf]),
    "sharing": lambda: simulation([3], 0.7, {"node_class": ciw.PSNode}),
    "exact": lambda: simulation(options={"exact": 20}),
    "ties": lambda: simulation(
        arrival_distributions=[Deterministic(1)], service_distributions=[Pmf([0, 3], [0.5, 0.5])]
    ),
}


@pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)
def test_figures_equal_ciws_own(build):
    watched = build()
    nodes = dict(zip("xy", watched.transitive_nodes, strict=False))
    wanted = [f"{n}.{v}" for n in nodes for v in ("wait", "sojourn", "lost", "in_system")]
    wanted += [f"{n}.utilization" for n, node in nodes.items() if node.c < 9 and not node.slotted]
    ours = first(CiwModel(watched, list(nodes)), 800, wanted)
    end, theirs = watched.current_time, {}
    for name, node in nodes.items():
        records = [r for r in watched.get_all_records() if r.node == node.id_number]
        served = [r for r in records if r.record_type == "service"]
        stays = [r.exit_date - r.arrival_date for r in served]
        unfinished = [end - each.arrival_date for each in node.all_individuals]
        theirs |= {
            f"{name}.wait": np.mean([r.waiting_time for r in served]),
            f"{name}.sojourn": np.mean(stays),
            f"{name}.lost": 1 - len(served) / len(records),
            f"{name}.in_system": sum(stays + unfinished) / end,
            f"{name}.utilization": node.server_utilisation,
        }
    assert ours == pytest.approx({label: float(theirs[label]) for label in ours})


@pytest.mark.parametrize("name", sorted(MODELS.keys() - {"exact"}))
def test_records_and_utilisation_are_those_of_an_unbroken_run(name):
    def own(each):
        return repr(each.get_all_records()), [n.server_utilisation for n in each.transitive_nodes]

    watched = MODELS[name]()
    attributes = [set(vars(each)) for each in (watched, *watched.nodes)]
    first(CiwModel(watched), 300, None)
    added = [set(vars(each)) for each in (watched, *watched.nodes)]
    assert set().union(*map(set.difference, added, attributes)) <= {
        *("server_utilisation", "possible_next_events", "date_last_update")  # Ciw's own.
    }
    pause, at_pause = watched.current_time, own(watched)[1]
    watched.simulate_until_max_time(pause + 100)
    for end, expected in [(pause + 100, own(watched)), (pause, None)]:
        plain = MODELS[name]()
        plain.simulate_until_max_time(end)
        assert own(plain) == expected if expected else own(plain)[1] == pytest.approx(at_pause)


@pytest.mark.parametrize(
    "build",
    [
        lambda: simulation(**classes(priority_classes=({"a": 0, "b": 1}, ["resume"]))),
        lambda: simulation(shifts("resample")),
    ],
)
def test_wait_leaves_out_service_that_was_interrupted(build):
    watched = build()
    ours = first(CiwModel(watched), 1000, ["wait", "queue_length / arrivals"])
    visits = [each.data_records for each in watched.nodes[-1].all_individuals]
    assert max(map(len, visits)) > 1
    waits = [
        v[-1].exit_date - v[0].arrival_date - sum(r.exit_date - r.service_start_date for r in v)
        for v in visits
    ]
    assert ours["wait"] == pytest.approx(np.mean(waits))
    assert ours["queue_length / arrivals"] == pytest.approx(ours["wait"], rel=0.03)  # Little.


def test_a_rerouted_customer_leaves_the_node():
    watched = simulation(shifts("reroute"))
    ours = first(CiwModel(watched), 500, ["sojourn"])
    stays = [r.exit_date - r.arrival_date for r in watched.get_all_records()]
    assert ours["sojourn"] == pytest.approx(np.mean(stays))


def test_one_rerouted_to_the_same_node_goes_on_with_its_visit():
    class Again(ciw.routing.Leave):
        def next_node_for_rerouting(self, ind):
            return self.simulation.nodes[1]

    routing = {name: ciw.routing.NetworkRouting([Again()]) for name in "ab"}
    priorities = {"a": 0, "b": 1}, ["reroute"]
    watched = simulation(**classes(priority_classes=priorities, routing=routing))
    ours = first(CiwModel(watched), 500, ["sojourn"])
    visits = [each.data_records for each in watched.nodes[-1].all_individuals]
    assert max(map(len, visits)) > 1
    stays = [records[-1].exit_date - records[0].arrival_date for records in visits]
    assert ours["sojourn"] == pytest.approx(np.mean(stays))


def test_a_subclass_hears_each_event_and_keeps_its_path():
    class Counting(ciw.Simulation):
        events = 0

        def event_and_return_nextnode(self, node):
            self.events += 1
            return super().event_and_return_nextnode(node)

    def run(watch):
        ciw.seed(1)
        model = Counting(network)
        if watch:
            first(CiwModel(model), 50, ["wait"])
        model.simulate_until_max_time(100)
        return model.events, model.get_all_records()

    network = MODELS["ties"]().network
    assert run(watch=True) == run(watch=False)


def test_the_usual_metrics_are_those_that_vary():
    agrees(
        briefly(CiwModel(simulation(queue_capacities=[0], rate=1)), rtol=0.15),
        {"blocked": 0.2, "utilization": 0.4},
    )
    result = briefly(CiwModel(simulation([math.inf])), rtol=0.1)
    agrees(result, {"sojourn": 1, "in_system": 1.5})


def test_a_network_regenerates_when_every_node_is_empty():
    model = CiwModel(simulation((1, 1), 0.4, routing=TANDEM), doctor=2)
    exact = {"node1.wait": 2 / 3, "doctor.wait": 2 / 3}
    result = briefly(model, exact, method="regenerative", rtol=0.25)
    agrees(result, exact)
    assert result.tours / (result.observations / 2) == pytest.approx(0.6**2, rel=0.15)


def test_bad_arguments():
    network = simulation((1, 1), routing=TANDEM)
    with pytest.raises(TypeError, match="Simulation, not an object of type Network"):
        CiwModel(network.network)
    for error, text, names in [
        (TypeError, "not 'ab'", "ab"),
        (ValueError, "each of 2 nodes", ["a"]),
        (ValueError, "each of 2 nodes", ["a", "a"]),
        (ValueError, "from 1 to 2, not 0", {"a": 0}),
        (ValueError, "name the same", {"a": 1, "b": 1}),
        (ValueError, "same name", {"node2": 1}),
    ]:
        with pytest.raises(error, match=text):
            CiwModel(network, names)
