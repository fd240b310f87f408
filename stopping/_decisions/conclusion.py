"""How a procedure ends: with an answer, or without one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import field, frozen

from .._result import Reason
from .decision import Outcome
from .scenario import Scenario

MOST_NAMED = 5


@frozen
class Conclusion:
    answer: Any
    claim: str
    """The answer in words, as the start of a sentence."""
    deciding: Sequence[Scenario]
    """Those whose requirements the answer rests on."""
    ranks: Mapping[Scenario, Outcome] = field(factory=dict)
    notes: Sequence[str] = ()


class Undecided(Exception):
    """A scenario that the decision turns on can tell no more."""

    def __init__(self, scenario: Scenario, reason: Reason) -> None:
        super().__init__(scenario.name, reason)
        self.scenario, self.reason = scenario, reason


def listed(things: Iterable[Any]) -> str:
    texts = list(dict.fromkeys(map(str, things)))
    if len(texts) > MOST_NAMED:
        texts[MOST_NAMED - 1 :] = [f"{len(texts) - MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
