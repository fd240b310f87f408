"""The one driver loop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from attrs import evolve

from .._accumulators import Binder, Collector, Summary
from .._result import Estimate, Interrupted, Reason, Result
from .._rule import Metrics, Options, Rule, Verdict
from ..protocol import Order, Plan, Request, Source
from . import schedule
from .checkpoint import Checkpoint
from .pool import Pool
from .progress import progress_bar
from .state import State, report, warn
from .watchdog import watchdog
from .work import Abandoned, Job, generator


def drive(source: Source, metrics: Metrics, options: Options, *, to_end: bool = False) -> Result:
    """Run a source until the rule stops it or, with `to_end`, until it has no more rows."""
    request = options.request(metrics)
    plan = planned(source, request)
    if plan.metrics is not None:
        options.tolerances(plan.metrics)
    return pursue(Rule(plan, options, live=not to_end), request, binder(plan, request))


def planned(source: Source, request: Request) -> Plan:
    if isinstance(source, type) or not isinstance(source, Source):
        raise TypeError(
            f"cannot run a {type(source).__name__}: wrap a function in stopping.Replications or "
            "stopping.Tours and a series in stopping.Stream, or pass finished output to analyze"
        )
    return source.plan(request)


def binder(plan: Plan, request: Request) -> Binder:
    metrics = plan.metrics
    return request.resolve if metrics is None else lambda variables: metrics


def pursue(rule: Rule, request: Request, bind: Binder) -> Result:
    run = _Run(rule, request, bind)
    try:
        with progress_bar(rule.options.progress) as show:
            verdict = run.until_stopped(show)
    except KeyboardInterrupt:
        raise Interrupted(run.finish(run.ended("interrupted"))) from None
    except Exception as error:
        with suppress(Exception):  # The model's own error matters more than any of ours.
            error.result = run.finish(run.ended("interrupted"))  # type: ignore[attr-defined]
            if run.state.observations:
                error.add_note("The partial result is this exception's .result")
        raise
    return run.finish(verdict)


class _Run:
    """A run in progress. `state` is only ever replaced whole, so it is always fit to report."""

    def __init__(self, rule: Rule, request: Request, bind: Binder) -> None:
        self.rule, self.bind, self.notes = rule, bind, list[str]()
        self.unstable: str | None = None
        plan, options = rule.plan, rule.options
        empty = (Summary(),) * len(plan.strata)
        fresh = State(options.seed(), empty, schedule.first_round(rule))
        self.checkpoint = Checkpoint.of_run(rule, request)
        self.state = self.checkpoint.start(fresh) if self.checkpoint else fresh
        self.resumable = self.state
        self.deadline = time.monotonic() + rule.max_seconds
        if plan.sequential and (options.workers > 1 or options.executor):
            self.notes.append("One long run cannot be split between workers, so it used one.")
            warn(self.notes[-1])

    def until_stopped(self, show: Callable[[int, Mapping[str, Estimate]], None]) -> Verdict:
        rule, plan = self.rule, self.rule.plan
        job = Job(plan, self.bind, self.state.seed, not rule.options.classical, rule.patience)
        pool = None if plan.sequential else Pool(job, rule.options, self._late)
        estimates: Mapping[str, Estimate] = {}
        try:
            with watchdog(math.inf if plan.compiled or not pool else rule.max_seconds + 0.5):
                while True:
                    for reason in self._rest_of_round(pool) if pool else self._rest_of_path():
                        if reason:
                            return self.ended(reason)
                        self._keep()
                        show(self.state.observations, estimates)
                    verdict = self._wary_rule().judge(self.state.summaries)
                    if verdict.reason and rule.live and not self.unstable:
                        return verdict
                    estimates, state = verdict.estimates, self.state.noting(verdict)
                    self.state = evolve(state, round=schedule.next_round(state, rule, verdict))
        except Abandoned:
            return self.ended("budget")
        finally:
            if pool:
                pool.close()

    def ended(self, reason: Reason) -> Verdict:
        verdict = self._wary_rule().judge(self.state.summaries).ended(reason)
        unsettled = self.unstable and reason != "interrupted"
        return evolve(verdict, reason="not_stationary") if unsettled else verdict

    def finish(self, verdict: Verdict) -> Result:
        if self.checkpoint:
            self.notes.extend(self.checkpoint.finish(self.resumable))
        seed = self.state.seed if self.rule.plan.seeded else None
        return report(evolve(self.state, seed=seed), self._wary_rule(), verdict, self.notes)

    def _wary_rule(self) -> Rule:
        """The rule, doubting every interval while the source says that it is unstable."""
        rule = self.rule
        return evolve(rule, plan=evolve(rule.plan, doubt=self.unstable)) if self.unstable else rule

    def _rest_of_round(self, pool: Pool) -> Iterator[Reason | None]:
        """Merge independent chunks, yielding after each a reason to stop, if there is one."""
        if self._spent():
            yield "budget"
        for chunk, summaries in pool.map(schedule.chunks(self.state, self.rule)):
            old = self.state
            merged = tuple(map(Summary.merge, old.summaries, summaries))
            self.state = evolve(old, summaries=merged, position=chunk.start + chunk.size)
            if not sum(summary.observations for summary in summaries):
                yield "exhausted"
            if chunk.clipped or any(summary.unfinished for summary in summaries):
                yield "budget"
            self.resumable = self.state
            yield "budget" if self._spent() else None

    def _rest_of_path(self) -> Iterator[Reason | None]:
        """Likewise along one sample path, where whatever came before an error is kept."""
        rule, plan = self.rule, self.rule.plan
        while (old := self.state).position < old.round.end:
            if self._spent():
                yield "budget"
            wanted = min(old.round.end - old.position, plan.max_chunk)
            size = math.ceil(min(wanted, rule.max_observations - old.position))
            order = Order(
                generator(old.seed, old.position), size, state=old.path, start=old.position
            )
            collector = Collector(
                self.bind, plan.method, old.summaries[0], warmup=rule.options.warmup or 0
            )
            block = unstable = None
            try:
                for block in plan.draw(order):
                    collector.add(block)
                    self.notes.extend(block.notes)
                    unstable = block.unstable or unstable
                    self.unstable = unstable or self.unstable
                    if self._late():
                        raise Abandoned
            finally:
                summary, path = collector.summary(), None if block is None else block.state
                self.state = evolve(
                    old, summaries=(summary,), position=summary.observations, path=path
                )
            if block is not None:
                self.unstable = unstable
            if size == wanted:
                self.resumable = self.state
            yield None if block is not None else "budget" if self._late() else "exhausted"

    def _keep(self) -> None:
        if self.checkpoint:
            self.checkpoint.save_now_and_then(self.resumable)

    def _late(self) -> bool:
        return time.monotonic() > self.deadline

    def _spent(self) -> bool:
        return self._late() or self.state.observations >= self.rule.max_observations
