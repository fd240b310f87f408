"""`stopping.sweep`: several scenarios, side by side."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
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
        notes: list[str] = []
        for name, run in session.runs.items():
            found = run.result(reason)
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
