"""A plain-Python queue, event by event, that shares no code or formula with the kernels."""

import heapq
import itertools
import math
import random
from collections import Counter, defaultdict

import numpy as np


def simulate(arrival, service, servers, capacity=math.inf, patience=None, *, customers, seed):
    """Each variable's mean over one run. The laws are functions of a `random.Random`."""
    rng, order = random.Random(seed), itertools.count()
    events, line, busy, last = [(0.0, next(order), "arrive", None)], [], 0, 0.0
    counts, values, areas = Counter(), defaultdict(list), Counter()

    def serve(arrived):
        duration = service(rng)
        values["wait"].append(now - arrived)
        values["sojourn"].append(now - arrived + duration)
        values["P(wait > 1)"].append(now - arrived > 1)
        heapq.heappush(events, (now + duration, next(order), "finish", None))

    while counts["arrivals"] < customers:
        now, _, kind, who = heapq.heappop(events)
        levels = {"queue_length": len(line), "in_system": len(line) + busy}
        levels |= {"utilization": busy / servers, "P(queue_length >= 1)": len(line) >= 1}
        for name, level in levels.items():
            areas[name] += level * (now - last)
        last = now
        if kind == "arrive":
            heapq.heappush(events, (now + arrival(rng), next(order), "arrive", None))
            counts["arrivals"] += 1
            counts["blocked"] += busy == servers
            if busy < servers:
                busy += 1
                serve(now)
            elif busy + len(line) >= capacity:
                counts["lost"] += 1
            else:
                line.append(now)
                if patience:
                    heapq.heappush(events, (now + patience(rng), next(order), "leave", now))
        elif kind == "finish" and line:
            serve(line.pop(0))
        elif kind == "finish":
            busy -= 1
        elif who in line:
            line.remove(who)
            counts["abandoned"] += 1
    shares = {name: counts[name] / customers for name in ("blocked", "lost", "abandoned")}
    means = {name: np.mean(each) for name, each in values.items()}
    return shares | means | {name: area / last for name, area in areas.items()}
