"""`stopping.check`, and `stopping.fewest`, which searches with the same test."""

from __future__ import annotations

import bisect
import itertools
import numbers
import reprlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, Unpack

from .._rule import Keywords
from ..protocol import Source
from .conclusion import Conclusion, listed
from .decision import Decision
from .inquiry import Inquiry, grown
from .report import conclude
from .requirement import Requirements, Within
from .scenario import Scenario

GLANCE = 20_000
"""The observations of a steady state that may steer the search before the rule trusts them."""
STEERING = 1.6
"""A bound that holds at every look, shortened by this factor, is about an ordinary interval's."""
NEAR, LONGEST = 2**10, 10**6
"""How many candidates to search before any later ones, and the most to take from an iterator."""
_FALLING = (
    "The candidates fall, and later ones are taken to do no worse. If less is worse, as with "
    "servers, list them from the least up."
)


def check(
    source: Source, require: Requirements, *, within: Within = None, **options: Unpack[Keywords]
) -> Decision:
    """Simulate until it is known whether a source meets the requirements.

    The `answer` is True or False. With probability `confidence` it is right, unless a true value
    is within `within` of its threshold. It is None if the run ended undecided.

    Args:
        require: Such as ``"P(wait <= 20) >= 0.8"``, or a list. With ``by``, for every group.
        within: The difference too small to matter, as a number or a mapping by metric. By
            default, 1% of each threshold.
        options: Those of `stopping.run`, less ``rtol`` and ``atol``.
    """
    inquiry = Inquiry(require, within, options)

    def decide() -> Conclusion:
        scenario = inquiry.open("model", lambda: source, inquiry.risk)
        if inquiry.settle(scenario):
            return Conclusion(True, f"Yes, it meets {listed(inquiry.limits)}", [scenario])
        failed = [each for (_, each), met in scenario.settled.items() if not met]
        return Conclusion(False, f"No, it fails {listed(failed or inquiry.limits)}", [scenario])

    return conclude(inquiry, decide)


def fewest(
    build: Callable[[Any], Source],
    candidates: Iterable[Any],
    require: Requirements,
    *,
    within: Within = None,
    **options: Unpack[Keywords],
) -> Decision:
    """Find the first candidate that meets the requirements, given that later ones do no worse.

    The `answer` is that candidate, in the sense of `check`, or None if there is none or the
    search ended undecided. A candidate that has no steady state fails.

    Args:
        build: Makes the source for a candidate, as ``lambda n: Queue(calls, handling, n)`` does.
        candidates: In order, such as ``range(1, 500)``. Only a few of them are simulated.
        require, within, options: As for `check`. ``max_observations`` counts all the runs.
    """
    if not callable(build):
        raise TypeError(f"build must be a function of the candidate, not {reprlib.repr(build)}")
    inquiry = Inquiry(require, within, options, kind="candidate")
    return conclude(inquiry, _Search(inquiry, build, _sequence(candidates)).decide)


class _Search:
    """Bisection. A glance is enough to steer it; only the two at the edge are settled."""

    def __init__(
        self, inquiry: Inquiry, build: Callable[[Any], Source], candidates: Sequence[Any]
    ) -> None:
        self._inquiry, self._build, self._candidates = inquiry, build, candidates
        self._risks = _shares(inquiry.risk, min(len(candidates), NEAR).bit_length())

    def decide(self) -> Conclusion:
        count, goal = len(self._candidates), listed(self._inquiry.limits)
        while True:
            end = NEAR
            while end < count and not self._seems_met(end):
                end *= 4
            first = bisect.bisect_left(range(min(end, count)), True, key=self._seems_met)
            edge = {index: self._at(index) for index in (first, first - 1) if 0 <= index < count}
            if all(self._inquiry.settle(each) == (index == first) for index, each in edge.items()):
                break
        if first == count:
            claim = f"No candidate up to {self._candidates[-1]} meets {goal}"
            notes = self._cautions() or list(self._worsening(edge[count - 1]))
            return Conclusion(None, claim, list(edge.values()), notes=notes)
        answer = self._candidates[first]
        claim, notes = f"{answer} is the first to meet {goal}", [] if first else self._cautions()
        return Conclusion(answer, claim, list(edge.values()), notes=notes)

    def _cautions(self) -> list[str]:
        """Candidates in the wrong order send the search to one end or the other."""
        first, last = self._candidates[0], self._candidates[-1]
        numeric = all(isinstance(each, numbers.Real) for each in (first, last))
        return [_FALLING] if numeric and last < first else []

    def _worsening(self, last: Scenario) -> Iterator[str]:
        """A requirement that later candidates fail by more sends the search the wrong way."""
        tried = (each for each in self._inquiry.scenarios.values() if each.readings())
        earliest = min(tried, key=lambda each: each.place, default=last)
        for (group, limit), met in last.settled.items():
            if met or group not in earliest.run.verdicts:
                continue
            early, late = (
                each.reading(limit.metric, group).bounds(4.0) for each in (earliest, last)
            )
            if late[0] > early[1] if limit.sign > 0 else late[1] < early[0]:
                yield (
                    f"But {last.name} does worse than {earliest.name} at {limit}, though later "
                    "candidates are taken to do no worse. So one that was not tried may meet it."
                )
                return

    def _seems_met(self, index: int) -> bool:
        scenario = self._at(index)
        self._inquiry.session.status = (
            1 - 0.8 ** len(self._inquiry.scenarios),
            f"trying {scenario.name}",
        )
        while scenario.met is None and not _plain(scenario):
            self._inquiry.advance({scenario: grown(scenario, scenario.growth)})
        return scenario.leans_met

    def _at(self, index: int) -> Scenario:
        candidate, inquiry = self._candidates[index], self._inquiry
        name = candidate if isinstance(candidate, Hashable) else str(candidate)
        if name not in inquiry.scenarios:
            inquiry.open(name, lambda: self._build(candidate), next(self._risks), place=index)
        return inquiry.scenarios[name]


def _plain(scenario: Scenario) -> bool:
    """Enough to steer by. A wrong turn costs only time, since the edge is settled in full."""
    run = scenario.run
    begun = run.rule.plan.method == "independent" or run.state.observations >= GLANCE
    varied = any(each.fit.varied for each in scenario.readings())
    return begun and (scenario.reach <= STEERING or (scenario.size > 0 and not varied))


def _shares(risk: float, expected: int) -> Iterator[float]:
    """Parts of the risk that sum to it, for the candidates in the order that they are tried.

    Each step of a bisection is twice as likely as the last to meet the close call, which is where
    the cost lies. A fifth is kept for when the search must turn back.
    """
    yield from (0.8 * risk * 2**step / (2**expected - 1) for step in range(expected))
    for tried in itertools.count(expected):
        yield 0.2 * risk * expected / (tried * (tried + 1))


def _sequence(candidates: Iterable[Any]) -> Sequence[Any]:
    if isinstance(candidates, str | set | frozenset) or not isinstance(candidates, Iterable):
        raise TypeError(
            f"candidates must be in order, as in range(1, 50), not {reprlib.repr(candidates)}"
        )
    if not isinstance(candidates, Sequence):
        given = candidates.tolist() if hasattr(candidates, "tolist") else candidates
        if len(candidates := list(itertools.islice(given, LONGEST))) == LONGEST:
            raise ValueError("the candidates seem to have no end; give a range")
    if not candidates:
        raise ValueError("there are no candidates")
    return candidates
