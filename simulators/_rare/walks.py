"""Random walks and birth-death processes that must reach a level before they reach zero."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, frozen

from stopping.metrics import Ratio
from stopping.protocol import Array, Block, Order, Plan, Request

from .._checks import number
from . import checks
from .chain import Chain, Sampler
from .runs import Pausing, compiled_plan, overflow_only, overflow_plan, vetted

Rates: TypeAlias = tuple[tuple[float, ...], tuple[float, ...]]
LONG_RUN = 10**4
LONGEST_RUN = 10**7


@frozen(init=False)
class RandomWalk:
    """Its variable ``overflow``: a walk that starts at 1 reaches `level` before 0.

    Args:
        up, down: The probabilities of a step up and of a step down. Otherwise the walk stays.
        tilt: The pair (up, down) to simulate with, or False for the walk's own. By default they
            are swapped.
    """

    up: float
    down: float
    level: int
    tilt: bool | tuple[float, float]

    def __init__(
        self, up: float, down: float, level: int, *, tilt: bool | tuple[float, float] = True
    ) -> None:
        self.__attrs_init__(
            checks.probability("up", up),
            checks.probability("down", down),
            checks.states("level", level, 2),
            checks.tilted_rates(tilt, "up, down"),
        )
        if self.up + self.down > 1 + 1e-12:
            raise ValueError(f"up={up} and down={down} are probabilities, but add up to over 1")

    def plan(self, request: Request) -> Plan:
        def chain(up: float, down: float) -> Chain:
            return Chain.of(np.full(self.level - 1, up), np.full(self.level - 1, down))

        tilt = self.tilt if isinstance(self.tilt, bool) else chain(*self.tilt)
        return chain_plan(request, chain(self.up, self.down), tilt, repr(self))


@frozen(init=False)
class BirthDeath:
    """Its variable ``overflow``: a birth-death process that starts at 1 reaches its top before 0.

    The states are 0 to ``len(births)``, and entry i of each sequence belongs to the link between
    states i and i + 1. As a run ends at either end, ``births[0]`` and ``deaths[-1]`` play no part.

    Args:
        births: ``births[i]`` is the rate from i to i + 1.
        deaths: ``deaths[i]`` is the rate from i + 1 to i.
        tilt: The pair (births, deaths) to simulate with, or False for the model's own. By
            default, rates under which every path to the top has the same likelihood ratio.
    """

    births: tuple[float, ...]
    deaths: tuple[float, ...]
    tilt: bool | Rates

    def __init__(
        self,
        births: Iterable[float],
        deaths: Iterable[float],
        *,
        tilt: bool | tuple[Iterable[float], Iterable[float]] = True,
    ) -> None:
        own = _rates(births, deaths, "")
        other: bool | Rates
        if isinstance(tilt, bool | np.bool_):
            other = bool(tilt)
        else:
            other = _rates(*checks.pair(tilt, "births, deaths"), "the tilted ")
            if len(other[0]) != len(own[0]):
                raise ValueError(f"tilt has {len(other[0])} births, but the model {len(own[0])}")
        self.__attrs_init__(*own, other)

    def plan(self, request: Request) -> Plan:
        def chain(births: Sequence[float], deaths: Sequence[float]) -> Chain:
            return Chain.of(np.array(births[1:]), np.array(deaths[:-1]))

        tilt = self.tilt if isinstance(self.tilt, bool) else chain(*self.tilt)
        identity = f"BirthDeath {zlib.crc32(repr(self).encode()):08x}"
        plan = chain_plan(request, chain(self.births, self.deaths), tilt, identity)
        event = f"An overflow is a path from state 1 to state {len(self.births)} that avoids 0."
        return evolve(plan, notes=[event, *plan.notes])


def _rates(births: Any, deaths: Any, whose: str) -> Rates:
    def read(name: str, given: Any, start: int, end: int) -> tuple[float, ...]:
        return tuple(
            number(f"{whose}{name}[{i}], the rate from {i + start} to {i + end},", rate)
            for i, rate in enumerate(checks.sequence(whose + name, given, "a sequence of rates"))
        )

    ups, downs = read("births", births, 0, 1), read("deaths", deaths, 1, 0)
    if len(ups) != len(downs) or len(ups) < 2:
        raise ValueError(
            f"{whose}births and deaths must have the same length, at least 2, "
            f"not {len(ups)} and {len(downs)}"
        )
    return ups, downs


def chain_plan(request: Request, model: Chain, tilt: bool | Chain, identity: str) -> Plan:
    sampler = usual = Sampler.usual(model)
    checks.representable(usual.log_straight, f"reaching {len(model.odds) + 1}")
    if tilt is not True:
        sampler = Sampler(model, tilt or model)
    steps = sampler.proposal.steps()
    if tilt is True and steps > LONG_RUN:
        split = _Split.at(model, int(usual.proposal.log_visits().argmax()) + 1)
        if split.steps < min(steps / 10, LONGEST_RUN):
            return split.plan(request, identity)
    if steps > LONGEST_RUN:
        remedy = "" if tilt is True else "; leave tilt at its default"
        raise ValueError(
            f"one run would take about {steps:.0e} steps, as the walk lingers between its ends"
            + remedy
        )
    plan = overflow_plan(
        request, sampler.simulate, steps=steps, tilted=sampler.tilted, identity=identity
    )
    if tilt is True or not sampler.tilted:
        return evolve(plan, advice="") if tilt else plan
    return vetted(plan, sampler.log_moment(2), sampler.log_moment(4), too_strong=sampler.too_strong)


@frozen(eq=False)
class _Split:
    """For a walk that lingers round one state, as a busy many-server queue does.

    Whole runs would hardly end, however tilted. But from that state the walk makes independent
    tours, so P(overflow) = P(arrive) · P(rise) / (P(rise) + P(fall)), where a tour rises to the
    level or falls to 0. Each of these is a short run under its own tilt.
    """

    home: int
    arrive: Sampler
    rise: Sampler
    fall: Sampler
    odds: float

    @classmethod
    def at(cls, model: Chain, home: int) -> _Split:
        legs = model.up_to(home), model.above(home), model.below(home)
        arrive, rise, fall = map(Sampler.usual, legs)
        return cls(home, arrive, rise, fall, model.odds[home - 1])

    @property
    def steps(self) -> float:
        return sum(leg.proposal.steps() for leg in (self.arrive, self.rise, self.rise, self.fall))

    def plan(self, request: Request, identity: str) -> Plan:
        return compiled_plan(
            self._draw,
            request.choose("regenerative"),
            self.steps,
            metrics=dict.fromkeys(overflow_only(request), Ratio("overflows", "exits")),
            identity=identity,
            technique=f"importance sampling of tours from state {self.home}",
        )

    def _draw(self, order: Order) -> Iterable[Block]:
        def weights(leg: Sampler, shift: float) -> Pausing[Array]:
            hits, logs = yield from leg.simulate(order.rng, order.size)
            return np.exp(np.where(hits, logs + shift, -np.inf))

        # Both ways out may be too rare for floating point, though their ratio is not.
        scale = max(self.rise.log_straight + self.odds, self.fall.log_straight)
        arrivals = yield from weights(self.arrive, 0.0)
        overflows = arrivals * (yield from weights(self.rise, self.odds - scale))
        # Rise afresh: with the same runs above and below the line their noise would cancel, and
        # the error would rest on failures to arrive, which may be too rare to have been seen.
        rises = yield from weights(self.rise, self.odds - scale)
        falls = yield from weights(self.fall, -scale)
        yield Block({"overflows": overflows, "exits": rises + falls})
