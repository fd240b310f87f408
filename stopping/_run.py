"""`stopping.run`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack, overload

from ._driver import drive
from ._driver.state import warn_if_short
from ._result import Result, Results
from ._rule import Keywords, Metrics, Options
from .protocol import Source


@overload
def run(  # type: ignore[overload-overlap]
    source: Source, metrics: Metrics = None, *, by: str | Sequence[str], **options: Any
) -> Results: ...
@overload
def run(source: Source, metrics: Metrics = None, **options: Unpack[Keywords]) -> Result: ...
def run(source: Source, metrics: Metrics = None, **options: Any) -> Result | Results:
    """Simulate until every metric is known to the precision asked for.

    Args:
        source: What to simulate: a `Replications`, `Tours`, `Stratified` or `Stream`, an
            adapter, a built-in model, or anything that follows `stopping.protocol`.
        metrics: Such as ``["wait", "P(wait > 2)", "quantile(wait, 0.95)"]``. Without them, the
            source's usual ones.
        rtol, atol: A metric is met when ``half_width <= max(atol, rtol * abs(value))``. Each is
            a number or a mapping by metric. With neither, ``rtol=0.05``.
        confidence: The level of the intervals, 0.95 by default.
        joint: Make that level hold for all the metrics at once.
        method: "auto", "regenerative", "batch_means" or "independent".
        interval: "adjusted", or Kabak's symmetric "classical" one, which stops too early.
        controls: Use the control variates that the source offers. On by default.
        min_tours: A fixed floor on tours, replications or batches, for the adaptive one.
        min_observations: Likewise on observations, if they are dear or something is slow.
        max_observations, max_seconds: Budgets. With neither, the source's own and one hour.
        warmup: Observations to drop from the start of a long run, or of each replication that
            has many rows; or "auto". Without it a long run chooses, and replications keep all.
        cycle: The length of a known cycle, such as a day: in the model's time if it has a clock,
            or else in observations.
        by: A variable with few values, or a list of them. Each group must meet the target.
        rng: A seed, `SeedSequence` or `Generator`. The result reports the seed.
        workers, executor: Local cores, or any `concurrent.futures.Executor`.
        progress: Show a bar. By default, at a terminal and in a notebook.
        checkpoint: A path to save to, and to resume from if it exists.

    Returns:
        A `Result` or, with ``by``, `Results`.

    Warns:
        PrecisionWarning: The run ended short of its target.

    Raises:
        Interrupted: On Ctrl-C. Like any error from the model, it has the partial ``.result``.
    """
    result = drive(source, metrics, Options(**options))
    warn_if_short(result)
    return result
