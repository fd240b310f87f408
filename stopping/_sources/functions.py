"""Sources made from a user's function: tours, replications and strata."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from attrs import astuple, evolve, field, frozen
from numpy.typing import ArrayLike

from ..protocol import Array, Block, Order, Plan, Request
from .antithetic import InverseTransform
from .identity import identity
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
            draw=self._draw,
            method=request.choose("regenerative", "independent"),
            identity=lambda: "Tours " + identity(self.fn),
        )
        return (
            evolve(plan, min_chunk=256, max_chunk=2**16, budget=10**9) if self.vectorized else plan
        )

    def _draw(self, order: Order) -> Iterator[Block]:
        if not self.vectorized:
            yield Block(
                _columns([_mapping(self.fn(order.rng)) for _ in range(order.size)], order, "tour")
            )
            return
        totals = _mapping(self.fn(order.rng, order.size))
        values = {
            name: series(name, data, order.start + 1, "tour") for name, data in totals.items()
        }
        for name, array in values.items():
            if len(array) != order.size:
                raise ValueError(f"{name!r} has {len(array)} entries for {order.size} tours")
        yield Block(values)


@frozen(eq=False)
class Replications:
    """Independent runs: ``fn(rng)`` returns a number (the metric ``value``) or a mapping.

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
            draw=self._draw,
            method=request.choose("independent"),
            identity=lambda: "Replications " + identity(*astuple(self, recurse=False)),
            technique=" and ".join(name for name, chosen in used.items() if chosen) or None,
            advice=_IDENTICAL,
        )

    def _draw(self, order: Order) -> Iterator[Block]:
        rngs: Sequence[Any] = [order.rng] * order.size
        if self.integer_seed:
            rngs = order.rng.integers(2**32, size=order.size).tolist()
        if self.antithetic:
            seeds = order.rng.integers(2**63, size=order.size).tolist()
            rngs = [InverseTransform(seed, mirrored=m) for seed in seeds for m in (False, True)]
        values = _columns([_mapping(self.fn(r)) for r in rngs], order, "replication", self.controls)
        controls = {name: _take(values, name) - mean for name, mean in self.controls.items()}
        weights = _take(values, self.likelihood_ratio) if self.likelihood_ratio else None
        if weights is not None and weights.min() < 0:
            raise ValueError(f"the likelihood ratio {self.likelihood_ratio!r} is {weights.min()}")
        if not values:
            raise ValueError("the function returned only controls and weights, and no value")
        yield Block(
            values,
            ends=np.arange(2, len(rngs) + 1, 2) if self.antithetic else None,
            controls=controls,
            weights=weights,
            observations=order.size,
        )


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
            rows = [_mapping(self.fn(order.rng, stratum)) for _ in range(order.size)]
            yield Block(_columns(rows, order, "replication"))

        return Plan(
            draw=draw,
            method=request.choose("independent"),
            identity=lambda: "Stratified " + identity(*astuple(self, recurse=False)),
            strata=[self.probabilities[stratum] for stratum in possible],
            allocation=self.allocation,
            technique=f"{self.allocation} stratification",
        )


def _mapping(output: Any) -> Mapping[str, Any]:
    """A copy, in case the function fills one dictionary again and again."""
    if isinstance(output, float):
        return {"value": output}
    if hasattr(output, "_asdict"):
        return output._asdict()
    return dict(output.items()) if hasattr(output, "items") else {"value": output}


def _columns(
    rows: Sequence[Mapping[str, Any]],
    order: Order,
    unit: str,
    controls: Mapping[str, Array] | None = None,
) -> dict[str, Array]:
    for position, row in enumerate(rows, order.start + 1):
        if row.keys() != rows[0].keys() or not row:
            raise ValueError(
                f"the function must always return the same keys, but gave {list(rows[0])} and "
                f"then {list(row)} at {unit} {position:,}"
            )
    columns = {}
    for name in rows[0]:
        if not isinstance(name, str):
            raise TypeError(f"the function's keys must be text, not {name!r}")
        data = [row[name] for row in rows]
        if shape := np.shape((controls or {}).get(name, 0)):
            if wrong := {np.shape(each) for each in data} - {shape}:
                raise ValueError(f"control {name!r} has shape {wrong.pop()}, its mean {shape}")
            flat = series(name, np.concatenate(data), order.start * shape[0] + 1, "entry")
            columns[name] = flat.reshape(len(rows), -1)
        else:
            columns[name] = series(name, data, order.start + 1, unit)
    return columns


def _take(values: dict[str, Array], name: str) -> Array:
    if name not in values:
        raise ValueError(f"the function returned no {name!r}, only {list(values)}")
    return values.pop(name)
