"""Matching the names that a user gives to the columns of a table, and guessing at the others."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from ...metrics import Mean, Metric, parse, renamed
from .tables.cells import MISSING, is_number, label
from .tables.spellings import is_timestamp, is_value
from .tables.table import SAMPLE, Table, folded
from .tables.times import is_time_of_day

MOST_METRICS = 1000
FEW = 50
"""The most values that a column may have for its groups to be compared unasked."""
_NUMBERED = r"([ _.-]?(id|no|nr|num|number|idx|index|#))"
_REPLICATION = re.compile(
    r"((sim|simulation|model|mc|random|rng)[ _.-]?)?"
    rf"(run|rep|repl|replica|replicate|replication|repetition|seed){_NUMBERED}?|"
    rf"(sim|simulation|trial){_NUMBERED}|\[run number\]",
    re.IGNORECASE,
)
_PERHAPS = re.compile(
    rf"(sim|simulation|trial|iter|iteration|experiment|episode){_NUMBERED}?", re.I
)
_IDENTIFIER = re.compile(
    r"|unnamed: \d+|__index_level_\d+__|#|.*\bid|.*_id|id_number|(?-i:.*[a-z]I[Dd])|index|name|"
    r"scenario|tour|\[?step\]?|customer",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"t|(sim(ulation)?[ _]?)?time|timestamp|clock|arrival[ _]?(time|date)", re.I)
_MOMENT = re.compile(r"(departure|start|end)[ _]?time|.*[ _](start|end|date)", re.IGNORECASE)
_KINDS = ("scenario", "resource")


def lookup(table: Table, name: str) -> str | None:
    """The column of this name or, failing that, of this name in another case or spacing."""
    count, found = table.names.count(name), name
    if not count:
        # A header such as "# served,wait" reads as a comment that names the columns.
        spellings = folded(name), folded(name.lstrip("#%"))
        matches = [each for each in table.names if folded(each) == spellings[0]]
        matches = matches or [k for k in table.names[:1] if folded(k) == spellings[1]]
        count, found = len(matches), "".join(matches[:1])
    if count > 1:
        raise ValueError(f"{count} columns are called {name!r}; give them different names")
    return found if count else None


def find(table: Table, name: str) -> str:
    found = lookup(table, name)
    return str(parse(Mean(name), table.names)) if found is None else found


def parsed(table: Table, metric: str | Metric, events: Sequence[str] = ()) -> Metric:
    """Its variables may be spelled otherwise than the columns are, or be none of them."""
    if isinstance(metric, str):
        if lookup(table, metric) is not None:
            return Mean(metric)
        with suppress(ValueError):
            return parse(metric, table.names)
    return parse(metric, [*table.names, *events], complete=False)


def metrics_of(table: Table, metrics: Iterable[str | Metric]) -> dict[str, Metric]:
    return {str(k): renamed(parsed(table, k), lambda name: find(table, name)) for k in metrics}


def replications(table: Table, taken: Collection[str]) -> list[str]:
    """The columns that plainly number replications, the best first. Doubt is an error."""
    sure, doubtful = [], []
    for name in table.names if len(table.names) > 1 else ():
        if name in taken or not could_number(table, name):
            continue
        sample = table.sample(name)
        if _REPLICATION.fullmatch(name):
            sure.append(name)
        elif len(set(sample)) < len(sample) and all(map(is_number, sample)):
            doubtful.append(name)
    # A seed may stand beside the number of the run; either then tells them apart.
    seeds = [name for name in sure if "seed" in name.lower()]
    numbers = [name for name in sure if name not in seeds]
    settled = sure or table.traits.several_runs
    if unclear := numbers if len(numbers) > 1 else [] if settled else doubtful:
        raise ValueError(
            f"column {' or '.join(map(repr, unclear))} may number replications; give "
            f"--replication {unclear[-1]!r} (replication=) if so, "
            "or else --one-run (replication=False)"
        )
    return numbers + seeds


def could_number(table: Table, name: str) -> bool:
    """By its name, and because it is filled, and not with fractions."""
    if not (_REPLICATION.fullmatch(name) or _PERHAPS.fullmatch(name)):
        return False
    values = [label(cell, ",") for cell in _filled(table, name)]
    return bool(values) and all(isinstance(each, str) or each % 1 == 0 for each in values)


def clock(table: Table) -> str | None:
    """The column that plainly holds the model's time."""
    named = (k for k in table.names if _CLOCK.fullmatch(k) and any(map(is_value, table.sample(k))))
    return table.traits.clock or next(named, None)


def clock_pairs(table: Table, metrics: Iterable[Metric]) -> list[tuple[str, str]]:
    """Columns of times of day that one metric uses together."""

    def of_day(name: str) -> bool:
        return bool(sample := _filled(table, name)) and all(map(is_time_of_day, sample))

    clocks = (filter(of_day, each.variables) for each in metrics if len(each.variables) > 1)
    return list(dict.fromkeys(pair for each in clocks for pair in itertools.combinations(each, 2)))


def kinds(table: Table) -> list[str]:
    """Columns whose very names say that their rows do not belong together."""
    return [name for name in table.names if name.lower() in _KINDS]


def factors(table: Table, taken: Collection[str | None], *, levels: bool) -> list[str]:
    """The columns that may turn out to have few values, as the settings of a sweep do."""
    found = []
    for name in table.names[:MOST_METRICS] if len(table.names) > 1 else ():
        if name in taken or could_number(table, name) or table.names.count(name) > 1:
            continue
        values = set(sample := _filled(table, name))
        most = 12 if _is_bookkeeping(name) else FEW
        # A short table may be the first of several, and its text is no measurement.
        repeated = len(values) <= max(0.6 * len(sample), 1) or not any(map(is_value, values))
        if values and len(values) <= most and repeated and not (levels and _is_level(sample)):
            found.append(name)
    return found


def _is_level(sample: Sequence[str]) -> bool:
    """A count that goes up and down by one, which other levels follow as a matter of course."""
    counts = [int(cell) for cell in sample if cell.isdecimal() and len(cell) < 10]
    steps = [b - a for a, b in itertools.pairwise(counts) if a != b]
    return 0 in counts and max(counts) > 1 and steps.count(1) + steps.count(-1) > 0.85 * len(steps)


def measurements(table: Table, taken: Collection[str | None] = ()) -> list[str]:
    """The columns to estimate when the user names none: numbers that vary, and not ids or times."""
    outputs = table.traits.outputs
    if table.traits.sparse and outputs:
        return _few_enough(outputs)
    filled = {
        name: _filled(table, name)
        for name in (table.names if outputs is None else outputs)
        if name not in taken and not could_number(table, name)
    }
    shares = {k: _numeric_share(cells) for k, cells in filled.items()}
    numeric = [name for name, share in shares.items() if share > 0.5]
    uncounted = [k for k in numeric if not _is_setting_or_count(filled[k])]
    unnamed = [k for k in uncounted if not _IDENTIFIER.fullmatch(k)]
    measured = [k for k in unnamed if not _is_bookkeeping(k)]
    # A column that starts constant may be a rare event: keep it unless we have seen all of it.
    varying = [k for k in measured if len(set(filled[k])) > 1 or len(table.sample(k)) > SAMPLE - 11]
    single = table.names if len(table.names) == 1 else []
    if not (chosen := varying or measured or unnamed or uncounted or numeric or single):
        raise ValueError(f"none of the columns holds numbers: {table.names[:20]}")
    spoilt = [
        k for k, cells in filled.items() if k not in single and _is_spoilt(k, cells, shares[k])
    ]
    for name in spoilt[:5]:
        text = next(cell for cell in filled[name] if not is_value(cell))
        table.reading.note(f"Column {name!r} was left out, as it has text such as {text[:30]!r}.")
    return _few_enough(chosen)


def _few_enough(names: Sequence[str]) -> list[str]:
    if len(names) > MOST_METRICS:
        raise ValueError(
            f"there are {len(names):,} columns of numbers, and at most {MOST_METRICS:,} are "
            "estimated unasked; name those you want with -m (metrics=)"
        )
    return list(names)


def _filled(table: Table, name: str) -> list[str]:
    return [cell for cell in table.sample(name) if cell not in MISSING]


def _numeric_share(cells: Sequence[str]) -> float:
    amounts = sum(is_number(cell) or (is_value(cell) and not is_timestamp(cell)) for cell in cells)
    return amounts / (len(cells) or 1)


def _is_spoilt(name: str, cells: Sequence[str], share: float) -> bool:
    """Whether a column that was not taken for numbers was perhaps meant as such."""
    if share > 0.5 or _IDENTIFIER.fullmatch(name) or all(map(is_value, cells)):
        return False
    return share > 0 or all(re.match(r"[^\w#]{0,3}\d", cell) for cell in cells)


def _is_bookkeeping(name: str) -> bool:
    return any(each.fullmatch(name) for each in (_IDENTIFIER, _CLOCK, _MOMENT))


def _is_setting_or_count(sample: list[str]) -> bool:
    """Infinite throughout, as an unlimited capacity is, or counting the rows."""
    values = list(map(label, sample))
    counts = len(values) >= 10 and any(values == list(range(i, i + len(values))) for i in (0, 1))
    return counts or set(values) <= {math.inf, -math.inf}
