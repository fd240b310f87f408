"""`stopping.run`."""

from __future__ import annotations

from typing import Unpack

from ._driver import drive
from ._driver.state import warn_if_short
from ._result import Result
from ._rule import Keywords, Metrics, Options
from .protocol import Source


def run(source: Source, metrics: Metrics = None, **options: Unpack[Keywords]) -> Result:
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
        max_observations, max_seconds: Budgets. With neither, the source's own and one hour.
        warmup: Observations for batch means to drop, in place of its own choice.
        rng: A seed, `SeedSequence` or `Generator`. The result reports the seed.
        workers, executor: Local cores, or any `concurrent.futures.Executor`.
        progress: Show a bar. By default, at a terminal and in a notebook.
        checkpoint: A path to save to, and to resume from if it exists.

    Warns:
        PrecisionWarning: The run ended short of its target.

    Raises:
        Interrupted: On Ctrl-C. Like any error from the model, it has the partial ``.result``.
    """
    result = drive(source, metrics, Options(**options))
    warn_if_short(result)
    return result
