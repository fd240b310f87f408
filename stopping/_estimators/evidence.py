"""What each method reports of its data, for the rule's checks to read."""

from __future__ import annotations

from attrs import frozen


@frozen
class Tours:
    """Independent tours or replications."""

    count: int
    effective: float
    """How many equal ones the metric's denominator is worth."""
    room: float
    """How far the value is from a bound that the data keep to: zero, or one for a share."""


@frozen
class Strata:
    terms: tuple[int, ...]
    """How many of the fit's terms belong to each stratum."""
    unvaried: float
    """The greatest probability per run among strata that have shown no variation."""


@frozen
class Tail:
    """The largest values among replications."""

    index: float
    """1 / α, for a tail like x^−α. The variance is finite only if it is below one half."""
    weighted: int | None = None
    """Under likelihood ratios: how many runs have any weight, counted up to a few hundred."""


@frozen
class Controls:
    """Control variates on tours or replications."""

    plain_error: float
    """The standard error without them."""
    effective: float
    rough: bool
    """They cannot follow the metric closely: it rests on an indicator, or on a whole run."""


@frozen
class Inert:
    """None of the controls on offer moves with the metric."""


@frozen
class Batches:
    """One long run. All but `values` are counted as the result counts observations."""

    count: int
    values: float
    observations: float
    dropped: float
    """The warm-up that was found in the data."""
    abrupt: bool
    """What was dropped lay level and then jumped, like a regime and unlike a transient."""


@frozen
class Spectrum:
    """The low frequencies of one long run."""

    times: float
    """The run's length in correlation times of the slow part that stands out, however faint."""
    power: float
    """Above 0, the spectrum may go as 1 / f to this power: long memory, with no time scale."""
    plain: bool
    """That is more than chance would give."""


@frozen
class Memory:
    """How long a run is beside the time for which it remembers its past."""

    times: float
    """Its length in correlation times."""
    spectrum: Spectrum
    skew: float
    """0 if stretches of one correlation time are symmetric, up to 1 if they are plainly skewed."""
    carriers: float
    """How many batches carry the variance."""
    drift: float
    """The rank correlation of successive stretches with time."""

    @property
    def fewest_times(self) -> float:
        return min(self.times, self.spectrum.times)


@frozen
class Witness:
    """The same for a variable that shows the model's slow state."""

    memory: Memory


@frozen
class Residue:
    """The same for what the controls leave unexplained."""

    memory: Memory


@frozen
class Events:
    """A metric is 0 in most tours. At least `count` of them had something to add."""

    count: int


@frozen
class Share:
    """A share that has been 0 or 1 nearly throughout, and so has a binomial bound."""

    bound: float
    exceptions: int
    known: bool
    """It is a share by its form, or by the source's word; otherwise it only looks like one."""


@frozen
class Tie:
    """A quantile that could lie on either side of a gap in the values."""

    low: float
    high: float
