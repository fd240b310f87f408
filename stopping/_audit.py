"""`stopping.audit`: how often the rule's intervals really hold a known answer."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from attrs import frozen

from ._driver import drive
from ._rule import Keywords, Options, whole
from ._sources.values import bad_value, is_number
from .protocol import Array, Source


@frozen(kw_only=True)
class Audit:
    """What many complete runs showed, each stopped by the rule."""

    runs: int
    coverage: Mapping[str, float]
    """By metric, the share of all runs whose interval held the truth."""
    bounds: Mapping[str, tuple[float, float]]
    """A 95% Wilson interval for each coverage, which is itself only an estimate."""
    converged: float
    """The share of runs that met their target."""
    misleading: float
    """The share of runs that met their target with an interval that missed."""
    observations: float
    """The mean for one run."""
    seed: int

    def __str__(self) -> str:
        lines = [
            f"{label!r}: coverage {share:.3f} ({low:.3f} to {high:.3f})"
            for (label, share), (low, high) in zip(
                self.coverage.items(), self.bounds.values(), strict=True
            )
        ]
        total = f"{self.runs:,} runs, {self.converged:.1%} converged"
        return "\n".join([*lines, f"{total}, {self.observations:,.0f} observations on average"])


def audit(
    source: Source | Callable[..., Source],
    truth: Mapping[Any, float],
    *,
    runs: int = 1000,
    **options: Unpack[Keywords],
) -> Audit:
    """Run a model whose answers are known many times over, and count the intervals that hold them.

    Args:
        source: A source or, if it has state of its own, a function that makes a fresh one.
            If that function takes an argument, it gets an integer seed.
        truth: The exact value of each metric. The runs never see it.
        options: As for `stopping.run`, but ``workers`` shares out whole runs.
    """
    from joblib import Parallel, delayed
    from statsmodels.stats.proportion import proportion_confint

    settings, runs = Options(**options), whole("runs", runs, 1)
    if not isinstance(truth, Mapping) or not truth:
        raise TypeError(f"truth must map each metric to its exact value, not {truth!r}")
    if not all(map(is_number, truth.values())):
        raise bad_value({f"the truth of {k}": v for k, v in truth.items()}, 1, "entry")
    if settings.executor or settings.checkpoint or settings.by:
        raise ValueError("an audit takes workers, but no executor, checkpoint or groups")
    seed = settings.seed()
    seeds = np.random.default_rng(seed).integers(2**53, size=runs)
    shared: dict[str, Any] = {**options, "workers": 1, "progress": False}
    parts = np.array_split(seeds, min(runs, 8 * settings.workers))
    tasks = (delayed(_trials)(source, truth, part.tolist(), shared) for part in parts)
    table = np.concatenate(Parallel(settings.workers)(tasks))
    observations, converged, held = table[:, 0], table[:, 1], table[:, 2:]
    bounds = np.transpose(proportion_confint(held.sum(axis=0), runs, method="wilson")).tolist()
    return Audit(
        runs=runs,
        coverage=dict(zip(map(str, truth), held.mean(axis=0).tolist(), strict=True)),
        bounds={str(metric): tuple(pair) for metric, pair in zip(truth, bounds, strict=True)},
        converged=float(converged.mean()),
        misleading=float((converged * (1 - held.min(axis=1))).mean()),
        observations=float(observations.mean()),
        seed=seed,
    )


def _trials(
    source: Any, truth: Mapping[Any, float], seeds: Sequence[int], options: dict[str, Any]
) -> Array:
    rows = []
    for seed in seeds:
        seeded: dict[str, Any] = {**options, "rng": seed}
        result = drive(_fresh(source, seed), list(truth), Options(**seeded))
        held = [result[k].low <= exact <= result[k].high for k, exact in truth.items()]
        rows.append([result.observations, result.converged, *held])
    return np.array(rows, dtype=float)


def _fresh(source: Any, seed: int) -> Any:
    if isinstance(source, Source) or not callable(source):
        return source
    parameters = inspect.signature(source).parameters.values()
    needs_seed = any(each.default is each.empty for each in parameters)
    return source(seed % 2**32) if needs_seed else source()
