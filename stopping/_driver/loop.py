"""The one driver loop, a round at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Generator, Mapping
from contextlib import closing, nullcontext

from attrs import evolve, frozen

from .._accumulators import Binder
from .._result import Reason, Result, Results
from .._rule import Options, Rule, Verdict, replications, witnesses
from ..metrics import Metric
from ..protocol import Plan, Request, Source
from . import schedule
from .deadline import Abandoned, Deadline
from .groups import UNKNOWN, WHOLE, Key, check_count, unknown_variable
from .pool import Pool
from .state import State, report
from .work import Job


def planned(source: Source, request: Request) -> Plan:
    if isinstance(source, type) or not isinstance(source, Source):
        raise TypeError(
            f"cannot run a {type(source).__name__}: wrap a function in stopping.Replications or "
            "stopping.Tours, a series in stopping.Stream and a SimPy, Ciw or salabim model in one "
            "of stopping.adapters, or pass finished output to analyze"
        )
    return source.plan(request)


def binder(plan: Plan, request: Request) -> Binder:
    def bind(variables: Collection[str]) -> Mapping[str, Metric]:
        metrics = request.resolve(variables) if plan.metrics is None else plan.metrics
        if request.metrics is None:
            metrics = {k: v for k, v in metrics.items() if k not in request.by}
        return {**metrics, **witnesses(plan)}

    return bind


@frozen
class Shared:
    """What a run has in common with the others of its session."""

    pool: Pool
    deadline: Deadline
    tick: Callable[[], None]
    """To be called after each piece of work."""


class Run:
    """A run in progress. `state` is only ever replaced whole, so it is always fit to report.

    Before its first step, `continues` says whether the state that it was given is to be kept.
    """

    def __init__(
        self,
        rule: Rule,
        job: Job,
        state: State,
        shared: Shared,
        continues: Callable[[], bool] | None = None,
    ) -> None:
        self.rule, self.state, self.resumable = rule, state, state
        self.cut: Reason | None = None
        """Why the run can go no further."""
        self.unstable: str | None = None
        self.notes: list[str] = []
        self._job, self._shared, self._continues = job, shared, continues
        self._between_rounds = False
        self._verdicts: dict[Key, Verdict] = {}

    @property
    def verdicts(self) -> Mapping[Key, Verdict]:
        """How things stand, by group. The one key of a run without groups is `WHOLE`."""
        if not self._verdicts:
            rule, parts = self._judging()
            self._verdicts = rule.judge_each({key: part.summaries for key, part in parts.items()})
        return self._verdicts

    @property
    def verdict(self) -> Verdict:
        """How things stand, in the group that is furthest behind."""
        return max(self.verdicts.values(), key=lambda each: (not each.reason, each.growth))

    @property
    def stopped(self) -> bool:
        """It can go no further, or the rule sees no cause to."""
        heeded = self._between_rounds and self.rule.live and not self.unstable
        return bool(self.cut or (heeded and self.verdict.reason))

    def step(self, end: int | None = None) -> None:
        """Do a round, as long as the rule thinks fit or else up to the position `end`."""
        if self.cut:
            return
        state, plan = self.state, self.rule.plan
        if self._between_rounds:
            if end is None:
                following = schedule.next_round(state, self.rule, self.verdict)
                controls = any(each.worth_controls for each in self.verdicts.values())
                following = evolve(following, controls=controls)
            else:
                verdict = self.verdict if len(plan.strata) > 1 else None
                following = schedule.round_to(end, state, plan, verdict)
            state = evolve(state.noting_each(self._verdicts), round=following)
        self.state, self._between_rounds, self._verdicts = state, False, {}
        self.cut = self._rest_of_round()
        self._between_rounds, self._verdicts = True, {}

    def advance(self, position: float) -> None:
        """Go on to at least so many replications, or observations, whatever the rule says."""
        while not self.cut and (not self._between_rounds or self.state.position < position):
            # Strata and the slopes of controls are learnt from one round for the next.
            self.step(min(math.ceil(position), 4 * self.state.position))

    def result(self, reason: Reason | None = None) -> Result | Results:
        """What is known now. If it falls short, that is for `reason`, or else the run's own."""
        if reason != "decided":
            reason = self.cut or (None if self.stopped else reason)
        (rule, parts), results = self._judging(), {}
        for key, part in parts.items():
            result = report(part, rule, self._ended(self.verdicts[key], reason), self.notes)
            results[key] = evolve(
                result,
                confidence=float(self.rule.options.confidence),
                seed=self.state.seed if rule.plan.seeded else None,
            )
        if not self._job.by:
            return results[WHOLE]
        notes = list(replications.notes(rule, {}, self.state.summaries))
        if WHOLE in results:  # No group was found.
            notes = list(results.pop(WHOLE).notes)
        if self.state.has_ungrouped_values:
            names = " or ".join(map(repr, self._job.by))
            notes.append(f"Some rows had no value of {names}, and are in no group.")
        return Results(results, by=self._job.by, notes=notes)

    def _ended(self, verdict: Verdict, reason: Reason | None) -> Verdict:
        if reason or not verdict.reason:
            verdict = verdict.ended(reason or "exhausted")
        unsettled = self.unstable and reason not in ("interrupted", "decided")
        return evolve(verdict, reason="not_stationary") if unsettled else verdict

    def _judging(self) -> tuple[Rule, dict[Key, State]]:
        """The rule as things stand, and what it is to judge."""
        rule, parts = self.rule, self.state.parts(one_path=self.rule.plan.method == "batch_means")
        if self.unstable:
            rule = evolve(rule, plan=evolve(rule.plan, doubt=self.unstable))
        if self.cut == "exhausted":
            rule = evolve(rule, live=False)
        if len(parts) > 1:
            rule = evolve(rule, options=jointly(rule.options, len(parts)))
        return rule, parts

    def _rest_of_round(self) -> Reason | None:
        plan = self.rule.plan
        work = self._along_path() if plan.sequential else self._in_chunks()
        watched = nullcontext() if plan.compiled or plan.sequential else self._shared.deadline
        try:
            with closing(work), watched:
                self._vet()
                for reason in work:
                    self._check_groups()
                    if reason:
                        return reason
                    self._shared.tick()
        except Abandoned:
            return "budget"
        return None

    def _check_groups(self) -> None:
        """Refuse too many, and after a fair try none at all: the name is likely mistyped."""
        state, by = self.state, self._job.by
        check_count(count := len(state.groups.keys() - {UNKNOWN}), by)
        runs = state.tours if self.rule.plan.method == "independent" else 0
        if by and not count and (runs >= 60 or state.observations >= 10**4):
            raise unknown_variable(by, state.summaries[0].variables)

    def _vet(self) -> None:
        """What was stored is not reported until the model is known to be the same."""
        if self._continues:
            self.state = schedule.first_state(self.rule, self.state.seed)
            self.state = self.resumable = self.resumable if self._continues() else self.state
            self._continues = None

    def _in_chunks(self) -> Generator[Reason | None, None, None]:
        """Merge independent chunks, yielding after each a reason to stop, if there is one."""
        if self._spent():
            yield "budget"
        if self._job.common:
            this = schedule.on_grid(self.state.round, self.rule.plan)
            self.state = evolve(self.state, round=this)
        chunks = schedule.chunks(self.state, self.rule, common=self._job.common)
        with closing(self._shared.pool.map(self._job, chunks)) as finished:
            for chunk, summaries in finished:
                self.state = evolve(self.state.adding(summaries), position=chunk.start + chunk.size)
                if not sum(summary.observations for summary in summaries[WHOLE]):
                    yield "exhausted"
                if chunk.clipped or any(summary.unfinished for summary in summaries[WHOLE]):
                    yield "budget"
                self.resumable = self.state
                yield "budget" if self._spent() else None

    def _along_path(self) -> Generator[Reason | None, None, None]:
        """Likewise along one sample path, where whatever came before an error is kept."""
        rule, plan, job = self.rule, self.rule.plan, self._job
        while (old := self.state).position < old.round.end:
            if self._spent():
                yield "budget"
            wanted = min(old.round.end - old.position, plan.max_chunk)
            size = math.ceil(min(wanted, rule.max_observations - old.position))
            order = job.order(job.generator(old.position), size, old.position, old.round)
            parts = {WHOLE: old, **old.groups}
            splitter = job.splitter({key: part.summaries[0] for key, part in parts.items()})
            block = unstable = None
            try:
                for block in plan.draw(evolve(order, state=old.path)):
                    splitter.add(block)
                    self.notes.extend(block.notes)
                    unstable = block.unstable or unstable
                    self.unstable = unstable or self.unstable
                    if self._shared.deadline.passed():
                        raise Abandoned
            finally:
                new = old.holding({key: (each,) for key, each in splitter.summaries().items()})
                path = None if block is None else block.state
                self.state = evolve(new, position=new.observations, path=path)
            if block is None:
                yield "budget" if self._shared.deadline.passed() else "exhausted"
            self.unstable = unstable
            if size == wanted:
                self.resumable = self.state
            yield None

    def _spent(self) -> bool:
        state = self.state
        budget = self.rule.budget(state.observations, state.tours)
        return self._shared.deadline.passed() or state.observations >= budget


def jointly(options: Options, count: int) -> Options:
    """With ``joint``, the level at which so many results all hold together (Bonferroni)."""
    if not options.joint:
        return options
    return evolve(options, confidence=1 - (1 - options.confidence) / count)
