"""Sources made from a user's function: tours, replications and strata."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
from attrs import astuple, evolve, field, frozen
from numpy.typing import ArrayLike

from ..protocol import Array, Block, Order, Plan, Request
from .antithetic import InverseTransform
from .calls import Calls
from .identity import identity
from .outputs import Wanted
from .returns import by_name
from .values import series

_IDENTICAL = (
    "If every replication is identical, the model may be ignoring its seed: draw from the rng it "
    "is given, or use Replications(fn, integer_seed=True) and seed the model with that number."
)


def _callable(source: Any, attribute: Any, fn: Any) -> None:
    if not callable(fn):
        raise TypeError(f"{type(source).__name__} needs a function, not {reprlib.repr(fn)}")


def _means(controls: Mapping[str, ArrayLike] | None) -> dict[str, Array]:
    if not isinstance(controls, Mapping | None):
        raise TypeError(f"controls must map names to their known means, not {controls!r}")
    means = {}
    for name, mean in (controls or {}).items():
        flat = series(f"the mean of control {name}", np.atleast_1d(mean), 1, "entry")
        means[name] = flat.reshape(np.shape(mean))
    return means


@frozen(eq=False)
class Tours:
    """Independent regenerative tours: ``fn(rng)`` returns one tour's totals as a mapping.

    Ask for ratios of them, such as ``"wait / customers"``. With ``vectorized=True``,
    ``fn(rng, n)`` returns a mapping of arrays, with an entry for each of n tours.
    """

    fn: Callable[..., Any] = field(validator=_callable)
    vectorized: bool = field(default=False, kw_only=True)

    def plan(self, request: Request) -> Plan:
        plan = Plan(
            draw=partial(self._draw, request),
            method=request.choose("regenerative", "independent"),
            identity=lambda: "Tours " + identity(self.fn),
        )
        return (
            evolve(plan, min_chunk=256, max_chunk=2**16, budget=10**9) if self.vectorized else plan
        )

    def _draw(self, request: Request, order: Order) -> Iterator[Block]:
        if not self.vectorized:
            yield from Calls(self.fn, request, tours=True).blocks(order)
            return
        totals = by_name(self.fn(order.rng, order.size), ())
        wanted = Wanted.among(totals, request)
        wanted.check(totals)
        values = {name: np.asarray(totals[name]) for name in request.by if name in totals}
        values |= {k: series(k, totals[k], order.start + 1, "tour") for k in wanted.variables}
        for name, array in values.items():
            if len(array) != order.size:
                raise ValueError(f"{name!r} has {len(array)} entries for {order.size} tours")
        yield Block(values)


@frozen(eq=False)
class Replications:
    """Independent runs: ``fn(rng)`` returns a number (the metric ``value``) or a mapping.

    An output may also have many rows, such as one for each customer: an array, a Series, a data
    frame or a list of records. Metrics pool the rows of all runs. NaN and None are skipped.

    Args:
        controls: Names that `fn` returns, scalar or vector, with their known means.
        integer_seed: Call ``fn(seed)`` with a whole number below 2**32, as most models want.
        antithetic: Run in pairs, the second with 1 − u for each uniform u of the first. The
            ``rng`` then draws by inverse transform. A pair is one observation.
        likelihood_ratio: For importance sampling, the name under which `fn` returns it.
    """

    fn: Callable[..., Any] = field(validator=_callable)
    controls: dict[str, Array] = field(default=None, converter=_means)
    integer_seed: bool = field(default=False, kw_only=True)
    antithetic: bool = field(default=False, kw_only=True)
    likelihood_ratio: str | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.antithetic and self.integer_seed:
            raise ValueError("antithetic runs must draw from the rng, so not with integer_seed")

    def plan(self, request: Request) -> Plan:
        used = {"antithetic pairs": self.antithetic, "importance sampling": self.likelihood_ratio}
        return Plan(
            draw=partial(self._draw, request),
            method=request.choose("independent"),
            identity=lambda: "Replications " + identity(*astuple(self, recurse=False)),
            technique=" and ".join(name for name, chosen in used.items() if chosen) or None,
            advice=_IDENTICAL,
        )

    def _draw(self, request: Request, order: Order) -> Iterator[Block]:
        calls = Calls(self.fn, request, self._arguments, self.controls, self.likelihood_ratio)
        for block in calls.blocks(order):
            yield _in_pairs(block) if self.antithetic else block

    def _arguments(self, rng: np.random.Generator) -> tuple[Any, ...]:
        if self.antithetic:
            seed = int(rng.integers(2**63))
            return tuple(InverseTransform(seed, mirrored=each) for each in (False, True))
        return (int(rng.integers(2**32)) if self.integer_seed else rng,)


def _in_pairs(block: Block) -> Block:
    if block.ends is None:
        return evolve(block, ends=np.arange(2, len(block) + 1, 2), observations=len(block) // 2)
    return evolve(block, ends=block.ends[1::2])


def _probabilities(given: ArrayLike) -> tuple[float, ...]:
    probabilities = series("probabilities", given, 0, "stratum")
    if not len(probabilities) or probabilities.min() < 0 or abs(probabilities.sum() - 1) > 1e-6:
        raise ValueError(
            f"the probabilities of strata must be non-negative and sum to 1, but "
            f"{reprlib.repr(probabilities.tolist())} sum to {probabilities.sum():g}"
        )
    return tuple((probabilities / math.fsum(probabilities)).tolist())


@frozen(eq=False)
class Stratified:
    """Replications by stratum: ``fn(rng, stratum)`` runs given stratum 0, 1, 2, ...

    Runs go where they reduce the variance most, or with ``allocation="proportional"`` in
    proportion to the `probabilities`.
    """

    fn: Callable[..., Any] = field(validator=_callable)
    probabilities: tuple[float, ...] = field(converter=_probabilities)
    allocation: Literal["dynamic", "proportional"] = field(default="dynamic", kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.allocation not in ("dynamic", "proportional"):
            raise ValueError(f"allocation is 'dynamic' or 'proportional', not {self.allocation!r}")

    def plan(self, request: Request) -> Plan:
        possible = [
            stratum for stratum, probability in enumerate(self.probabilities) if probability
        ]

        def draw(order: Order) -> Iterator[Block]:
            stratum = possible[order.stratum]
            return Calls(lambda rng: self.fn(rng, stratum), request).blocks(order)

        return Plan(
            draw=draw,
            method=request.choose("independent"),
            identity=lambda: "Stratified " + identity(*astuple(self, recurse=False)),
            strata=[self.probabilities[stratum] for stratum in possible],
            allocation=self.allocation,
            technique=f"{self.allocation} stratification",
        )
