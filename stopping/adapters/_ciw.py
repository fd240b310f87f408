"""The hook into Ciw."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from .._extras import require
from ..protocol import Plan, Request
from ._hook import Finished, Step, by_name, expect, wrapped
from ._path import plan
from ._recorder import Recorder
from ._station import ABANDONED, LOST, SERVED, USUAL, USUAL_WITHOUT_LINE, State, Station


class CiwModel:
    """A `ciw.Simulation`, watched at every node.

    One node has the variables ``wait``, ``queue_length`` and so on; a network has ``node1.wait``.
    To name the nodes, list a name for each, or map names to Ciw's node numbers, which start at 1:
    ``CiwModel(simulation, nurse=1, doctor=2)``. A run goes on from where the model stands, with
    the model's own random numbers.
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


class _Hook:
    """Hears each node accept customers and write their records."""

    def __init__(self, simulation: Any, names: Sequence[str]) -> None:
        self._simulation = simulation
        stations = list(map(_station, names, simulation.transitive_nodes))
        self.recorder = Recorder(stations, lambda: simulation.current_time)

    @contextmanager
    def attached(self) -> Iterator[Step]:
        simulation, recorder = self._simulation, self.recorder
        find_next = simulation.find_next_active_node

        def step() -> None:
            node = find_next()
            if node.next_event_date == math.inf:
                raise Finished
            simulation.current_time = node.next_event_date
            simulation.event_and_return_nextnode(node)
            simulation.statetracker.timestamp()

        listeners = {
            "accept": self._accepted,
            "write_individual_record": self._served,
            "reroute": self._served,
            "write_reneging_record": self._reneged,
            "write_baulking_or_rejection_record": self._turned_away,
        }
        with ExitStack() as stack:
            stack.callback(_report_utilisation, simulation)
            # Choosing the next node breaks ties with a random number. Choose only when about to
            # run it, so that whoever continues the model draws that number just once.
            stack.enter_context(
                wrapped(simulation, "find_next_active_node", lambda _: lambda: None)
            )
            for node, station in zip(simulation.transitive_nodes, recorder.stations, strict=True):
                for method, listener in listeners.items():
                    stack.enter_context(wrapped(node, method, partial(_tell, listener, station)))
            yield recorder.polling(step)

    def _accepted(self, station: Station, _: Any) -> None:
        self.recorder.arrive(station, self._simulation.current_time)

    def _served(self, station: Station, customer: Any) -> None:
        came, start, wait = customer.arrival_date, customer.service_start_date, 0
        # Ciw's `waiting_time` runs to the last start, so it includes service that was interrupted.
        for record in reversed(customer.data_records):
            this_visit = record.node == customer.node and record.arrival_date == came
            if not this_visit or record.record_type != "interrupted service":
                break
            wait += max(start - record.exit_date, 0)
            start = record.service_start_date
        now = self._simulation.current_time
        self.recorder.leave(station, now, came, wait + (start - came), SERVED)

    def _reneged(self, station: Station, customer: Any) -> None:
        now = self._simulation.current_time
        self.recorder.leave(station, now, customer.arrival_date, 0, ABANDONED)

    def _turned_away(self, station: Station, _: Any) -> None:
        now = self._simulation.current_time
        self.recorder.arrive(station, now)
        self.recorder.leave(station, now, now, 0, LOST)


def _tell(
    listener: Callable[[Station, Any], None], station: Station, method: Callable[..., object]
) -> Callable[..., object]:
    def tell_then_call(customer: Any, *args: object, **keywords: object) -> object:
        listener(station, customer)
        return method(customer, *args, **keywords)

    return tell_then_call


def _station(name: str, node: Any) -> Station:
    at_once = getattr(node, "ps_capacity", node.c)  # Processor sharing hides its limit from `c`.

    def with_servers() -> State:
        busy = [server.busy for server in node.servers].count(True)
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
    has_servers = not node.slotted and node.c < math.inf
    state = with_servers if has_servers else without_servers
    return Station(name, state, usual=usual, has_servers=has_servers)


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
