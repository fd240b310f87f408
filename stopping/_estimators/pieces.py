"""Control variates under batch means."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from .._accumulators import Groups
from ..protocol import Array
from .controls import residuals_of
from .evidence import Residue
from .folding import folding
from .ratio import Stratum

PIECES = 4
"""So many to a batch are each about one autocorrelation time long. In shorter pieces a control
would miss most of its own effect."""


def pieces(groups: Groups, starts: Array) -> Array:
    """The first group of each piece of the batches."""
    lengths = np.diff(starts, append=len(groups))
    return np.unique(starts[:, None] + lengths[:, None] * np.arange(PIECES) // PIECES)


def controlled_batches(
    groups: Groups, starts: Array, *, short: bool, within: float
) -> tuple[Stratum, Residue] | None:
    """Fit the slopes to pieces of the batches, which are too few for many controls.

    What the controls leave may be slower than what they remove. So it is batched afresh, and the
    run must be long for its correlation too.
    """
    if not groups.controls.size:
        return None
    cuts = pieces(groups, starts)
    stratum = Stratum.of(1.0, groups.fold(cuts), controls=True)
    if stratum.regression is None:
        return None
    left = stratum.terms(residuals_of(stratum.groups))
    fold = folding(
        left, np.ones(len(left)), find_warmup=False, cyclic=False, short=short, within=within
    )
    if fold.memory is None:
        return None
    batches = fold.starts if len(fold.starts) < len(starts) else np.searchsorted(cuts, starts)
    return evolve(stratum, starts=batches, inflation=fold.inflation), Residue(fold.memory)
