"""From a request to the plan that answers it on a hooked model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial

from attrs import evolve

from ..metrics import Mean, Metric, Ratio
from ..protocol import Method, Plan, Request
from ._hook import USE_A_MONITOR, Hook
from ._path import Path
from ._recorder import Recorder
from ._station import BUSY, LEFT_BEHIND, LEVELS, ON_DUTY, Station
from ._variables import TIME, Variable, catalogue

PRIORITY = "priority"
_METHODS: Sequence[Method] = ("batch_means", "regenerative")
_SHARES = ("blocked", "served", "lost", "abandoned")


def plan(request: Request, hook: Hook, *, budget: int, advice: str = "") -> Plan:
    stations = hook.stations
    # A stock remembers the past even when nobody is waiting.
    remembers = any("level" in each.quantities for each in stations)
    method = request.choose(*_METHODS[: 1 if remembers else 2])
    offered = catalogue(stations, map(str, [*(request.metrics or ()), *request.by]))
    names = dict.fromkeys([*offered, PRIORITY, TIME])
    grouping = Request(metrics=request.by).resolve(names)
    usual = [each.prefix + quantity for each in stations for quantity in each.usual]
    asked = request.resolve(names, [k for k in usual if not (request.by and offered[k].is_level)])
    for label, metric in asked.items():
        _check_rows(label, metric, request.by, offered)
    metrics = _over_time_on_duty(asked, offered)
    wanted = [name for each in (*metrics.values(), *grouping.values()) for name in each.variables]
    variables = {name: offered[name] for name in wanted if name in offered}
    named = [each for each in stations if any(v.station is each for v in variables.values())]

    columns = list(variables.items())
    if PRIORITY in wanted and PRIORITY not in offered:
        columns += [(PRIORITY, Variable(each, None, PRIORITY)) for each in named or stations]
    witnesses = _witnesses(named) if method == "batch_means" else {}
    recorder = Recorder(
        stations,
        hook.now,
        [*columns, *witnesses.items()],
        timed=TIME in wanted,
        regenerative=method == "regenerative",
        totals_suffice=method == "batch_means"
        and not (request.cycle or request.by)
        and all(_takes_totals(each, variables) for each in metrics.values()),
    )
    path = Path(hook, recorder, variables, request)
    return Plan(
        draw=path.draw,
        method=method,
        metrics=metrics,
        sequential=True,
        seeded=False,
        budget=budget,
        advice=advice,
        remarks=partial(path.remarks, metrics, request.by),
        witnesses=tuple(witnesses),
        bounds={k: bounds for k, each in asked.items() if (bounds := _bounds(each, offered))},
    )


def _check_rows(
    label: str, metric: Metric, by: Sequence[str], offered: Mapping[str, Variable]
) -> None:
    """Refuse what needs two variables on one row, if they never are."""

    def over_time(name: str) -> bool:
        return name == TIME or (name in offered and offered[name].is_level)

    if by and len(set(map(over_time, [*metric.variables, *by]))) > 1:
        raise ValueError(
            f"{label} cannot be grouped by {', '.join(by)}, as only one of them is taken over "
            "time; a kind of customer has levels of its own, as in patient.queue_length"
        )
    sides = (metric.numerator, metric.denominator) if isinstance(metric, Ratio) else ()
    for names in [Mean(side).variables for side in sides] or [metric.variables]:
        used = [offered[k] for k in (*names, *by) if k in offered and not over_time(k)]
        if len({each.station for each in used}) > 1 or len({e.kind for e in used} - {None}) > 1:
            raise ValueError(f"{label} combines variables of different visits{USE_A_MONITOR}")


def _over_time_on_duty(
    metrics: Mapping[str, Metric], offered: dict[str, Variable]
) -> dict[str, Metric]:
    """Make each utilization busy time over time on duty, which stays right when staff varies."""
    ratios: dict[Metric, Metric] = {}
    for name, each in list(offered.items()):
        if each.quantity == "utilization":
            busy, on_duty = evolve(each, quantity=BUSY), evolve(each, quantity=ON_DUTY)
            offered |= {busy.name: busy, on_duty.name: on_duty}
            ratios[Mean(name)] = Ratio(busy.name, on_duty.name)
    return {label: ratios.get(metric, metric) for label, metric in metrics.items()}


def _takes_totals(metric: Metric, variables: Mapping[str, Variable]) -> bool:
    """Whether it needs no more of any level than its integral."""
    names = metric.variables
    levels = {variables[name].quantity for name in names if name in variables} & set(LEVELS)
    plain = metric in (Mean(names[0]), Ratio(names[0], names[-1]))
    return not levels or (plain and "utilization" not in levels)  # That one has gaps.


def _bounds(metric: Metric, offered: Mapping[str, Variable]) -> tuple[float, float] | None:
    """Those of a plain mean, or of a share spelt as in ``lost / arrivals``."""
    name, last = metric.variables[0], metric.variables[-1]
    if (variable := offered.get(name)) is None or variable.quantity == PRIORITY:
        return None
    if metric == Mean(name):
        return (0.0, 1.0 if variable.quantity in (*_SHARES, "utilization") else math.inf)
    per_arrival = offered.get(last) == evolve(variable, quantity="arrivals")
    if metric == Ratio(name, last) and per_arrival and variable.quantity in _SHARES:
        return (0.0, 1.0)
    return None


def _witnesses(stations: Sequence[Station]) -> dict[str, Variable]:
    variables = [Variable(each, None, LEFT_BEHIND) for each in stations]
    return {each.name: each for each in variables}
