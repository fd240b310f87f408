"""Checks on one long run: has it shown all that the model does?"""

from __future__ import annotations

from ..._estimators.evidence import Batches, Memory, Residue, Witness
from ..._result import Reason
from .base import Case, Check


class ManyValues(Check[Batches]):
    """No test can find a slow part of a model in a run much shorter than that part's time.

    So a run that can go on does, to a length that costs most simulators under a second.
    """

    reads = Batches
    floor = True
    OBSERVATIONS = 32_000
    VALUES, FINISHED = 1000, 200
    """For a variable that few of the observations have; and for data that has ended."""

    def shortfall(self, seen: Batches, case: Case) -> float:
        options, asked = case.options, case.options.min_observations
        if asked:
            length, values = asked / max(case.observations, 1), min(asked, self.FINISHED)
        elif case.live:
            length = self.OBSERVATIONS / max(seen.observations, 1)
            values = self.VALUES
        else:
            length, values = 0, self.FINISHED
        batches = min(options.min_tours or 0, 256) / seen.count
        return max(length, values / seen.values, batches if batches > 1 else 0)

    def stride(self, shortfall: float, case: Case) -> float:
        return shortfall

    def sentence(self, seen: Batches, case: Case) -> str:
        said = f"too few observations ({case.observations:,}) to trust an interval"
        if case.live and not case.options.min_observations:
            said += " (if you know that nothing in the model is slow, give min_observations)"
        return said


class Drift(Check[Memory]):
    """A series that rises or falls throughout has no one mean."""

    reads = Memory
    foresees = False
    PLAIN, STEADY = 0.8, 0.97
    """Sixteen independent stretches have a rank correlation of 0.8 once in 3,000 runs."""
    LONG = 10**5

    def shortfall(self, seen: Memory, case: Case) -> float:
        return 2 if abs(seen.drift) > self.PLAIN else 0

    def sentence(self, seen: Memory, case: Case) -> str:
        if case.plan.stable:
            return "still drifting from its start, so the run must be far longer"
        return (
            f"it keeps {'rising' if seen.drift > 0 else 'falling'}, so it has no steady state or "
            "has not reached it; check for overload or a trend, or set a longer warmup"
        )

    def ending(self, seen: Memory, case: Case) -> Reason | None:
        return "not_stationary" if abs(seen.drift) > self.PLAIN else None

    def futile(self, seen: Memory, case: Case) -> bool:
        long = case.observations - case.options.fixed_warmup >= self.LONG
        return long and abs(seen.drift) > self.STEADY and not case.plan.stable


class OneRegime(Check[Batches]):
    """What looks like a warm-up may be a night, which will come again.

    So the run must stay put for many times as long. Finished data that plainly settles needs less.
    """

    reads = Batches
    TIMES, SETTLING = 10, 3

    def shortfall(self, seen: Batches, case: Case) -> float:
        times = self.TIMES if case.live or seen.abrupt else self.SETTLING
        return times * seen.dropped / seen.observations

    def sentence(self, seen: Batches, case: Case) -> str:
        return (
            f"its first {seen.dropped:,.0f} observations differ from the rest, and the run is too "
            "short to tell whether they would come again; give cycle if they do, or warmup if not"
        )


class CorrelationTimes(Check[Memory]):
    """A variance needs many independent stretches, and more if it comes from rare long ones."""

    reads = Memory
    SYMMETRIC, SKEWED = 56, 235

    def shortfall(self, seen: Memory, case: Case) -> float:
        wanted = self.SYMMETRIC + (self.SKEWED - self.SYMMETRIC) * seen.skew
        batches = min(case.options.min_tours or 0, 256)
        return max(wanted / seen.fewest_times, 4 * batches / seen.times)

    def sentence(self, seen: Memory, case: Case) -> str:
        if self.futile(seen, case):
            return "it wanders ever further, so it seems to have no steady state"
        return "the run is too short for its correlation, so its interval is only a guess"

    def ending(self, seen: Memory, case: Case) -> Reason | None:
        return "not_stationary" if self.futile(seen, case) else None

    def futile(self, seen: Memory, case: Case) -> bool:
        """Correlation that keeps pace with a very long run, as in a random walk."""
        return case.waited >= 5 and seen.times < 14 and not case.plan.stable


class SlowState(Check[Witness]):
    """Noise can hide the slow state of a model in a metric, but not in the number present."""

    reads = Witness
    TIMES = 56

    def shortfall(self, seen: Witness, case: Case) -> float:
        return self.TIMES / seen.memory.fewest_times

    def sentence(self, seen: Witness, case: Case) -> str:
        return "the model's state changes so slowly that the run has seen too little of it"

    def ending(self, seen: Witness, case: Case) -> Reason | None:
        return Drift().ending(seen.memory, case)

    def futile(self, seen: Witness, case: Case) -> bool:
        return Drift().futile(seen.memory, case)


class SlowResidue(Check[Residue]):
    """Controls can strip the fast noise off a slow part that they do not touch."""

    reads = Residue
    TIMES = 32

    def shortfall(self, seen: Residue, case: Case) -> float:
        return self.TIMES / seen.memory.fewest_times

    def sentence(self, seen: Residue, case: Case) -> str:
        return "the run is too short for the correlation that its controls leave"


class LongMemory(Check[Memory]):
    """If correlation fades as a power of the lag, batches of any length understate the error.

    The interval is widened for that, but by an extrapolation that a high power makes unsafe.
    """

    reads = Memory
    foresees = False
    POWER = 0.55

    def shortfall(self, seen: Memory, case: Case) -> float:
        doubtful = seen.spectrum.power > self.POWER or case.half_width > case.target
        return 1.5 if seen.spectrum.plain and doubtful and not case.plan.stable else 0

    def sentence(self, seen: Memory, case: Case) -> str:
        return (
            "its correlation has not died out at any scale in the run; if that is long memory, one "
            "run gains precision very slowly, so use independent replications"
        )

    def futile(self, seen: Memory, case: Case) -> bool:
        return case.waited >= (5 if case.growth(case.half_width) > 4 else 20)


class Carriers(Check[Memory]):
    """A variance that comes from one or two batches is one or two events, not an estimate."""

    reads = Memory
    LEAST = 4

    def shortfall(self, seen: Memory, case: Case) -> float:
        return self.LEAST / seen.carriers if seen.carriers < self.LEAST else 0

    def sentence(self, seen: Memory, case: Case) -> str:
        return "nearly all its variation comes from a few stretches of the run"
