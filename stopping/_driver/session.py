"""What runs share: a seed, workers, a clock, a progress bar, a checkpoint and Ctrl-C."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from attrs import evolve

from .._accumulators import Binder
from .._result import Estimate, Interrupted, Reason
from .._rule import Metrics, Options, Rule
from ..protocol import Request, Source
from . import schedule
from .checkpoint import ALONE, Checkpoint, about
from .deadline import Deadline
from .loop import Run, Shared, binder, planned
from .pool import Pool
from .progress import Show, progress_bar
from .state import State, warn
from .work import Job

Outcome = TypeVar("Outcome")


class Session:
    """One run, or several by name. With `common`, they share their random numbers."""

    def __init__(self, options: Options, *, common: bool = False) -> None:
        self.options, self.seed, self._common = options, options.seed(), common
        self.runs: dict[Any, Run] = {}
        self._checkpoint = Checkpoint(Path(options.checkpoint)) if options.checkpoint else None
        if self._checkpoint:
            self.seed = self._checkpoint.seed(self.seed, chosen=options.rng is not None)
        self.status: tuple[float, str] | None = None
        """The share done and a line of text, for the bar to show in place of its own."""
        self._shared: Shared | None = None
        self._show: Show = lambda *_: None
        self._estimates: Mapping[str, Estimate] = {}

    @property
    def observations(self) -> int:
        return sum(run.state.observations for run in self.runs.values())

    def open(
        self,
        source: Source,
        metrics: Metrics,
        *,
        name: Hashable = ALONE,
        options: Options | None = None,
        live: bool = True,
    ) -> Run:
        """Add a run. Its rule may have `options` of its own."""
        options = options or self.options
        request = options.request(metrics)
        plan = planned(source, request)
        # What "auto" chooses may have changed since the release that saved the run.
        stored = self._checkpoint and options.method == "auto" and self._checkpoint.method(name)
        if stored and stored != plan.method:
            with suppress(ValueError):
                plan = planned(source, evolve(request, method=stored))
        if plan.metrics is not None:
            options.tolerances(plan.metrics)
        rule = Rule(plan, options, live=live)
        return self.start(rule, request, binder(plan, request), name=name)

    def start(self, rule: Rule, request: Request, bind: Binder, *, name: Hashable = ALONE) -> Run:
        plan, options = rule.plan, self.options
        parallel = options.workers > 1 or options.executor is not None
        in_python = not (plan.compiled or plan.sequential)
        apart = not (self._common or name == ALONE)
        job = Job(
            rule=evolve(rule, options=evolve(rule.options, executor=None, rng=None)),
            bind=bind,
            seed=self.seed,
            by=tuple(request.by),
            common=self._common,
            stream=(zlib.crc32(repr(name).encode()), 0) if apart else (),
            seeds_globals=in_python and bool(parallel or self._common or self._checkpoint),
        )
        state, continues = schedule.first_state(rule, self.seed), None
        if checkpoint := self._checkpoint:
            state = checkpoint.resume(name, about(rule, request), state)
            # What a built-in model gives for a seed may change from one release to the next.
            continues = partial(checkpoint.continues, name, job) if in_python else None
        if not self._shared:
            deadline = Deadline(rule.max_seconds)
            self._shared = Shared(Pool(options, deadline), deadline, self._tick)
        run = self.runs[name] = Run(rule, job, state, self._shared, continues)
        if plan.sequential and parallel:
            run.notes.append("One long run cannot be split between workers, so it used one.")
            warn(run.notes[-1])
        return run

    def conduct(
        self, steer: Callable[[], None], report: Callable[[Reason | None], Outcome]
    ) -> Outcome:
        """Let `steer` step the runs, then `report`. Ctrl-C and errors get a report too."""
        with ExitStack() as stack:
            stack.callback(self._close)
            self._show = stack.enter_context(progress_bar(self.options.progress))
            try:
                steer()
            except KeyboardInterrupt:
                stack.close()
                raise Interrupted(report("interrupted")) from None
            except Exception as error:
                with suppress(Exception):  # The model's own error matters more than any of ours.
                    stack.close()
                    error.result = report("interrupted")  # type: ignore[attr-defined]
                    if self.observations:
                        error.add_note("The partial result is this exception's .result")
                raise
        return report(None)

    def finish(self) -> None:
        """Step the runs in turn, so that a deadline leaves none with nothing, until all stop."""
        while going := [name for name, run in self.runs.items() if not run.stopped]:
            for name in going:
                with naming(name):
                    self.runs[name].step()
            self._estimates = self._behind()

    def _behind(self) -> Mapping[str, Estimate]:
        """The estimate furthest from its target, with what is needed counted over all runs."""
        worst, most, needed = {}, 0.0, 0.0
        for name, run in self.runs.items():
            verdict, growth = run.verdict, 1.0
            for label, each in () if run.stopped else verdict.estimates.items():
                factor = each.needed / verdict.observations if each.needed else math.inf
                if not each.converged and factor > most:
                    worst, most = {label if name == ALONE else f"{name}: {label}": each}, factor
                growth = max(growth, factor if each.needed else 1.0)
            needed += growth * run.state.observations
        return {k: evolve(v, needed=v.needed and round(needed)) for k, v in worst.items()}

    def _tick(self) -> None:
        if self._checkpoint:
            self._checkpoint.save_now_and_then(self._resumable)
        self._show(self.observations, self._estimates, self.status)

    def _resumable(self) -> dict[Any, State]:
        return {name: run.resumable for name, run in self.runs.items()}

    def _close(self) -> None:
        if self._shared:
            self._shared.pool.close()
        if self._checkpoint and (failure := self._checkpoint.save(self._resumable())):
            for run in self.runs.values():
                run.notes.append(failure)


@contextmanager
def naming(name: Hashable) -> Iterator[None]:
    """Tell in an error which of several runs it is about."""
    try:
        yield
    except Exception as error:
        if name != ALONE:
            error.add_note(f"In the scenario {name!r}")
        raise


def drive(source: Source, metrics: Metrics, options: Options, *, to_end: bool = False) -> Any:
    """Run a source until the rule stops it or, with `to_end`, until it has no more rows.

    Returns a `Result`, or `Results` if the options have ``by``.
    """
    session = Session(options)
    return session.conduct(session.finish, session.open(source, metrics, live=not to_end).result)
