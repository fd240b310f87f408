"""`stopping.Monitor`, for programs that own their loop."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Collection, Mapping
from math import isfinite
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from attrs import asdict, evolve
from numpy.typing import ArrayLike

from ._accumulators import Collector, Summary
from ._driver import checkpoint, schedule
from ._driver.state import State, report, warn_if_short
from ._result import Result
from ._rule import Keywords, Metrics, Options, Rule, Verdict
from ._sources.values import bad_value, columns_of, series
from ._watch import Draws
from .metrics import Metric, parse
from .protocol import Block, Plan

BUFFER = 8192
_UNSAVED = ("rng", "workers", "executor", "progress", "checkpoint")
_DURATION = object()


class Monitor:
    """Takes observations as your program makes them, and says when there are enough.

    It has the statistical options and budgets of `stopping.run`. A value that is refused leaves
    the monitor as it was. With ``checkpoint=``, it starts from that file if it exists, and saves
    to it as it goes.
    """

    def __init__(self, metrics: Metrics = None, **options: Unpack[Keywords]) -> None:
        settings = Options(**options)
        if settings.workers > 1 or settings.executor:
            raise ValueError("a Monitor follows one run, which cannot be split between workers")
        if settings.by:
            raise ValueError("a Monitor has no groups; name each, as in 'mean(wait | kind == 1)'")
        self._request = settings.request(metrics)
        if self._request.metrics:
            settings.tolerances(self._bind(()))
        plan = Plan(
            draw=lambda order: (),
            method=self._request.choose("batch_means", "regenerative", "independent"),
            metrics=self._bind(()),
            budget=10**8,
        )
        self._rule = Rule(plan, settings)
        self._state = State(None, (Summary(),), schedule.first_round(self._rule))
        self._verdict: Verdict | None = None
        self._deadline = time.monotonic() + settings.max_seconds if settings.max_seconds else None
        self._rows: list[dict[Any, float]] = []
        self._ends: list[int] = []
        self._draws = Draws(lambda: len(self._rows)) if self._request.controls else None
        self._room = 0
        self._held: dict[str, float] = {}
        self._now: float | None = None
        self._done, self._next_save = False, 0.0
        if settings.checkpoint and Path(settings.checkpoint).exists():
            self._restore(checkpoint.read(Path(settings.checkpoint), "monitor"))
        self._make_room()

    def record(self, /, **values: float) -> None:
        """Add one observation of one or more variables."""
        try:
            for value in values.values():
                if not isfinite(value):
                    raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise bad_value(values, self._position()) from None
        self._rows.append(values)
        if len(self._rows) >= self._room:
            self._check(self._state.round.end)

    def extend(self, /, **arrays: ArrayLike) -> None:
        """Add many observations. Arrays of one length are taken to belong together row by row."""
        columns = {name: series(name, data, self._position()) for name, data in arrays.items()}
        self._flush()
        for length in dict.fromkeys(map(len, columns.values())):
            for start in range(0, length, 2**17):
                part = slice(start, start + 2**17)
                self._add(Block({k: v[part] for k, v in columns.items() if len(v) == length}))
        self._check(min(self._state.round.end, 1.04 * self._state.round.start))

    def level(self, now: float, /, **levels: float) -> None:
        """At time `now`, levels such as a queue's length took new values. Others keep theirs."""
        try:
            if not (isfinite(now) and all(map(isfinite, levels.values()))):
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise bad_value({"time": now, **levels}, self._position()) from None
        before, row = self._now, self._held
        if before is not None and now < before:
            raise ValueError(
                f"time ran backwards for {', '.join(levels) or 'the levels'} at observation "
                f"{self._position():,}: {now} after {before}"
            )
        self._now, self._held = now, row | levels
        if before is not None and now > before:
            self._rows.append({**row, _DURATION: now - before})
            if len(self._rows) >= self._room:
                self._check(self._state.round.end)

    def regenerate(self, now: float | None = None) -> None:
        """A tour ends here. With levels, give the time unless `level` has just had it."""
        if self._rule.plan.method != "regenerative":
            raise ValueError("marking tours needs Monitor(..., method='regenerative')")
        if now is not None:
            self.level(now)
        last = self._ends[-1] if self._ends else -self._state.summaries[0].unfinished
        if len(self._rows) > last:
            self._ends.append(len(self._rows))

    @property
    def done(self) -> bool:
        """The target is met, or running on would not help; `result` says which."""
        if self._deadline is None:
            return self._done
        return self._done or time.monotonic() > self._deadline

    def result(self) -> Result:
        """What is known so far; before `done`, that is judged as finished data would be.

        The monitor can go on afterwards.
        """
        self._flush()
        spent = self.done or self._state.position >= self._rule.max_observations
        rule = self._rule if spent else evolve(self._rule, live=False)
        verdict = rule.judge(self._state.summaries)
        # The few values since the check that said "done" must not take that back.
        if self._verdict and self._verdict.reason == "precision" != verdict.reason:
            verdict = self._verdict
        verdict = verdict.ended(verdict.reason or ("budget" if spent else "exhausted"))
        if self._rule.options.checkpoint:
            self.save(self._rule.options.checkpoint)
        result = report(self._state, rule, verdict)
        warn_if_short(result)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a file, atomically."""
        options = asdict(
            self._rule.options, recurse=False, filter=lambda a, _: a.name not in _UNSAVED
        )
        rows = [[row.get(_DURATION), _without_duration(row)] for row in self._rows]
        about = {"metrics": self._request.metrics, "options": options, "state": self._state}
        buffer = {"rows": rows, "ends": self._ends, "held": self._held, "now": self._now}
        checkpoint.write(Path(path), "monitor", {**about, **buffer})

    @classmethod
    def load(cls, path: str | os.PathLike[str], **options: Unpack[Keywords]) -> Monitor:
        """Go on from a saved monitor. Options given here, such as a tighter target, win."""
        stored = checkpoint.read(Path(path), "monitor")
        monitor = cls(stored["metrics"], **(stored["options"] | options))
        monitor._restore(stored)
        monitor._make_room()
        return monitor

    def _restore(self, stored: Mapping[str, Any]) -> None:
        options = self._rule.options
        fixed = "method", "warmup", "cycle"
        then = stored["metrics"], *(stored["options"].get(name) for name in fixed)
        now = self._request.metrics, *(getattr(options, name) for name in fixed)
        if then != now:
            raise ValueError(
                f"the saved monitor's metrics, method, warmup and cycle are {then}, not {now}"
            )
        self._state, self._ends = stored["state"], list(stored["ends"])
        self._held, self._now = stored["held"], stored["now"]
        self._rows = [row | ({_DURATION: gap} if gap else {}) for gap, row in stored["rows"]]
        self._verdict = self._rule.judge(self._state.summaries)
        self._done = self._verdict.reason is not None

    def _bind(self, variables: Collection[str]) -> Mapping[str, Metric]:
        """A variable may first arrive at any time, so an unknown name is no error yet."""
        if self._request.metrics is None:
            return self._request.resolve(variables)
        return {str(each): parse(each, variables, complete=False) for each in self._request.metrics}

    def _position(self) -> int:
        return self._state.position + len(self._rows) + 1

    def _add(self, block: Block) -> None:
        plan, options = self._rule.plan, self._rule.options
        if self._draws:
            block = self._draws.booked_by_row(block)
        collector = Collector(
            self._bind,
            plan.method,
            self._state.summaries[0],
            warmup=options.fixed_warmup,
            cycle=options.cycle,
        )
        if plan.method == "regenerative":
            block = evolve(block, ends=np.array(self._ends, dtype=int))
        collector.add(block)
        summary = collector.summary()
        state = evolve(self._state, summaries=(summary,), position=summary.observations)
        self._state, self._rows, self._ends = state, [], []

    def _flush(self) -> None:
        if self._rows or self._ends:
            values = columns_of(self._rows)
            durations = values.pop(_DURATION, None)
            times = None
            if self._now is not None and self._rule.options.cycle:
                passed = np.zeros(len(self._rows)) if durations is None else np.nancumsum(durations)
                times = self._now - (passed[-1:] - passed)
            self._add(Block(values, levels=tuple(self._held), durations=durations, times=times))
            self._make_room()

    def _check(self, due: float) -> None:
        self._flush()
        state, rule = self._state, self._rule
        if state.position >= min(due, rule.max_observations):
            self._verdict = verdict = rule.judge(state.summaries)
            self._state = evolve(
                state.noting(verdict), round=schedule.next_round(state, rule, verdict)
            )
            self._done = verdict.reason is not None
        self._make_room()

    def _make_room(self) -> None:
        """Work out how many rows to buffer next, and keep the checkpoint fresh."""
        limit, position = self._rule.max_observations, self._state.position
        due = min(self._state.round.end, limit if position < limit else math.inf)
        self._room = math.ceil(min(due - position, BUFFER))
        if self._draws:
            self._draws.follow(
                not self._done and (not self._verdict or self._verdict.worth_controls)
            )
        if self._rule.options.checkpoint and time.monotonic() >= self._next_save:
            self._next_save = time.monotonic() + 1
            self.save(self._rule.options.checkpoint)


def _without_duration(row: Mapping[Any, float]) -> dict[str, float]:
    return {name: float(value) for name, value in row.items() if name is not _DURATION}
