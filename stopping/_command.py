"""The `stopping` command."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from . import cli
from ._analyze import analyze
from ._result import Result

_EPILOG = """\
examples:
  stopping results.csv -m wait --rtol 0.05
  stopping patients.xlsx -m "P(wait > 15)" --replication run --atol 0.01
  stopping resources.csv -m queue --time time --where resource=nurse
  ./my_simulator | stopping - --rtol 0.01

exit status: 0 target met, 3 not met, 2 bad usage or input, 130 interrupted
"""


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="stopping",
        usage="%(prog)s FILE [-m METRIC] [--rtol R] [options]",
        description="Say how precise a simulation's output is, and how much more to run.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, gzip, xlsx or npy; - reads a pipe until the target is met",
    )
    group = parser.add_argument_group("layout")
    add = group.add_mutually_exclusive_group().add_argument
    add("--replication", metavar="COLUMN", help="the column that tells replications apart")
    add(
        "--one-run",
        action="store_false",
        dest="replication",
        default=None,
        help="one long run, whatever the columns are called",
    )
    add = group.add_argument
    add("--tour", metavar="COLUMN", help="the column that numbers tours, or marks their starts")
    add("--time", metavar="COLUMN", help="the column of times; the metrics are then of levels")
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep only these rows")
    add("--delimiter", metavar="CHAR", help="found from the file unless ambiguous")
    add("--decimal", choices=[".", ","], metavar="MARK", help="likewise: . or ,")
    cli.add_options(parser)
    return cli.execute(parser, argv, _job)


def _job(args: argparse.Namespace, metrics: list[str] | None, options: dict[str, Any]) -> Result:
    if args.file == "-" and sys.stdin.isatty():
        raise ValueError("- reads a pipe, as in: ./my_simulator | stopping -")
    for text in args.where or ():
        if "=" not in text:
            raise ValueError(f"--where takes COLUMN=VALUE, not {text!r}")
    layout = {
        key: getattr(args, key) for key in ("replication", "tour", "time", "delimiter", "decimal")
    }
    where = dict(text.split("=", 1) for text in args.where or ())
    return analyze(args.file, metrics, where=where, **layout, **options)
