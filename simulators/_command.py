"""The ``stopping-sim`` command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from attrs import evolve

import stopping
from stopping import cli
from stopping.protocol import Source

from . import _kendall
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
_DESCRIPTION = """\
Simulate a first-come, first-served queue until its metrics are as precise as
you ask.

QUEUE is arrivals/service/servers[/capacity][+patience], where the capacity
counts those in service too. The laws are M (exponential), D (constant), E2,
E3... (Erlang), H2 (hyperexponential), U (uniform), gamma, lognormal, weibull,
pareto, and G (measured times from a file).

Metrics are made of blocked, lost, abandoned, wait, sojourn, queue_length,
in_system and utilization."""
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

exit status: 0 target met, 3 not met, 2 bad usage or input, 130 interrupted"""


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

    group = parser.add_argument_group("what to simulate (by default, the steady state)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--tour-state", type=int, metavar="N", help="tours start when an arrival finds N present")
    add("--rare", action="store_true", help="a rare loss or long wait, by importance sampling")
    add("--first", type=int, metavar="N", help="the waits of the first N customers, from empty")
    add("--until", type=float, metavar="T", help="the waits of those who arrive by T, from empty")
    add("--overflow", type=int, metavar="LEVEL", help="the chance that a busy period reaches LEVEL")
    cli.add_options(parser, simulation=True)
    return parser


def _simulate(
    args: argparse.Namespace, metrics: list[str] | None, options: dict[str, Any]
) -> stopping.Result:
    try:
        result = stopping.run(_source(args), metrics, **options)
    except OverflowError:
        raise ValueError(
            f"a mean, rate, cv or shape of {args.queue} is too large or small"
        ) from None
    if args.tour_state is not None and result.method != "regenerative":
        unused = f"--tour-state {args.tour_state} was not used, as there were no tours."
        result = evolve(result, notes=(*result.notes, unused))
    if args.json:
        return result
    return evolve(result, notes=tuple(n.replace("queue.rare()", "--rare") for n in result.notes))


def _source(args: argparse.Namespace) -> Source:
    queue = _queue(args)
    if args.first is not None:
        return queue.first(args.first)
    if args.until is not None:
        return queue.until(args.until)
    if args.overflow is not None:
        return queue.overflow(args.overflow)
    return queue.rare() if args.rare else queue


def _queue(args: argparse.Namespace) -> Queue:
    notation, laws = _kendall.parse(args.queue), {}
    if args.tour_state is not None and args.method == "batch_means":
        raise ValueError("--tour-state does not apply to --method batch_means, which has no tours")
    for role in _ROLES:
        flags = {name: getattr(args, f"{role}_{name}") for name in _PARAMETERS}
        given = {name: value for name, value in flags.items() if value is not None}
        if role in notation.laws:
            laws[role] = _kendall.law(role, notation.laws[role], given)
        elif given:
            raise ValueError(
                f"--{role}-{next(iter(given))} does not apply to {args.queue}, where nobody "
                f"leaves the line; write {args.queue}+M for exponential patience"
            )
    return Queue(
        laws["arrival"],
        laws["service"],
        notation.servers,
        notation.capacity,
        laws.get("patience"),
        tour_state=args.tour_state,
    )
