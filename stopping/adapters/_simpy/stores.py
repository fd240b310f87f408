"""Watching a `simpy.Store` of servers, and a `simpy.Container`. In both, customers `get`."""

from __future__ import annotations

from abc import abstractmethod
from itertools import islice
from typing import Any

from .._hook import USE_A_MONITOR
from .._station import STOCK, Gauge, State, Station
from .._visits import WAITING, Service
from .watcher import Watcher

STRANGERS = 200
"""A store is not one of servers if so many new items came while those taken stayed away."""


class _GetWatcher(Watcher):
    def __init__(self, watched: Any) -> None:
        super().__init__(watched, self._service)
        self._waiting = dict.fromkeys(watched.get_queue)
        for event in self._waiting:
            self._adopt(event)

    def get(self, event: Any) -> None:
        self._join(event)
        self._waiting[event] = None

    def withdraw(self, event: Any) -> None:
        self._waiting.pop(event, None)
        super().withdraw(event)

    def look(self) -> None:
        self._note_grants()
        self.station.gauge.look(self._env._now)

    def _note_grants(self) -> None:
        waiting, line = self._waiting, self._watched.get_queue
        if (gone := len(waiting) - len(line)) > 0:
            for event in list(islice((each for each in waiting if each.triggered), gone)):
                del waiting[event]
                self._granted(event)
        if len(waiting) > len(line):  # The model took some out of the line by hand.
            for event in [each for each in waiting if each not in line]:
                self.withdraw(event)

    @abstractmethod
    def _granted(self, event: Any) -> None: ...

    def _service(self, event: Any) -> Service:
        return WAITING


class ContainerWatcher(_GetWatcher):
    def __init__(self, name: str, watched: Any) -> None:
        super().__init__(watched)
        level = Gauge(lambda: watched.level)
        self.station = Station(name, self._visits, self._state, level, STOCK, ["level"])

    def put(self, event: Any) -> None:
        pass

    def _granted(self, event: Any) -> None:
        self._visits.leave(event, self._env._now, self._env._now)

    def _state(self) -> State:
        return len(self._watched.get_queue), 0, self._watched.level


class StoreWatcher(_GetWatcher):
    """The servers on duty are the items in the store and those that customers have taken."""

    def __init__(self, name: str, watched: Any) -> None:
        super().__init__(watched)
        self._taken: dict[Any, float] = {}
        """When each get that holds a server was granted."""
        self._first_taken: float | None = None
        self._strangers = 0
        on_duty = Gauge(lambda: len(watched.items) + len(self._taken))
        self.station = Station(name, self._visits, self._state, on_duty)

    def put(self, event: Any) -> None:
        self._note_grants()
        if (turn := self._turn_that_took(event.item)) is not None:
            self._hand_back(turn, self._taken.pop(turn))
        elif self._first_taken is not None:
            self._strangers += 1

    def check(self) -> None:
        if self._first_taken is None or self._strangers < STRANGERS:
            return
        halfway = (self._first_taken + self._env._now) / 2
        if sum(began < halfway for began in self._taken.values()) > self._strangers / 8:
            raise ValueError(
                f"the items taken from {self.station.name or 'the store'} are not put back, so it "
                f"is not a store of servers; name other metrics{USE_A_MONITOR}"
            )

    def _turn_that_took(self, item: Any) -> Any:
        """A process puts back what it took. Another may too, if the item is one of a kind."""
        process, item = self._env._active_proc, _unwrapped(item)
        own = [each for each in self._taken if each.proc is process]
        if len(own) == 1 and own[0].value is item:
            return own[0]
        same = [each for each in self._taken if _unwrapped(each.value) is item]
        if mine := [each for each in own if each in same]:
            return mine[0]
        if len(same) == 1 and not any(_unwrapped(each) is item for each in self._watched.items):
            return same[0]
        return own[0] if own else None

    def _granted(self, event: Any) -> None:
        self._taken[event] = self._env._now
        if self._first_taken is None:
            self._first_taken = self._env._now

    def _service(self, event: Any) -> Service:
        return (self._taken[event], 1, 1) if event in self._taken else WAITING

    def _state(self) -> State:
        return len(self._watched.get_queue), self.station.gauge.value, len(self._taken)


def _unwrapped(item: Any) -> Any:
    """A `PriorityItem` is often made anew round the same server."""
    return item.item if type(item).__name__ == "PriorityItem" else item
