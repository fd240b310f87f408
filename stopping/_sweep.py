"""`stopping.sweep`: several scenarios, side by side."""

from __future__ import annotations

import math
import reprlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, Unpack

from attrs import evolve

from ._driver import Session
from ._driver.loop import jointly
from ._driver.session import naming
from ._driver.state import warn_if_short
from ._result import Reason, Result, Results
from ._rule import Keywords, Metrics, Options
from .protocol import Source


def sweep(
    scenarios: Mapping[Any, Source], metrics: Metrics = None, **options: Unpack[Keywords]
) -> Results:
    """Run each of several scenarios to its own target, with the options of `stopping.run`.

    They share their random numbers, the workers, ``max_seconds`` and one checkpoint;
    ``max_observations`` is for each. With ``by``, a key is a tuple of the name and the group.

    Args:
        scenarios: A source for each name. A name is text, a number, or a tuple of those.
    """
    settings = Options(**options)
    if not isinstance(scenarios, Mapping):
        raise TypeError(f"scenarios must map names to sources, not {reprlib.repr(scenarios)}")
    if not scenarios:
        raise ValueError("scenarios is empty; name at least one")
    session, own = Session(settings, common=True), jointly(settings, len(scenarios))
    for name, source in scenarios.items():
        with naming(name):
            session.open(source, metrics, name=name, options=own)
    by = settings.request(None).by

    def report(reason: Reason | None) -> Results:
        results: dict[Any, Result] = {}
        outcomes = {name: run.result(reason) for name, run in session.runs.items()}
        notes = list(_twins(outcomes))
        for name, found in outcomes.items():
            if isinstance(found, Result):
                results[name] = found
                continue
            results |= {(name, *(k if len(by) > 1 else [k])): each for k, each in found.items()}
            notes += [f"{name}: {note}" for note in found.notes]
        confidence = float(settings.confidence)
        results = {key: evolve(each, confidence=confidence) for key, each in results.items()}
        return Results(results, by=("scenario", *by), notes=notes)

    results = session.conduct(session.finish, report)
    warn_if_short(results)
    return results


def _twins(outcomes: Mapping[Any, Result | Results]) -> Iterator[str]:
    """With common random numbers, scenarios that are one and the same give the same digits."""
    alike = defaultdict(list)
    for name, found in outcomes.items():
        results = [found] if isinstance(found, Result) else found.values()
        estimates = [each for result in results for each in result.values()]
        if any(0 < each.standard_error < math.inf for each in estimates):
            alike[tuple(repr((each.value, each.standard_error)) for each in estimates)].append(name)
    for names in alike.values():
        if len(names) > 1:
            yield (
                f"{'Warning: t' if len(names) == len(outcomes) else 'T'}he scenarios "
                f"{reprlib.repr(names)} gave the very same output. If they should differ: a lambda "
                "made in a loop sees only the loop's last value, so use functools.partial."
            )
