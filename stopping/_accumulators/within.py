"""Which metrics of a block are followed within its replications, and how closely."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Literal

import numpy as np

from ..metrics import Mean, Metric, Quantile
from ..protocol import Array, Block
from . import slopes
from .profile import Profile
from .rows import control_totals, with_any


def profiles_of(
    metrics: Mapping[str, Metric],
    block: Block,
    warmup: int | Literal["auto"] | None,
    first: int,
    known: Mapping[str, Array],
) -> dict[str, Profile]:
    """Of the metrics that rest on rows with positions.

    Only a cut that is found later needs the estimate itself, with its controls and their `known`
    slopes. To show a drift, a plain mean will do.
    """
    if block.positions is None and not warmup:
        return {}
    owned = {label: with_any(block, metric.variables) for label, metric in metrics.items()}
    if block.positions is None:
        if all(own is None or len(own) for own in owned.values()):
            raise ValueError(
                f"warmup={warmup!r} is for one long run, or for replications with a row for each "
                "observation; these give one value each, so there is nothing to drop"
            )
        return {}  # They may be runs that had no rows.

    def controls(label: str, starts: Array) -> dict[str, Array]:
        totals = control_totals(block, starts) if warmup == "auto" else {}
        return slopes.columns(totals, known.get(label))[0]

    unplaced, profiles = np.isnan(block.positions), {}
    for label, own in owned.items():
        metric, whole = metrics[label], unplaced if own is None else unplaced[own]
        if warmup and whole.any() and not whole.all():
            raise ValueError(
                f"a warm-up cannot be dropped from {metric}, which mixes rows with a value for "
                "the whole replication; return that value row by row"
            )
        if isinstance(metric, Quantile) and warmup != "auto":
            metric = Mean(metric.variable, metric.given)
        if len(whole) and not whole.any():
            profiles[label] = Profile.of(
                metric, block, own, first, functools.partial(controls, label)
            )
    return profiles
