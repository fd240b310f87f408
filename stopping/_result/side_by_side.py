"""What the one table of several results says."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import content
from .content import Columns, Table
from .spelling import printable

if TYPE_CHECKING:
    from .records import Result
    from .scenarios import Results

MOST_NAMED = 5


def table(results: Results) -> Table:
    """The rows of one metric are together, since they are what a reader compares."""
    place = {label: index for index, label in enumerate(labels(results))}
    rows = [(label, name(key)) for key, result in results.items() for label in result]
    order = sorted(range(len(rows)), key=lambda row: place[rows[row][0]])

    def stacked(parts: list[Columns]) -> Columns:
        whole: Columns = {heading: [] for part in parts for heading in part}
        for part, result in zip(parts, results.values(), strict=True):
            for heading, cells in whole.items():
                cells += part.get(heading, [""] * len(result))
        return {heading: [cells[row] for row in order] for heading, cells in whole.items()}

    names = {"metric": [printable(rows[row][0]) for row in order]}
    names[heading(results)] = [rows[row][1] for row in order]
    answers = stacked([content.answers(result) for result in results.values()])
    details = stacked([content.details(result) for result in results.values()])
    needed = {heading: cells for heading, cells in details.items() if "needed" in heading}
    return Table(headline(results), names, answers, content.filled(needed), list(_remarks(results)))


def labels(results: Results) -> list[str]:
    return list(dict.fromkeys(label for result in results.values() for label in result))


def name(key: Any) -> str:
    return printable(", ".join(map(str, key)) if isinstance(key, tuple) else str(key))


def heading(results: Results) -> str:
    joined = printable(", ".join(results.by))
    return f"by {joined}" if joined == "metric" else joined


def headline(results: Results) -> str:
    kind = "scenario" if results.by == ("scenario",) else "group"
    among = content.count(len(results), kind, f"{kind}s")
    if results.converged:
        return f"Target met in {'all ' * (len(results) > 2)}{among}."
    if not (short := sum(map(fell_short, results.values()))):
        return f"Results of {among}."
    return f"Target not met in {short:,} of {among}."


def fell_short(result: Result) -> bool:
    return result.reason not in ("precision", "decided")


def _remarks(results: Results) -> Iterator[str]:
    """Each sentence is given once, after the keys that it is true of unless that is all."""
    yield from _methods(results)
    keys: dict[str, list[Any]] = {}
    for key, result in results.items():
        ending = [f"{content.ENDINGS[result.reason]}."] * fell_short(result)
        for note in dict.fromkeys([*ending, *result.notes]):
            keys.setdefault(printable(note), []).append(key)
    for note, some in keys.items():
        yield note if len(some) == len(results) else f"{_listed(results, some)}: {note}"
    yield from map(printable, results.notes)


def _methods(results: Results) -> Iterator[str]:
    for method, _, unit in dict.fromkeys(map(content.method_of, results.values())):
        some = [each for each in results.values() if content.method_of(each)[0] == method]
        facts = [f"{_span([each.tours for each in some])} {unit}"]
        if any(each.observations != each.tours for each in some):
            facts.append(f"{_span([each.observations for each in some])} observations")
        if any(each.warmup for each in some):
            dropped = _span([each.warmup for each in some])
            facts.append(f"{dropped}{' of each' * (unit == 'replications')} dropped as warm-up")
        if len(seeds := {each.seed for each in some}) == 1 and None not in seeds:
            facts.append(f"seed {seeds.pop()}")
        yield f"{method}: {', '.join(facts)}."


def _span(counts: list[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def _listed(results: Results, keys: list[Any]) -> str:
    names = [f"({name(key)})" if isinstance(key, tuple) else name(key) for key in keys]
    rest = f" and {len(keys) - MOST_NAMED:,} more" if len(keys) > MOST_NAMED else ""
    lead = "" if results.by == ("scenario",) else f"{heading(results)} = "
    return f"{lead}{', '.join(names[:MOST_NAMED])}{rest}"
