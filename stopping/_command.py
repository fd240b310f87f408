"""The `stopping` command."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from . import cli
from ._analyze import analyze

_EPILOG = """\
examples:
  stopping results.csv -m wait --rtol 0.05
  stopping patients.xlsx -m "P(wait > 15)" --replication run --atol 0.01
  stopping resources.csv -m queue --time time --where resource=nurse
  stopping sweep.csv -m wait --by tills
  stopping runs/ -m "end - start" --warmup auto
  ./my_simulator | stopping - --rtol 0.01

exit status: 0 target met, 3 not met, 2 bad usage or input, 130 interrupted
"""


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="stopping",
        usage="%(prog)s FILE... [-m METRIC] [--rtol R] [options]",
        description="Say how precise a simulation's output is, and how much more to run.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="a table of output; several, or a folder, are replications; - reads a pipe",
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
    add("--where", action="append", metavar="TEST", help="keep only rows with a=b, or 'a > 2'")
    add("--events", nargs=3, metavar=("ENTITY", "EVENT", "TIME"), help="an event log's columns")
    add("--sheet", metavar="NAME", help="a workbook's sheet, or its position from 1")
    add("--delimiter", metavar="CHAR", help="found from the file unless ambiguous")
    add("--decimal", choices=[".", ","], metavar="MARK", help="likewise: . or ,")
    cli.add_options(parser)
    return cli.execute(parser, argv, _job)


def _job(args: argparse.Namespace, metrics: list[str] | None, options: dict[str, Any]) -> Any:
    if "-" in args.file and (len(args.file) > 1 or sys.stdin.isatty()):
        raise ValueError("- reads a pipe, and no file beside it: ./my_simulator | stopping -")
    keys = ("replication", "tour", "time", "where", "events", "sheet", "delimiter", "decimal")
    data = args.file if len(args.file) > 1 else args.file[0]
    return analyze(data, metrics, **{key: getattr(args, key) for key in keys}, **options)
