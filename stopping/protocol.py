"""The source protocol: all that a simulator needs in order to work with `stopping.run`.

The driver sends a `Request` and gets a `Plan`. It then places `Order`s with the plan's ``draw``,
which yields `Block`s of raw values. Metrics, intervals and stopping are not the source's concern.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from .metrics import Mean, Metric, parse

__all__ = ["Block", "Order", "Plan", "Request", "Source", "Unstable"]

Array: TypeAlias = NDArray[Any]
Method: TypeAlias = Literal["regenerative", "batch_means", "independent"]


@frozen(eq=False)
class Block:
    """Consecutive rows of output. Every array has one entry for each row.

    The driver is done with a block before it asks for the next, so a source may reuse arrays.
    """

    values: Mapping[str, Array]
    """Finite numbers or booleans by variable; NaN where a row has no value for a variable."""
    ends: Array | None = None
    """Row counts, ascending, at which a tour or replication ends. Rows after the last of them
    run on into the next block. With None, every row stands alone."""
    levels: Collection[str] = ()
    """The variables that are averaged over time."""
    durations: Array | None = None
    """How long the levels held the values of each row."""
    controls: Mapping[str, Array] = field(factory=dict)
    """Control variates less their means, each of shape (rows,) or (rows, k). One that a block
    lacks counts as zero there."""
    weights: Array | None = None
    """Likelihood ratios, under importance sampling."""
    plain: Mapping[str, Array] = field(factory=dict)
    """Where `values` holds a substitute with the same mean, such as a conditional expectation:
    the values it stands for. They serve only to report the variance reduction."""
    observations: int | None = None
    """What the block counts for in results and budgets, if not its number of rows."""
    tours: int | None = None
    """How many tours ended here, if `ends` bundles them (see `Order.span`)."""
    state: Any = None
    """For a resumable path: JSON data that comes back as `Order.state` to continue from here."""
    notes: Sequence[str] = ()
    """On a sequential path: sentences for the result, such as why the path ends here."""
    unstable: str | None = None
    """On a sequential path: why the model seems to have no steady state. While an order's blocks
    say so the run cannot converge, and if it ends it does so as "not_stationary"."""
    times: Array | None = None
    """On a sequential path with a clock: when each row ended. A ``cycle`` is then in this time."""
    control_rows: Array | None = None
    """Rows, in order. If given, `controls` has an entry for each of these instead of each row."""
    positions: Array | None = None
    """Where a replication is a run of many rows: each row's place in it, from 0, by which a warm-up
    is found and dropped. It is NaN for a row that speaks of the run as a whole."""
    missing: Mapping[str, Array] = field(factory=dict)
    """By variable, counts for the result's notes: values that were undefined, all values, runs
    whose last value was undefined, and all runs of several values."""

    def __len__(self) -> int:
        return len(next(iter(self.values.values()), ()))


@frozen
class Order:
    """One chunk of work for `Plan.draw`."""

    rng: np.random.Generator
    """This chunk's own generator."""
    size: int
    """About how many rows, tours or replications to make. Finish the tour in progress."""
    span: int = 1
    """A source may leave out the ends of tours until a bundle of them has this many rows."""
    stratum: int = 0
    state: Any = None
    start: int = 0
    """How much was ordered before this, for errors to name a position."""
    streams: Callable[[int], np.random.Generator] | None = None
    """Where scenarios share random numbers: the generator of the replication at a position."""
    controls: bool = True
    """False while controls are not shortening the run, so a source may spare itself their cost."""

    def generators(self) -> Iterator[np.random.Generator]:
        """One for each replication. Take each just before its use, so scenarios stay in step."""
        for position in range(self.start, self.start + self.size):
            yield self.streams(position) if self.streams else self.rng


@frozen(kw_only=True)
class Plan:
    """How a source will answer a request."""

    draw: Callable[[Order], Iterable[Block]]
    """Yields the blocks for one order, each within a fraction of a second so that Ctrl-C and
    budgets are heard. Unless `sequential`, it must depend on the order alone."""
    method: Method
    metrics: Mapping[str, Metric] | None = None
    """What to compute from the blocks for each label, usually from `Request.resolve`. With None,
    the requested metrics are resolved against the variables of the first block."""
    sequential: bool = False
    """Each order continues one sample path, so work cannot be split. No rows means the end."""
    seeded: bool = True
    """The rows come from `Order.rng`, so the result should report its seed."""
    identity: str | Callable[[], str] | None = None
    """Text that changes when the model does, or a function that works it out. Without it there
    are no checkpoints."""
    compiled: bool = False
    """Rows are cheap and made without the GIL: use threads, and check less often."""
    min_chunk: int = 1
    max_chunk: int = 2**14
    budget: int = 10**7
    """The default for ``max_observations``."""
    stable: bool = False
    """The model is known to have a steady state, so a drift is only a long transient."""
    strata: Sequence[float] = (1.0,)
    """The probability of each stratum."""
    allocation: Literal["dynamic", "proportional"] = "dynamic"
    technique: str | None = None
    """The variance reduction in use, in words for the result: "antithetic pairs"."""
    notes: Sequence[str] = ()
    """Sentences for the result."""
    advice: str = ""
    """A sentence to add when a metric shows no variation."""
    doubt: str | None = None
    """Why no interval from this plan can be trusted. The run will not be called converged."""
    witnesses: Sequence[str] = ()
    """Variables that show the model's slow state, such as the number present. Batch means waits
    until the run is long for them too. They are not reported."""
    bounds: Mapping[str, tuple[float, float]] = field(factory=dict)
    """By label, limits that a metric cannot pass, such as (0, 1) for a utilization."""
    exogenous: Collection[str] = ()
    """Variables that the controls' draws cannot affect. Grouped by these, each entry of
    `Block.control_rows` stays with its row's group; any other ``by`` sets the controls aside."""
    remarks: Callable[[], Iterable[str]] = tuple
    """Sentences for the result that depend on how the run went. Called when it has ended."""


@frozen(kw_only=True)
class Request:
    """What the user asked of a source."""

    metrics: Sequence[str | Metric] | None = None
    method: Method | Literal["auto"] = "auto"
    controls: bool = True
    cycle: float | None = None
    """The length of a known cycle, in which a line may build up and clear."""
    by: Sequence[str] = ()
    """Variables by whose values the rows will be grouped. Blocks must carry them."""
    common: bool = False
    """Other runs share these random numbers: give each replication its own stretch of them."""

    def resolve(
        self, variables: Collection[str], usual: Iterable[str] | None = None
    ) -> dict[str, Metric]:
        """Parse the metrics, by label. With none, take the `usual` variables, or else all."""
        if self.metrics is None:
            return {name: Mean(name) for name in (variables if usual is None else usual)}
        return {str(metric): parse(metric, variables) for metric in self.metrics}

    def choose(self, *methods: Method) -> Method:
        """Pick among the methods that a source supports, of which the first is its default."""
        if self.method == "auto":
            return methods[0]
        if self.method not in methods:
            offered = " or ".join(map(repr, methods))
            raise ValueError(f"method={self.method!r} does not suit this source; use {offered}")
        return self.method


class Unstable(ValueError):
    """The model has no steady state. A decision counts such a candidate as failing."""


@runtime_checkable
class Source(Protocol):
    """Anything that `stopping.run` can drive."""

    def plan(self, request: Request) -> Plan:
        """Check the request, raising `ValueError` before any long work, and prepare to run."""
