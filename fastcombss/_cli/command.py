"""Arguments, errors and progress."""

import argparse
import contextlib
import os
import sys
import time
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .._api.warm_up import warm_up
from .._input.adapters import Column, as_column
from .._input.options import METHODS, RULES, make_plan
from .._results.build import warn_about
from .._results.display import printable
from .._run.signal import run_column
from .._support.threads import Job
from .._support.version import __version__
from ..datasets import random_steps
from . import output
from .files import read_signal
from .formats.request import Request

#: Seconds of work before progress is shown.
PATIENCE = 0.5


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fastcombss: error: {printable(message)} (see --help)\n")


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _period(text: str) -> bool | float | str:
    return True if text == "auto" else _number_or_text(text)


def _parser() -> _Parser:
    parser = _Parser(
        prog="fastcombss",
        description="Find where the mean of a signal changes. Positions count from 0.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help=".npy or delimited text; - for standard input")
    add("--demo", action="store_true", help="run on a built-in signal")
    add("--warm-up", action="store_true", help="compile now, so that later runs need not")
    add("--version", action="version", version=f"fastcombss {__version__}")

    add = parser.add_argument_group("reading").add_argument
    add("--column", help="the signal's column, by name or by number from 0")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if it is ambiguous")
    add("--blank-lines", choices=["skip", "missing"], help="what blank lines are, if ambiguous")

    group = parser.add_argument_group("detection")
    add = group.add_mutually_exclusive_group().add_argument
    add("--n-changes", type=int, metavar="K", help="the number of changes, if it is known")
    add("--penalty", type=float, help="the price of a change, in squared residuals")
    add("--rule", choices=RULES, help="how to choose the penalty (default: auto)")
    add = group.add_argument
    add("--method", choices=METHODS, default="combss", help="(default: combss)")
    add("--min-size", type=int, default=1, metavar="N", help="the fewest points in a segment")
    add(
        "--min-jump",
        type=_number_or_text,
        metavar="SIZE",
        help="the smallest change to report, such as 0.5 or 5%%",
    )
    add("--sigma", type=float, help="the sd of the noise, if it is known")
    add("--alpha", type=float, help="the level of --rule confidence (default: 0.05)")

    group = parser.add_argument_group("what is not a change (by default, whatever is found)")
    either, add = argparse.BooleanOptionalAction, group.add_argument
    add("--robust", action=either, help="allow for spikes, and for uneven or irregular noise")
    add("--drift", action=either, help="allow for a level that slopes or wanders")
    add = group.add_mutually_exclusive_group().add_argument
    add("--period", type=_period, help="a season's period: in points, a span such as 1D, or auto")
    add("--no-period", action="store_const", const=False, dest="period", help="allow for no season")

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=list(output.WRITERS), default="table", help="(default: table)")
    add("--plot", metavar="OUT.png", help="also draw the result to this file")
    return parser


class _Console:
    """Standard error: notes, and on a terminal a line of progress."""

    def __init__(self) -> None:
        self.started, self.shown = time.monotonic(), ""

    def _show(self, text: str) -> None:
        if text != self.shown:
            print(f"\r{text:{len(self.shown)}}\r", end="", file=sys.stderr, flush=True)
            self.shown = text

    def progress(self, stage: str, fraction: float) -> None:
        elapsed = time.monotonic() - self.started
        if sys.stderr.isatty() and elapsed > PATIENCE:
            self._show(f"{stage} {fraction:4.0%}  {elapsed:.0f} s")

    def clear(self) -> None:
        self._show("")

    def say(self, kind: str, message: object) -> None:
        self.clear()
        print(f"fastcombss: {kind}: {printable(str(message))}", file=sys.stderr)


def _execute(arguments: argparse.Namespace, console: _Console) -> None:
    if arguments.warm_up:
        warm_up()
        if not (arguments.file or arguments.demo):
            return
    plan = make_plan(vars(arguments))
    figure = output.new_figure() if arguments.plot else None
    if arguments.demo:
        column, axis_name = Column(random_steps(10_000, 4, seed=1)[0]), ""
    else:
        mark = {"point": ".", "comma": ",", None: None}[arguments.decimal]
        request = Request(
            arguments.column,
            mark,
            arguments.blank_lines,
            note=lambda message: console.say("note", message),
            progress=lambda fraction: console.progress("reading", fraction),
        )
        column, axis_name = read_signal(arguments.file or "-", request)
    job = Job(lambda fraction: console.progress("detecting", fraction))
    result = run_column(as_column(column), None, plan, job)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_about([result], plan)
    for warning in caught:
        console.say("warning", output.in_flags(warning.message))
    if figure is not None:
        output.save_plot(result, axis_name, figure, arguments.plot)
    console.clear()
    output.WRITERS[arguments.format](result, sys.stdout)
    sys.stdout.flush()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser, console = _parser(), _Console()
    arguments = parser.parse_args(argv)
    if arguments.demo and arguments.file:
        parser.error("give a FILE or --demo, not both")
    if not (arguments.demo or arguments.file or arguments.warm_up) and sys.stdin.isatty():
        parser.error("give a FILE, pipe a signal in, or try --demo")
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        _execute(arguments, console)
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        console.say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except MemoryError:
        console.say("error", "out of memory: a .npy file needs far less than text")
        return 1
    except (ValueError, TypeError, ImportError, RuntimeError) as error:
        console.say("error", output.in_flags(error))
        return 1
    except KeyboardInterrupt:
        console.say("error", "interrupted")
        return 130
    return 0
