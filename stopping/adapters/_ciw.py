"""The hook into Ciw."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from .._extras import require
from .._watch import ciw_draws
from ..protocol import Plan, Request
from ._hook import Finished, Hook, Step, by_name, expect, wrapped
from ._plan import plan
from ._station import SERVERS, UNLIMITED, USUAL, USUAL_WITHOUT_LINE, Gauge, State, Station
from ._visits import SERVED, WAITING, Service, Visits


class CiwModel:
    """A `ciw.Simulation`, watched at every node.

    One node has the variables ``wait``, ``queue_length`` and so on; a network has ``node1.wait``.
    To name the nodes, list a name for each, or map names to Ciw's node numbers, which start at 1:
    ``CiwModel(simulation, nurse=1, doctor=2)``. ``urgent.wait`` counts one customer class. A run
    goes on from where the model stands, with the model's own random numbers.
    """

    def __init__(
        self, simulation: Any, names: Sequence[str] | Mapping[str, int] | None = None, **named: int
    ) -> None:
        expect(simulation, require("ciw", extra="ciw").Simulation, "a ciw.Simulation")
        self._simulation = simulation
        self._names = _names(len(simulation.transitive_nodes), names, named)

    def plan(self, request: Request) -> Plan:
        # Ciw keeps every customer, at about a kilobyte each.
        return plan(request, _Hook(self._simulation, self._names), budget=2 * 10**6)


def _names(count: int, names: object, named: Mapping[str, int]) -> list[str]:
    if names is None and not named and count == 1:
        return [""]
    if names is not None and not isinstance(names, Mapping):
        if isinstance(names, str) or not isinstance(names, Sequence):
            raise TypeError(f"names must be a list, or a mapping to node numbers, not {names!r}")
        if len(names) != count or len(set(names)) != count:
            raise ValueError(f"{names!r} must have a different name for each of {count} nodes")
        names = {name: number for number, name in enumerate(names, 1)}
    chosen = {number: f"node{number}" for number in range(1, count + 1)}
    for name, number in by_name(names, named).items() if names or named else ():
        if number not in range(1, count + 1):
            raise ValueError(f"{name!r} must be a node number from 1 to {count}, not {number!r}")
        chosen[number] = name
    if len(set(chosen.values())) < count:
        raise ValueError(f"two nodes have the same name in {list(chosen.values())}")
    return list(chosen.values())


class _Hook(Hook):
    """Hears each node accept customers and write their records."""

    def __init__(self, simulation: Any, names: Sequence[str]) -> None:
        self._simulation = simulation
        self._nodes = list(map(_Node, names, simulation.transitive_nodes))
        self.stations = [each.station for each in self._nodes]
        self.now = lambda: simulation.current_time

    @contextmanager
    def attached(self) -> Iterator[Step]:
        simulation = self._simulation
        find_next, nodes = simulation.find_next_active_node, simulation.transitive_nodes
        run_event = simulation.event_and_return_nextnode
        overridden = run_event.__module__ != "ciw.simulation" or hasattr(run_event, "__wrapped__")
        staffed = [
            (each.node, each.station.gauge)
            for each in self._nodes
            if "utilization" in each.station.quantities
        ]

        def step() -> None:
            node = find_next()
            if node.next_event_date == math.inf:
                raise Finished
            simulation.current_time = node.next_event_date
            if overridden:
                run_event(node)
            else:
                node.have_event()
                for each in nodes:
                    each.update_next_event_date()
            simulation.statetracker.timestamp()
            for node, gauge in staffed:
                if len(node.servers) != gauge.value:
                    gauge.look(simulation.current_time)

        with ExitStack() as stack:
            stack.callback(_report_utilisation, simulation)
            # Choosing the next node breaks ties with a random number. Choose only when about to
            # run it, so that whoever continues the model draws that number just once.
            if overridden:
                no_choice = wrapped(simulation, "find_next_active_node", lambda _: lambda: None)
                stack.enter_context(no_choice)
            for each in self._nodes:
                for method, wrap in each.wrappers().items():
                    stack.enter_context(wrapped(each.node, method, wrap))
            yield step

    def own_draws(self) -> AbstractContextManager[None]:
        return ciw_draws(self._simulation)


class _Node:
    """A customer is its own turn, and is of the class with which it came to the node."""

    def __init__(self, name: str, node: Any) -> None:
        self.node, self._simulation, self._visits = node, node.simulation, Visits(_service)
        self.station = _station(name, node, self._visits)
        for customer in node.all_individuals:
            self._visits.adopt(customer, customer.original_class, customer.priority_class)

    def wrappers(self) -> dict[str, Callable[[Any], object]]:
        return {
            "begin_service_if_possible_accept": self._on_accept,
            "write_individual_record": self._on_record,
            "write_interruption_record": partial(_tell, self._interrupted),
            "reroute": partial(_tell, self._rerouted),
            "write_reneging_record": partial(_tell, self._reneged),
            "write_baulking_or_rejection_record": partial(_tell, self._turned_away),
        }

    def _on_accept(self, original: Callable[[Any], object]) -> Callable[[Any], object]:
        """This and `_on_record` spell out a plain visit, for speed."""
        simulation, visits = self._simulation, self._visits

        def on_accept(customer: Any) -> object:
            if visits.plain:
                visits.arrivals.add()
                now = simulation.current_time
                visits.turns[customer] = now, customer.customer_class, customer.priority_class
            else:
                self._join(customer)
            return original(customer)

        return on_accept

    def _on_record(self, original: Callable[[Any], object]) -> Callable[[Any], object]:
        simulation, visits = self._simulation, self._visits

        def on_record(customer: Any) -> object:
            if visits.plain and (turn := visits.turns.pop(customer, None)):
                visits.log += *turn, customer.service_start_date, simulation.current_time, SERVED
            else:
                self._served(customer)
            return original(customer)

        return on_record

    def _served(self, customer: Any) -> None:
        if turn := self._visits.turns.get(customer):
            began, now = customer.service_start_date, self._simulation.current_time
            # One interrupted while blocked may move on without being served again.
            self._visits.leave(customer, began if began >= turn[0] else now, now)

    def _rerouted(self, customer: Any) -> None:
        began, now = customer.service_start_date, self._simulation.current_time
        self._visits.interrupt(customer, customer, began, now, resumes_by=now)

    def _interrupted(self, customer: Any) -> None:
        if customer in self._visits.turns:  # One who is rerouted has already left.
            self._visits.interrupt(
                customer, customer, customer.service_start_date, self._simulation.current_time
            )
            self._join(customer)

    def _reneged(self, customer: Any) -> None:
        self._visits.abandon(customer, self._simulation.current_time, customer)

    def _turned_away(self, customer: Any) -> None:
        self._join(customer)
        self._visits.give_up(customer, self._simulation.current_time)

    def _join(self, customer: Any) -> None:
        kind, priority = customer.customer_class, customer.priority_class
        self._visits.join(customer, customer, kind, priority, self._simulation.current_time)


def _tell(listener: Callable[[Any], None], method: Callable[..., object]) -> Callable[..., object]:
    def tell_then_call(customer: Any, *args: object, **keywords: object) -> object:
        listener(customer)
        return method(customer, *args, **keywords)

    return tell_then_call


def _service(customer: Any) -> Service:
    began = customer.service_start_date
    return WAITING if began is False else (began, 1, 1)


def _station(name: str, node: Any, visits: Visits) -> Station:
    at_once = getattr(node, "ps_capacity", node.c)  # Processor sharing hides its limit from `c`.
    kinds = list(map(str, node.simulation.network.customer_class_names))
    # Where service can be cut short, or a subclass starts it, Ciw's own count may drift.
    miscounts = node.priority_preempt or node.schedule or type(node).__module__[:4] != "ciw."

    def with_servers() -> State:
        busy = sum(each.busy for each in node.servers) if miscounts else node.number_in_service
        return node.number_of_individuals - busy, len(node.servers), busy

    def without_servers() -> State:
        present = node.number_of_individuals
        busy = node.number_in_service if node.slotted else min(present, at_once)
        return present - busy, 0, busy

    usual: Sequence[str] = USUAL
    if node.slotted:
        usual = ("wait", "queue_length")
    elif at_once == math.inf:
        usual = USUAL_WITHOUT_LINE
    elif node.schedule is None and node.node_capacity == at_once:
        entrance = any(node.simulation.inter_arrival_times[node.id_number].values())
        usual = ("blocked", "utilization") if entrance else ("sojourn", "utilization")
    if node.slotted or node.c == math.inf:
        usual = [each for each in usual if each in UNLIMITED]
        return Station(name, visits, without_servers, Gauge(int), UNLIMITED, usual, kinds)
    staff = Gauge(lambda: len(node.servers))
    return Station(name, visits, with_servers, staff, SERVERS, usual, kinds)


def _report_utilisation(simulation: Any) -> None:
    """Set `server_utilisation`, but undo Ciw's closing sums, which a later run would add again."""
    for node in simulation.transitive_nodes:
        busy_times = [(server, server.busy_time) for server in getattr(node, "servers", ())]
        retired = len(node.all_servers_total)
        try:
            with suppress(ArithmeticError):  # No time has passed yet.
                node.wrap_up_servers(simulation.current_time)
                node.find_server_utilisation()
        finally:
            del node.all_servers_total[retired:], node.all_servers_busy[retired:]
            for server, busy_time in busy_times:
                server.busy_time = busy_time
