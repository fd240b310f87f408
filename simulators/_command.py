"""The ``stopping-sim`` command."""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Sequence
from typing import Any

from attrs import evolve

import stopping
from stopping import cli
from stopping.protocol import Source

from . import _kendall, _roster
from ._checks import number
from ._distributions import Distribution
from ._horizon import Day
from ._kendall import Notation
from ._queue import Queue

_ROLES = {
    "arrival": "times between arrivals",
    "service": "service times",
    "patience": "patience: how long a customer waits before leaving the line",
}
_PARAMETERS = {
    "mean": (float, "T", "the mean time"),
    "rate": (float, "R", "or one over it"),
    "cv": (float, "CV", "standard deviation over mean: H2, U, gamma, lognormal"),
    "shape": (float, "A", "for weibull and pareto"),
    "file": (str, "FILE", "measured times, for G"),
    "column": (str, "NAME", "their column in that file"),
}
_NEEDS = (
    ("day", "period"),
    ("within", "require"),
    *((flag, "day") for flag in ("period", "day_column", "servers_column", "roster")),
)
"""Flags that make sense only with another."""
_DESCRIPTION = """\
Simulate a first-come, first-served queue until its metrics are as precise as
you ask.

QUEUE is arrivals/service/servers[/capacity][+patience], where the capacity
counts those in service too. The laws are M (exponential), D (constant), E2,
E3... (Erlang), H2 (hyperexponential), U (uniform), gamma, lognormal, weibull,
pareto, and G (measured times from a file).

Metrics are made of blocked, lost, abandoned, served, wait, sojourn,
queue_length, in_system and utilization. With --require it stops as soon as it
can tell whether they meet a target, and the letter c for the servers asks for
the fewest that do."""
_EXAMPLES = """\
examples:
  The share of callers who wait, and their mean wait, to within 1%:
    stopping-sim M/M/10 --arrival-rate 8 --service-mean 1 --rtol 0.01

  A service level, when callers hang up:
    stopping-sim M/lognormal/10+M --arrival-rate 9 --service-mean 1 \\
      --service-cv 1.5 --patience-mean 2 -m abandoned -m "P(wait <= 0.25)"

  Measured service times:
    stopping-sim M/G/1 --arrival-rate 0.08 --service-file calls.csv \\
      --service-column minutes -m "quantile(wait, 0.95)"

  A loss too rare to see in a plain run:
    stopping-sim M/M/1/100 --arrival-rate 0.8 --service-mean 1 --rare

  The fewest agents who answer 80% of calls within 20 seconds:
    stopping-sim M/M/c --arrival-rate 3.333 --service-mean 3 \\
      --require "P(wait <= 0.333) >= 0.8"

  The same for each half hour of a day, from a forecast and a log:
    stopping-sim M/G/c --day forecast.csv --period 30 --service-file calls.csv \\
      --require "P(wait <= 0.333) >= 0.8" --roster roster.csv

exit status: 0 target or requirements met, 4 requirements not met, 3 short of
the target or undecided, 2 bad usage or input, 130 interrupted"""


def main(argv: Sequence[str] | None = None) -> int:
    return cli.execute(_parser(), argv, _simulate)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stopping-sim",
        usage="%(prog)s QUEUE --arrival-rate R --service-mean T [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, 2, 27),
        allow_abbrev=False,
    )
    parser.add_argument("queue", metavar="QUEUE", help="such as M/M/10, M/D/1/20 or M/G/5+M")
    for role, title in _ROLES.items():
        add = parser.add_argument_group(title).add_argument
        for name, (kind, metavar, words) in _PARAMETERS.items():
            add(f"--{role}-{name}", type=kind, metavar=metavar, help=words)

    add = parser.add_argument_group("files").add_argument
    add("--delimiter", metavar="CHAR", help="found from each file unless ambiguous")
    add("--decimal", choices=[".", ","], metavar="MARK", help="likewise: . or ,")

    group = parser.add_argument_group("what to simulate (by default, the steady state)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--tour-state", type=int, metavar="N", help="tours start when an arrival finds N present")
    add("--rare", action="store_true", help="a rare loss or long wait, by importance sampling")
    add("--first", type=int, metavar="N", help="the waits of the first N customers, from empty")
    add("--until", type=float, metavar="T", help="the waits of those who arrive by T, from empty")
    add("--overflow", type=int, metavar="LEVEL", help="the chance that a busy period reaches LEVEL")
    add("--day", metavar="FILE", help="a day from empty; the file has the calls in each period")

    add = parser.add_argument_group("a day").add_argument
    add("--period", type=float, metavar="T", help="a period's length, in the unit of service times")
    add("--day-column", metavar="NAME", help="the column of calls, if that is not plain")
    add("--servers-column", metavar="NAME", help="a column of servers on duty, in place of c")
    add("--roster", metavar="FILE", help="save the servers found for each period, as CSV")

    add = parser.add_argument_group("a decision").add_argument
    each = "such as 'wait <= 0.5' or 'P(wait <= 20) >= 0.8'; repeat for more"
    add("--require", action="append", metavar="TEXT", help=each)
    small = "the difference too small to matter (default 1%% of the threshold)"
    add("--within", action="append", metavar="[METRIC=]X", help=small)
    cli.add_options(parser, simulation=True)
    return parser


def _simulate(args: argparse.Namespace, metrics: list[str] | None, options: dict[str, Any]) -> Any:
    notation = _kendall.parse(args.queue)
    _check_flags(args, notation)
    if args.require:
        options["within"] = _within(args)
    try:
        found = (_day if args.day else _one_queue)(args, notation, options)
    except OverflowError:
        raise ValueError(
            f"a mean, rate, cv or shape of {args.queue} is too large or small"
        ) from None
    runs = [found] if isinstance(found, stopping.Result) else found.results.values()
    if args.tour_state is not None and any(run.method != "regenerative" for run in runs):
        unused = f"--tour-state {args.tour_state} was not used, as there were no tours."
        found = evolve(found, notes=(*found.notes, unused))
    if args.json:
        return found
    return evolve(found, notes=tuple(n.replace("queue.rare()", "--rare") for n in found.notes))


def _check_flags(args: argparse.Namespace, notation: Notation) -> None:
    for flag, needed in _NEEDS:
        if getattr(args, flag) is not None and getattr(args, needed) is None:
            raise ValueError(f"--{flag} needs --{needed}".replace("_", "-"))
    for flag in ("metric", "rtol", "atol") if args.require else ():
        if getattr(args, flag):
            raise ValueError(f"--{flag} does not apply with --require, whose target is --within")
    if args.tour_state is not None and args.method == "batch_means":
        raise ValueError("--tour-state does not apply to --method batch_means, which has no tours")
    if args.servers_column and notation.servers:
        raise ValueError(
            f"with --servers-column, write c for the {notation.servers} in {args.queue}"
        )
    sought = not (notation.servers or args.servers_column)
    if sought and not args.require:
        raise ValueError(
            f"the c in {args.queue} asks for the fewest servers, so it needs a requirement such "
            "as --require 'wait <= 0.5'; or write a whole number"
        )
    if args.roster and not sought:
        raise ValueError("--roster saves the servers that are found, so write c for them")


def _within(args: argparse.Namespace) -> float | dict[str, float] | None:
    widths = {}
    for text in args.within or ():
        metric, _, width = text.rpartition("=")
        try:
            widths[metric.strip()] = float(width)
        except ValueError:
            raise ValueError(f"--within takes a number or METRIC=NUMBER, not {text!r}") from None
    if "" in widths and len(widths) > 1:
        raise ValueError("give --within one number for all the metrics, or METRIC=NUMBER for each")
    return widths.get("", widths or None)


def _marks(args: argparse.Namespace) -> dict[str, str | None]:
    return {"delimiter": args.delimiter, "decimal": args.decimal}


def _laws(args: argparse.Namespace, notation: Notation) -> dict[str, Distribution]:
    laws = {}
    for role in _ROLES:
        flags = {name: getattr(args, f"{role}_{name}") for name in _PARAMETERS}
        given = {name: value for name, value in flags.items() if value is not None}
        if role == "arrival" and args.day:
            if given or notation.laws[role].lower() != "m":
                raise ValueError(
                    "a day's arrivals are Poisson, at the rates in its file: write M for them, "
                    "and give no --arrival flags"
                )
        elif role in notation.laws:
            laws[role] = _kendall.law(role, notation.laws[role], given, **_marks(args))
        elif given:
            raise ValueError(
                f"--{role}-{next(iter(given))} does not apply to {args.queue}, where nobody "
                f"leaves the line; write {args.queue}+M for exponential patience"
            )
    return laws


def _one_queue(args: argparse.Namespace, notation: Notation, options: dict[str, Any]) -> Any:
    laws = _laws(args, notation)

    def source(servers: int) -> Source:
        queue = Queue(
            laws["arrival"],
            laws["service"],
            servers,
            notation.places(servers),
            laws.get("patience"),
            tour_state=args.tour_state,
        )
        if args.first is not None:
            return queue.first(args.first)
        if args.until is not None:
            return queue.until(args.until)
        if args.overflow is not None:
            return queue.overflow(args.overflow)
        return queue.rare() if args.rare else queue

    if not args.require:
        return stopping.run(source(notation.servers or 0), args.metric, **options)
    if notation.servers:
        return stopping.check(source(notation.servers), args.require, **options)
    # Enough for arrivals far burstier than Poisson. A high end costs the search only a glance.
    ample = math.ceil(4 * laws["service"].mean / laws["arrival"].mean + 100)
    most = notation.places(ample) or ample
    return stopping.fewest(source, range(1, most + 1), args.require, **options)


def _day(args: argparse.Namespace, notation: Notation, options: dict[str, Any]) -> Any:
    if notation.capacity == "c" and not notation.servers:
        raise ValueError("a day has one capacity throughout, so write a number for it")
    laws = _laws(args, notation)
    demand = _roster.read(args.day, args.day_column, args.servers_column, **_marks(args))
    period, service = number("--period", args.period), laws["service"]
    if service.mean > period:
        warnings.warn(
            f"the mean service time, {service.mean:.4g}, is longer than --period {period:g}: "
            "are they in the same unit?",
            stacklevel=2,
        )
    units = 1 / 60, 1, 60, 1440
    if (gap := demand.minutes) and not any(
        math.isclose(period * k, gap, rel_tol=0.02) for k in units
    ):
        warnings.warn(
            f"the rows of {args.day!r} are {gap:g} minutes apart, but --period is {period:g}",
            stacklevel=2,
        )
    day = Day(
        rates=[calls / period for calls in demand.calls],
        period=period,
        service=service,
        servers=demand.servers or notation.servers,
        patience=laws.get("patience"),
        capacity=notation.places(notation.servers or 0),
    )
    if not args.require:
        return stopping.run(day, args.metric, **options)
    if day.servers is not None:
        options.setdefault("by", "period")
        return stopping.check(day, args.require, **options)
    if args.roster:
        _roster.check_writable(args.roster, [args.day, args.service_file, args.patience_file])
    decision = day.staff(args.require, **options)
    if args.roster and decision.answer:
        _roster.write(args.roster, demand, decision)
    return decision
