"""Staffing a day: a search on common random numbers, then a check on fresh ones.

All the periods are searched at once, and each is judged within the whole day, so that the line
which one leaves to the next is allowed for (after Feldman, Mandelbaum, Massey and Whitt 2008).
"""

from __future__ import annotations

import functools
import itertools
import math
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

import stopping
from stopping.protocol import Array

if TYPE_CHECKING:
    from .day import Day

FEW_DAYS, FEW_CALLS, MOST_DAYS = (64, 1024), 300_000, 2**16
"""A glance at a roster takes so many calls, in a number of days between those two."""
ROUGH_ROUNDS = 10
ERRORS = 0.3, 0.5
"""The search ends when its standard errors are a quarter of what one server is worth, but with
them held between these shares of `within`."""
MARGIN, CLEAR = 0.75, 3.0
"""The standard errors to spare that pass a period in the search, and that leave no doubt."""
APART = 3
"""Periods that are trimmed together are so far apart, so that a failure points to one."""


class _Spent(Exception):
    """The budget has run out."""


def staff(
    day: Day,
    require: str | Iterable[str],
    within: float | Mapping[str, float] | None,
    options: Mapping[str, Any],
) -> stopping.Decision:
    for name in ("by", "checkpoint"):
        if options.get(name) is not None:
            raise TypeError(f"staff takes no {name}")
    require = list(require) if isinstance(require, Iterator) else require
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stopping.PrecisionWarning)
        trials = _Trials(day, require, within, options)
        try:
            decision = _Search(day, trials).decide()
        except _Spent:
            decision = trials.undecided("budget", "Undecided: the budget ran out.")
        except KeyboardInterrupt:
            stopped = trials.undecided("interrupted", "Undecided: the run was interrupted.")
            raise stopping.Interrupted(stopped) from None
    if not decision.converged:
        warnings.warn(" ".join(decision.notes), stopping.PrecisionWarning, stacklevel=3)
    return decision


class _Trials:
    """Runs of the day under one roster after another, from one seed and one budget."""

    def __init__(
        self,
        day: Day,
        require: str | Iterable[str],
        within: float | Mapping[str, float] | None,
        options: Mapping[str, Any],
    ) -> None:
        self._day, self._options = day, {**options, "by": "period"}
        self._check = functools.partial(stopping.check, require=require, within=within)
        self._began = time.monotonic()
        self.roster = np.full(len(day.rates), _most_servers(day))
        """The latest to be tried."""
        # Two days find any fault in the request, and show how it was understood.
        days = options.get("max_observations")
        days = 2 if days is None else min(days, 2)
        glance: dict[str, Any] = {**self._options, "max_observations": days}
        first = self._check(self._staffed(), **glance)
        self._first, self._spent = first, first.observations
        self._rng = np.random.default_rng(first.seed)
        self.limits = {each.requirement: each.within for each in first.findings if each.requirement}
        for each in self.limits:
            if each.metric == "utilization" and each.sign < 0:
                raise ValueError(f"more servers do worse at {each}, so it cannot be staffed for")
        self._latest = evolve(first, findings=(), results=stopping.Results({}, by="period"))

    def seed(self) -> int:
        return int(self._rng.integers(2**53))

    def measure(self, roster: Array, days: int, seed: int, **changes: Any) -> tuple[Array, Array]:
        """By period and requirement: the room to spare, and its standard error."""
        self.roster, options = roster, self._left(seed) | changes
        options["max_observations"] = min(days, options["max_observations"] or days)
        metrics = list(dict.fromkeys(each.metric for each in self.limits))
        # With a target out of reach, every roster gets the same days.
        results: Any = stopping.run(self._staffed(), metrics, rtol=1e-12, **options)
        self._spent += options["max_observations"]
        shape = len(roster), len(self.limits)
        room, error = np.full(shape, math.inf), np.zeros(shape)
        for period, result in results.items():
            for column, each in enumerate(self.limits):
                if not math.isnan((found := result[each.metric]).value):
                    distance = abs(found.value - each.threshold) + math.ulp(0)
                    room[period, column] = distance if each.holds(found.value) else -distance
                    error[period, column] = np.nan_to_num(found.standard_error, posinf=0)
        return room, error

    def check(self, roster: Array, share: float) -> stopping.Decision:
        """Check a roster on fresh random numbers, with a `share` of the risk."""
        self.roster, confidence = roster, 1 - share * (1 - self._first.confidence)
        options: dict[str, Any] = {**self._left(self.seed()), "confidence": confidence}
        found = self._check(self._staffed(), **options)
        self._spent += found.observations
        findings = tuple(
            evolve(each, where={**each.where, "servers": int(roster[each.where["period"]])})
            for each in found.findings
            if each.where
        )
        self._latest = evolve(found, findings=findings)
        return self._latest

    def outcome(self) -> stopping.Decision:
        """The decision, as the latest check has it."""
        latest, roster = self._latest, self.roster.tolist()
        if not latest.converged:
            return self.undecided(latest.reason, *latest.notes)
        goal = " and ".join(map(str, self.limits))
        surely = f"with {100 * self._first.confidence:.10g}% confidence"
        if latest.answer:
            span = " to ".join(map(str, sorted({min(roster), max(roster)})))
            widths = " and ".join(dict.fromkeys(f"{each:.3g}" for each in self.limits.values()))
            close = len({each.where["period"] for each in latest.findings if each.close})
            call = f"it was a close call in {close} of them" if close else "the margin was clear"
            sentence = (
                f"This roster of {span} servers meets {goal} in every period, give or take "
                f"{widths}, {surely}; {call}."
            )
        else:
            failed = next(each for each in latest.findings if each.outcome == "not met")
            sentence = (
                f"No roster meets {goal}, {surely}: period {failed.where['period']} fails even "
                f"with {max(roster)} servers all day."
            )
        answer = roster if latest.answer else None
        table = (
            "An observation is a day, and the table is of the last check alone. Each check may "
            f"take only part of the risk, so its intervals are at {100 * latest.confidence:.10g}%."
        )
        return self._decision(answer, "decided", sentence, table, *latest.notes[1:])

    def undecided(self, reason: Any, sentence: str, *notes: str) -> stopping.Decision:
        reached = f"The search had reached a roster that is not confirmed: {self.roster.tolist()}."
        return self._decision(None, reason, sentence, reached, *notes)

    def _decision(self, answer: list[int] | None, reason: Any, *notes: str) -> stopping.Decision:
        return evolve(
            self._latest,
            answer=answer,
            reason=reason,
            observations=self._spent,
            confidence=self._first.confidence,
            seed=self._first.seed,
            notes=notes,
        )

    def _staffed(self) -> Day:
        return evolve(self._day, servers=self.roster.tolist())

    def _left(self, seed: int) -> dict[str, Any]:
        """The options of one run, with what remains of the budgets."""
        days, seconds = map(self._options.get, ("max_observations", "max_seconds"))
        left = {
            "max_observations": days and days - self._spent,
            "max_seconds": seconds and seconds - (time.monotonic() - self._began),
        }
        if any(each is not None and each <= 0 for each in left.values()):
            raise _Spent
        return self._options | left | {"rng": seed}


class _Estimates:
    """The room to spare under any roster near a first one, by period and requirement.

    The first is measured on many days. Differences from it take far fewer, as they share them.
    """

    def __init__(self, trials: _Trials, roster: Array, days: int, few: int) -> None:
        self._room, self._error = trials.measure(roster, days, trials.seed())
        self._glance = functools.partial(
            trials.measure, days=max(days // 8, few), seed=trials.seed(), controls=False
        )
        self._roster, self._start = roster, self._glance(roster)[0]
        self._worth = np.full_like(self._room, math.inf)
        """What one server changes."""
        self._close = np.abs(self._room) < CLEAR * self._error
        self._widths = list(trials.limits.values())

    def failing(self, roster: Array, margin: float = MARGIN) -> Array:
        """The periods that have fewer standard errors to spare than the `margin`."""
        moved = np.abs(roster - self._roster)[:, None]
        with np.errstate(invalid="ignore"):  # The room is infinite where there are no values.
            change = (self._glance(roster)[0] if moved.any() else self._start) - self._start
        change = np.where(np.isfinite(change), change, 0)
        self._worth = np.where(moved == 1, np.abs(change), self._worth)
        self._close |= np.abs(self._room + change) < CLEAR * self._error
        failing: Array = (self._room + change < margin * self._error).any(axis=1)
        return failing

    def growth(self) -> float:
        """By what factor the days are too few for the close calls that have been met."""
        wanted = (self._worth / 4).clip(*np.outer(ERRORS, self._widths))
        with np.errstate(all="ignore"):
            return float(((self._error / wanted) ** 2)[self._close].max(initial=0))


class _Search:
    """From a rough roster to a lean one, on ever more days. More servers must never do worse."""

    def __init__(self, day: Day, trials: _Trials) -> None:
        self._trials, self._most = trials, _most_servers(day)
        self._loads = np.asarray(day.rates) * day.service.mean
        self._least = (self._loads > 0).astype(int)
        self._least[-1] = 1  # Somebody must finish the line.
        self._few = int(np.clip(FEW_CALLS / (sum(day.rates) * day.period), *FEW_DAYS))

    def decide(self) -> stopping.Decision:
        roster, days = self._roughly(), 4 * self._few
        while True:
            estimates = _Estimates(self._trials, roster, days, self._few)
            if (repaired := self._repaired(roster, estimates)) is not None:
                roster = self._trimmed(repaired, estimates)
            elif estimates.failing(full := np.full_like(roster, self._most), -CLEAR).any():
                return self._confirmed(full)
            if (growth := estimates.growth()) <= 1.3 or days == MOST_DAYS:
                return self._confirmed(roster)
            days = min(math.ceil(days * min(max(growth, 2), 32)), MOST_DAYS)

    def _roughly(self) -> Array:
        """Move every period towards its edge at once, in steps that double until it turns."""
        steps, seed = np.ceil(np.sqrt(self._loads) / 2).clip(1), self._trials.seed()
        roster, before = self._bounded(self._loads + steps), np.zeros(len(steps))
        turned = np.zeros(len(steps), bool)
        for _ in range(ROUGH_ROUNDS):
            room, _ = self._trials.measure(roster, FEW_DAYS[0], seed, controls=False)
            way = np.where((room < 0).any(axis=1), 1, -1)
            turning = (way == -before) | (self._bounded(roster + way) == roster)
            turned |= turning
            steps = np.ceil(steps * np.select([turning, ~turned & (way == before)], [0.5, 2], 1))
            if turned.all() and steps.max() == 1:
                break
            roster, before = self._bounded(roster + way * steps), way
        return roster

    def _repaired(self, roster: Array, estimates: _Estimates) -> Array | None:
        """Raise the periods that fail until none does; None if that cannot be done."""
        attempts = itertools.count(1)
        while (failing := estimates.failing(roster)).any():
            if roster.min() == self._most:
                return None
            roster = self._raised(roster, failing, next(attempts))
        return roster

    def _trimmed(self, roster: Array, estimates: _Estimates) -> Array:
        """Take away every server that no period needs. A failure is laid to the nearest cut."""
        periods, spare = np.arange(len(roster)), np.ones(len(roster), bool)
        while (spare := spare & (roster > self._least)).any():
            cuts: list[int] = []
            for period in periods[spare].tolist():
                if not cuts or period >= cuts[-1] + APART:
                    cuts.append(period)
            cut = np.isin(periods, cuts)
            failing = periods[estimates.failing(roster - cut)]
            spare[np.take(cuts, np.abs(failing[:, None] - cuts).argmin(axis=1))] = False
            roster = roster - (cut & spare)
        return roster

    def _confirmed(self, roster: Array) -> stopping.Decision:
        """Each check has half the risk that is left, so that all of them stay within it."""
        for attempt in itertools.count(1):
            found = self._trials.check(roster, 0.5**attempt)
            if found.answer is not False or roster.min() == self._most:
                break
            failing = [each.where["period"] for each in found.findings if _short(each)]
            roster = self._raised(roster, np.isin(np.arange(len(roster)), failing), attempt)
        return self._trials.outcome()

    def _raised(self, roster: Array, failing: Array, attempt: int) -> Array:
        """By one at first. A period that can have no more can only be helped by the others."""
        raised = failing | (roster[failing] == self._most).any()
        return self._bounded(roster + raised * 2 ** max(attempt - 4, 0))

    def _bounded(self, roster: Array) -> Array:
        return np.ceil(roster).clip(self._least, self._most).astype(int)


def _short(finding: Any) -> bool:
    """A check ends at its first failure, when other periods may be short by chance alone."""
    known = finding.outcome == "seems not met" and finding.estimate.half_width <= finding.within
    return bool(known or finding.outcome == "not met")


def _most_servers(day: Day) -> int:
    """As many as there is room for, or so many that nobody would ever wait."""
    load = max(day.rates) * day.service.mean
    ample = math.ceil(load + 10 * math.sqrt(load) + 20)
    return min(day.capacity or ample, ample)
