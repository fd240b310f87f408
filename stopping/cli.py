"""The flags, output and exit statuses of our commands, for a command of your own too."""

from __future__ import annotations

import argparse
import errno
import json
import os
import re
import shlex
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO, TypeAlias

from attrs import evolve

from ._extras import require
from ._result import Interrupted, PrecisionWarning, Result, Results, plots
from ._result.spelling import printable
from ._rule import Options

__all__ = ["add_options", "execute", "read_cells"]

_Job: TypeAlias = Callable[[argparse.Namespace, list[str] | None, dict[str, Any]], Any]
_MET, _BAD_INPUT, _NOT_MET, _DECIDED_AGAINST, _INTERRUPTED = 0, 2, 3, 4, 130
_KEYWORD = re.compile(
    r"\b(max_observations|max_seconds|min_observations|min_tours)\b(?!=)|"
    r"\b(\w+)=(?!=)(?:(['\"])(.+?)\3|(\d[\d.]*\d|\w+))?"
)


def add_options(parser: argparse.ArgumentParser, *, simulation: bool = False) -> None:
    """Add the flags that `execute` reads; with `simulation`, also those of a seeded source."""
    keywords: dict[str, str] = {}

    def option(*flags: str, **settings: Any) -> None:
        """A flag that stands for a keyword of `stopping.run`."""
        dest = group.add_argument(*flags, default=None, **settings).dest
        keywords[dest] = dest.lstrip("_")

    group = parser.add_argument_group("target")
    group.add_argument(
        "-m",
        "--metric",
        action="append",
        help="such as wait, 'P(wait > 2)' or 'quantile(wait, 0.95)'; repeat for more",
    )
    each = {"action": "append", "type": _tolerance, "metavar": "[METRIC=]X"}
    option("--rtol", **each, help="half-width as a share of the value (default 0.05)")
    option("--atol", **each, help="half-width in the metric's own units")
    option("--confidence", type=float, metavar="P", help="level of the intervals (default 0.95)")
    option("--joint", action="store_true", help="make that level hold for all metrics at once")

    group = parser.add_argument_group("method and budget")
    option("--method", metavar="NAME", help="auto, regenerative, batch_means or independent")
    option("--interval", metavar="NAME", help="adjusted (default), or classical for comparison")
    option("--min-tours", type=_whole, metavar="N", help="least tours, replications or batches")
    option("--warmup", type=_warmup, metavar="N|auto", help="observations to drop from each run")
    option("--max-observations", type=float, metavar="N", help="give up after so many, e.g. 1e9")
    option("--max-seconds", type=float, metavar="S", help="give up after so long")
    # A command's own flag of one of these names wins, whether it comes before ours or after.
    with suppress(argparse.ArgumentError):
        floor = "a fixed floor, in place of the adaptive one"
        option("--min-observations", dest="_min_observations", type=_whole, metavar="N", help=floor)
    with suppress(argparse.ArgumentError):
        cycle = "the length of a known cycle, such as a day"
        option("--cycle", dest="_cycle", type=float, metavar="T", help=cycle)
    with suppress(argparse.ArgumentError):
        by = "an answer for each value of this; repeat for more"
        option("--by", dest="_by", action="append", metavar="NAME", help=by)
    for container in (parser, *parser._action_groups):
        container.conflict_handler = "resolve"

    if simulation:
        group = parser.add_argument_group("simulation")
        option("--seed", dest="rng", type=_whole, metavar="N", help="repeat a run exactly")
        option("--no-controls", dest="controls", action="store_false", help="no control variates")
        option("--workers", type=_whole, metavar="N", help="cores to use (default 1)")
        group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
        option("--checkpoint", metavar="FILE", help="save here, and resume from here if it exists")

    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON in place of the table")
    group.add_argument("--plot", metavar="FILE", help="save a plot, as .png, .svg or .pdf")
    group.add_argument(
        "--plot-kind",
        choices=plots.KINDS,
        metavar="KIND",
        help="convergence (default), distribution of the P(...) metrics, or warmup",
    )
    option("--quiet", dest="progress", action="store_false", help="show no progress bar")
    parser.set_defaults(_keywords=keywords, _simulation=simulation)


def execute(parser: argparse.ArgumentParser, argv: Sequence[str] | None, job: _Job) -> int:
    """Parse the arguments, call ``job(args, metrics, options)``, and print what it returns.

    That is a `Result`, a `Results` or a `Decision`.
    `metrics` is None if none were named. `options` has the keywords of `stopping.run` for the
    flags that were given.

    Returns:
        The exit status: 0 target met, 3 not met, 4 a decision whose answer is no or none,
        2 bad usage or input, 130 interrupted.
    """
    try:
        args = parser.parse_args(argv)
    except SystemExit as done:
        _say("", sys.stdout, end="")  # The help may still be in the buffer of a closed pipe.
        return int(done.code or 0)
    try:
        options = _options(args)
        _check_plot(args)
        result, status = _attempt(job, args, options, parser.prog)
        flags = set(re.findall(r"--[\w-]+", parser.format_help()))
        text = json.dumps(result.to_dict()) if args.json else str(_with_flags(result, flags))
        _say(text, sys.stdout)
        if args.plot:
            _save_plot(result, args)
    except KeyboardInterrupt:
        _say(f"{parser.prog}: interrupted", sys.stderr)
        return _INTERRUPTED
    except (ValueError, TypeError, OSError, ImportError) as error:
        partial = getattr(error, "result", None)
        if getattr(partial, "observations", partial):
            _say(f"{partial}\n", sys.stderr)
        named = isinstance(error, OSError) and error.filename
        cause = f"{named}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        _say(f"{parser.prog}: error: {printable(cause)}", sys.stderr)
        return _BAD_INPUT
    return status


def read_cells(
    path: str | os.PathLike[str], *, delimiter: str | None = None, decimal: str | None = None
) -> dict[str, list[str]]:
    """The columns of a small file as text, read as by `stopping.analyze`; "" where missing."""
    from ._sources.files import Reading, measured

    reading = Reading(delimiter, decimal)
    columns = measured.texts(path, reading)
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    return columns


def _attempt(
    job: _Job, args: argparse.Namespace, options: dict[str, Any], name: str
) -> tuple[Any, int]:
    """Run the job. Of its warnings, pass on those that the result's notes do not repeat."""
    address = args.scheduler if args._simulation else None
    with warnings.catch_warnings(record=True) as caught, _cluster(address) as cluster:
        warnings.simplefilter("ignore", PrecisionWarning)
        try:
            result = job(args, args.metric, cluster | options)
            status = _status(result)
        except Interrupted as stop:
            result, status = stop.result, _INTERRUPTED
    parts = result.values() if isinstance(result, Results) else ()
    notes = {note.removeprefix("Warning: ") for each in (result, *parts) for note in each.notes}
    for message in dict.fromkeys(str(each.message) for each in caught):
        if message not in notes:
            _say(f"{name}: warning: {printable(message)}", sys.stderr)
    return result, status


def _status(result: Any) -> int:
    if not result.converged:
        return _NOT_MET
    answer = getattr(result, "answer", True)
    return _DECIDED_AGAINST if answer is None or answer is False else _MET


def _options(args: argparse.Namespace) -> dict[str, Any]:
    values = {keyword: getattr(args, dest, None) for dest, keyword in args._keywords.items()}
    options = {keyword: value for keyword, value in values.items() if value is not None}
    if len(options.get("by", ())) == 1:
        (options["by"],) = options["by"]
    for name in options.keys() & {"rtol", "atol"}:
        given = dict(options[name])
        if (rest := given.pop("", None)) is not None and given:
            if not args.metric:
                raise ValueError(f"--{name} {rest:g} is for the other metrics; name them with -m")
            given = dict.fromkeys(args.metric, rest) | given
        options[name] = given or rest
    if options.get("rng", 0) < 0:
        raise ValueError(f"--seed must not be negative, as {options['rng']} is")
    Options(**options)  # Refuse a bad one before the job reads a file or reaches a cluster.
    return options


def _tolerance(text: str) -> tuple[str, float]:
    metric, _, number = text.rpartition("=")
    try:
        return metric.strip(), float(number)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a number such as 0.01 nor METRIC=NUMBER"
        ) from None


def _whole(text: str) -> int:
    try:
        if text.isdecimal():  # A float would lose the last digits of a long seed.
            return int(text)
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def _warmup(text: str) -> int | str:
    try:
        return text if text == "auto" else _whole(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor auto") from None


def _check_plot(args: argparse.Namespace) -> None:
    if args.plot is None:
        if args.plot_kind:
            raise ValueError(f"--plot-kind {args.plot_kind} needs --plot FILE")
        return
    if args.plot_kind and getattr(args, "_by", None):
        raise ValueError("--by plots the intervals side by side, so it takes no --plot-kind")
    plots.check(args.plot_kind or plots.KINDS[0], args.metric or [])
    path, canvas = Path(args.plot), require("matplotlib.backend_bases", extra="plot")
    if path.suffix[1:].lower() not in canvas.FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"--plot {args.plot!r} needs an ending such as .png, .svg or .pdf")
    try:
        with path.open("ab") if path.exists() else tempfile.TemporaryFile(dir=path.parent):
            pass
    except OSError as error:
        raise OSError(f"cannot write the plot {args.plot!r}: {error.strerror}") from None


def _save_plot(result: Any, args: argparse.Namespace) -> None:
    from matplotlib.figure import Figure

    if isinstance(result, Result | Results):
        figure = plots.draw(result, args.plot_kind or plots.KINDS[0], Figure())
    else:
        figure = result.draw(Figure())
    figure.savefig(args.plot, dpi=150)


@contextmanager
def _cluster(address: str | None) -> Iterator[dict[str, Any]]:
    """The keywords that spread a run over every thread of a Dask cluster."""
    if address is None:
        yield {}
        return
    with require("distributed", extra="dask").Client(address, set_as_default=False) as client:
        workers = sum(client.nthreads().values()) or 1
        yield {"executor": client.get_executor(pure=False), "workers": workers}


def _with_flags(result: Any, flags: set[str]) -> Any:
    """The notes advise in keywords of Python, and the reader here has `flags`."""

    def spell(match: re.Match[str]) -> str:
        flag = "--" + (match[1] or match[2]).replace("_", "-")
        value = match[4] or match[5]
        if flag not in flags or value in ("True", "False"):
            return match[0]
        return f"{flag} {shlex.quote(value)}" if value else flag

    if isinstance(result, Results):
        result = evolve(result, results={k: _with_flags(v, flags) for k, v in result.items()})
    return evolve(result, notes=tuple(_KEYWORD.sub(spell, note) for note in result.notes))


def _say(text: str, stream: TextIO | None, end: str = "\n") -> None:
    """Print, whatever the stream's encoding, and whether or not anything still reads it."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + end)
        stream.flush()
    except OSError as error:
        # Python flushes again as it exits, which would fail aloud and change the status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the latter.
            raise
