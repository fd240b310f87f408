"""A day in plain Python, event by event, that shares no code or formula with the kernels."""

import heapq
import math
from dataclasses import dataclass

FINISH, SHIFT, START, LEAVE, ARRIVE = range(5)  # Their order at one instant.


@dataclass(eq=False)
class Call:
    arrived: float
    service: float
    patience: float
    fate: str = "lost"
    wait: float = 0.0

    @property
    def stay(self):
        return self.wait + (self.service if self.fate == "served" else 0)


def replay(times, services, patience, roster, period=math.inf, capacity=None):
    """What becomes of each of these calls."""
    calls = [Call(*each) for each in zip(times, services, patience, strict=True)]
    events = [(call.arrived, ARRIVE, number) for number, call in enumerate(calls)]
    events += [(k * period, SHIFT, k) for k in range(1, len(roster))]
    heapq.heapify(events)
    line, busy, on_duty = [], 0, roster[0]
    while events:
        now, kind, which = heapq.heappop(events)
        if kind == FINISH:
            busy -= 1
        elif kind == SHIFT:
            on_duty = roster[which]
        elif kind == ARRIVE and busy + len(line) < (capacity or math.inf):
            line.append(calls[which])
            if calls[which].patience < math.inf:
                heapq.heappush(events, (now + calls[which].patience, LEAVE, which))
        elif kind == LEAVE and (call := calls[which]) in line:
            line.remove(call)
            call.fate, call.wait = "abandoned", call.patience
        if kind != START:
            heapq.heappush(events, (now, START, 0))
        elif line and busy < on_duty:
            call = line.pop(0)
            call.fate, call.wait, busy = "served", now - call.arrived, busy + 1
            heapq.heappush(events, (now + call.service, FINISH, 0))
            heapq.heappush(events, (now, START, 0))
    return calls
