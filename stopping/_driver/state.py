"""Where a run stands: all that a checkpoint must hold, and the result that follows from it."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from attrs import evolve, field, frozen

from .._accumulators import Summary
from .._result import PrecisionWarning, Result, Results, Snapshot
from .._result.spelling import printable
from .._rule import Rule, Verdict, advice, replications
from ..protocol import Array
from .groups import UNKNOWN, WHOLE, Key, in_order

HISTORY = 200


@frozen(eq=False)
class Round:
    """The work between two checks of the rule, fixed before any of it starts."""

    start: int
    end: int
    shares: tuple[float, ...] = (1.0,)
    slopes: tuple[Mapping[str, Array], ...] = ({},)
    controls: bool = True
    """Whether the source should go to the trouble of them."""


@frozen(eq=False)
class State:
    seed: int | None
    summaries: tuple[Summary, ...]
    round: Round
    position: int = 0
    """How much has been ordered and merged; on a sequential path, the observations."""
    path: Any = None
    history: tuple[Snapshot, ...] = ()
    groups: Mapping[Key, State] = field(factory=dict)
    """Under ``by``: the summaries and history of each group."""

    @property
    def observations(self) -> int:
        return sum(summary.observations for summary in self.summaries)

    @property
    def tours(self) -> int:
        return sum(summary.tours for summary in self.summaries)

    @property
    def has_ungrouped_values(self) -> bool:
        summaries = self.groups[UNKNOWN].summaries if UNKNOWN in self.groups else ()
        return any(t.groups.denominators.any() for each in summaries for t in each.tallies.values())

    def parts(self, *, one_path: bool) -> dict[Key, State]:
        """Its groups, or else itself. Those of one path share its length and its witnesses."""
        parts = {key: self.groups[key] for key in in_order(self.groups)}
        for key, part in parts.items() if one_path else ():
            [own], [whole] = part.summaries, self.summaries
            tallies = {**own.tallies, **whole.tallies}
            own = evolve(own, tallies=tallies, observations=whole.observations)
            parts[key] = evolve(part, summaries=(own,))
        return parts or {WHOLE: self}

    def holding(self, summaries: Mapping[Key, tuple[Summary, ...]]) -> State:
        """With these summaries, by group, in place of its own."""
        groups = {
            key: evolve(self.groups.get(key) or State(self.seed, (), Round(0, 0)), summaries=each)
            for key, each in summaries.items()
            if key != WHOLE
        }
        return evolve(self, summaries=summaries[WHOLE], groups={**self.groups, **groups})

    def adding(self, chunk: Mapping[Key, tuple[Summary, ...]]) -> State:
        """With an independent chunk merged in."""
        old = {WHOLE: self.summaries} | {key: each.summaries for key, each in self.groups.items()}
        if len(self.summaries) > 1:  # Among strata, the whole stands for a group with no rows.
            old = dict.fromkeys(chunk, old[WHOLE]) | old
            chunk = dict.fromkeys(old, chunk[WHOLE]) | dict(chunk)
        return self.holding(
            {k: tuple(map(Summary.merge, old[k], v)) if k in old else v for k, v in chunk.items()}
        )

    def noting_each(self, verdicts: Mapping[Key, Verdict]) -> State:
        if WHOLE in verdicts:
            return self.noting(verdicts[WHOLE])
        noted = {key: self.groups[key].noting(each) for key, each in verdicts.items()}
        return evolve(self, groups={**self.groups, **noted})

    def noting(self, verdict: Verdict) -> State:
        """Add a check to the history, which is thinned to stay bounded."""
        if not verdict.estimates or not verdict.observations:
            return self
        history = [each for each in self.history if each.observations < verdict.observations]
        intervals = {k: (e.value, e.low, e.high) for k, e in verdict.estimates.items()}
        history = history[::2] if len(history) >= HISTORY else history
        return evolve(self, history=(*history, Snapshot(verdict.observations, intervals)))


def report(state: State, rule: Rule, verdict: Verdict, notes: Iterable[str] = ()) -> Result:
    """Freeze a verdict that has its reason."""
    assert verdict.reason is not None
    plan, fits = rule.plan, verdict.fits.values()
    warmups = [fit.diagnostics.get("warmup", 0) for fit in fits]
    tours = state.tours
    if plan.method == "batch_means":
        tours = min((fit.count for fit in fits), default=0)
    return Result(
        estimates=dict(verdict.estimates),
        reason=verdict.reason,
        method=plan.method,
        observations=verdict.observations,
        tours=tours,
        confidence=float(rule.options.confidence),
        joint=bool(rule.options.joint),
        warmup=int(max(warmups, default=0)),
        seed=state.seed,
        notes=(
            *([f"Variance reduction: {plan.technique}."] if plan.technique else []),
            *plan.notes,
            *plan.remarks(),
            *notes,
            *advice(rule, verdict, state.summaries[0]),
            *replications.notes(rule, verdict.fits, state.summaries),
        ),
        history=state.noting(verdict).history,
    )


def warn_if_short(result: Result | Results) -> None:
    """Also pass on the notes that are warnings, whether or not the target was met."""
    results: list[Result | Results] = (
        [result] if isinstance(result, Result) else [result, *result.values()]
    )
    for note in dict.fromkeys(note for each in results for note in each.notes):
        if note.startswith("Warning: "):
            warn(note.removeprefix("Warning: "))
    if result.converged:
        return
    if isinstance(result, Result):
        said = f"({result.reason}). {' '.join(result.notes)}"
    elif short := [key for key, each in result.items() if not each.converged]:
        first, others = result[short[0]], len(short) - 1
        more = f" and {others:,} more" if others else ""
        said = f"for {short[0]!r} ({first.reason}){more}. {' '.join(first.notes)}"
    else:
        said = f"in any group. {' '.join(result.notes)}"
    warn(f"the target was not met {said}", PrecisionWarning)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, with control characters in their names made harmless."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("stopping."):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), category, stacklevel=level)
