"""A compiled twin of a SimPy clinic whose draws are watched, for studies of thousands of runs.

It logs what a watched generator and an adapter would, and the log goes the same way from there.
"""

import numba
import numpy as np
from attrs import frozen

from stopping._watch import laws
from stopping._watch.booking import PLACE, SCORE, SQUARE, STATE, WHEN, Stations
from stopping.protocol import Block, Plan

ROOM = 2**12
PLACES = [f"place {number}" for number in range(64)]


@frozen
class Stage:
    servers: int
    mean: float = 1.0
    sigma: float = 0.0
    """Of a lognormal service time; 0 makes it exponential."""
    share: float = 1.0
    """The chance that a customer comes here after the stage before."""
    watched: bool = True

    @property
    def centre(self):
        """The mean of the logarithm of a lognormal service time."""
        return np.log(self.mean) - self.sigma**2 / 2


@frozen
class Clinic:
    """Poisson arrivals at stages in series, which have the variables wait1, wait2, ..."""

    rate: float
    stages: tuple[Stage, ...]
    idle_places: int = 0
    """Places that draw now and then at an arrival, to no effect."""

    def plan(self, request):
        names = [f"wait{number}" for number in range(1, len(self.stages) + 1)]
        return Plan(
            draw=_Path(self, names, request.controls).draw,
            method=request.choose("batch_means"),
            metrics=request.resolve(names),
            sequential=True,
            witnesses=["present"],
            max_chunk=2**16,
            budget=10**8,
        )


class _Path:
    def __init__(self, clinic, names, controls):
        self.clinic, self.names, self.controls = clinic, names, controls
        stages, self.stations = clinic.stages, Stations()
        self.laws = np.array([(s.servers, s.mean, s.sigma, s.share) for s in stages])
        self.ends = np.full((len(stages), max(s.servers for s in stages)), np.inf)
        self.state = np.zeros(2 * len(stages))
        self.lines = np.zeros((len(stages), ROOM)), np.zeros(len(stages), np.int64)
        self.waits, self.arrival = np.zeros_like(self.ends), np.zeros(1)

    def draw(self, order):
        path = self.ends, self.waits, self.state, *self.lines, self.arrival
        exits, log = _advance(order.rng, order.size, self.clinic.rate, self.laws, *path)
        values = {
            k: np.where(exits[:, 0] == i, exits[:, 1], np.nan) for i, k in enumerate(self.names)
        }
        values["present"] = exits[:, 2]
        block = Block(values, observations=order.size)
        if self.controls and order.controls:
            table = self._scored(log, order.rng)
            rows = table[:, WHEN].astype(int).clip(max=len(exits) - 1)
            block = self.stations.book(block, table, rows, PLACES)
        yield block

    def _scored(self, log, rng):
        clinic, places, values = self.clinic, log[:, PLACE], log[:, SCORE]
        for place in range(2 * len(clinic.stages)):
            stage, own = clinic.stages[place // 2], np.flatnonzero(places == place)
            if place == 0:
                x, mean, deviation = laws.exponential(values[own], 1 / clinic.rate)
            elif place % 2 == 0:
                x, mean, deviation = laws.unit(values[own])
            elif stage.sigma:
                x, mean, deviation = laws.lognormal(values[own], stage.centre, stage.sigma)
            else:
                x, mean, deviation = laws.exponential(values[own], stage.mean)
            values[own] = (x - mean) / deviation if place % 2 == 0 or stage.watched else np.nan
        if np.isnan(values).any():
            log = log[~np.isnan(values)]
        if clinic.idle_places:
            log = log.repeat(1 + (log[:, PLACE] == 0), axis=0)
            idle = np.flatnonzero(log[:, PLACE] == 0)[::2]
            log[idle, PLACE] = 2 * len(clinic.stages) + rng.integers(
                clinic.idle_places, size=len(idle)
            )
            log[idle, SCORE] = rng.exponential(size=len(idle)) - 1
        log[:, SQUARE] = log[:, SCORE] ** 2 - 1
        return log


@numba.njit(cache=True)
def _advance(rng, arrivals, rate, stages, ends, waits, state, lines, heads, arrival):
    """The exits (stage, wait, number present) and a table of draws, with values for scores."""
    exits = np.empty(((arrivals + ROOM) * len(stages), 3))
    log = np.empty((2 * len(exits), STATE + len(state)))
    left = drawn = 0
    while arrivals:
        now, done, server = arrival[0], -1, 0
        for k in range(len(stages)):
            for s in range(int(stages[k, 0])):
                if ends[k, s] < now:
                    now, done, server = ends[k, s], k, s
        if done < 0:
            arrivals -= 1
            value = rng.exponential(1 / rate)
            arrival[0] += value
        else:
            exits[left] = float(done), waits[done, server], state.sum()
            left += 1
            ends[done, server] = np.inf
            state[2 * done + 1] -= 1
            value = rng.random()
        to = done + 1
        if to < len(stages):
            if to == 0 or stages[to, 3] < 1:
                log[drawn, 0], log[drawn, 1], log[drawn, 2] = 2 * to, left, value
                for field in range(len(state)):
                    log[drawn, STATE + field] = state[field]
                drawn += 1
            if to == 0 or value < stages[to, 3]:
                lines[to, (heads[to] + int(state[2 * to])) % ROOM] = now
                state[2 * to] += 1
        for k in range(max(done, 0), min(to + 1, len(stages))):
            if state[2 * k] and state[2 * k + 1] < stages[k, 0]:
                server = 0
                while ends[k, server] < np.inf:
                    server += 1
                waits[k, server] = now - lines[k, heads[k]]
                heads[k] = (heads[k] + 1) % ROOM
                state[2 * k] -= 1
                state[2 * k + 1] += 1
                mean, sigma = stages[k, 1], stages[k, 2]
                if sigma:
                    value = rng.lognormal(np.log(mean) - sigma * sigma / 2, sigma)
                else:
                    value = rng.exponential(mean)
                ends[k, server] = now + value
                log[drawn, 0], log[drawn, 1], log[drawn, 2] = 2 * k + 1, left, value
                for field in range(len(state)):
                    log[drawn, STATE + field] = state[field]
                drawn += 1
    return exits[:left], log[:drawn]
