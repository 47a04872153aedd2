"""Arguments, errors and progress."""

import argparse
import contextlib
import functools
import gc
import os
import sys
import time
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._api.warm_up import warm_up
from .._input.groups import Grouped, Packed
from .._input.options import METHODS, MODELS, RULES, Plan, make_plan
from .._results.build import warn_about
from .._results.display import printable
from .._results.groups import Groups
from .._results.result import Result
from .._run.batch import solve_groups
from .._run.generic.dispatch import run_any
from .._support.threads import Job
from .._support.version import __version__
from ..datasets import random_steps
from . import output, picture
from .arrange import arrange
from .files import read_sheet
from .follow.watch import Follower
from .formats.request import Request
from .reported import Ledger

#: Seconds of work before progress is shown.
PATIENCE = 0.5
NEED_ALL_ROWS = (
    "n_changes",
    "penalty",
    "rule",
    "method",
    "min_size",
    "sigma",
    "alpha",
    "drift",
    "levels",
    "min_probability",
    "plot",
    "demo",
)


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


def _levels(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(
            f"{text!r:.40} is no number of levels: if it is the FILE, put it before --levels"
        )
    return int(text)


def _delimiter(text: str) -> str:
    words = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    mark = words.get(text.lower(), text)
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
        raise argparse.ArgumentTypeError(
            f"{text!r:.20} cannot divide cells: give one character such as ';', or tab or space"
        )
    return mark


def _parser() -> _Parser:
    parser = _Parser(
        prog="fastcombss",
        description="Find where a signal changes. Positions count from 0.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="text, JSON, .xlsx, .npy, Feather, Parquet or a folder of it; - for standard input",
    )
    add("--demo", action="store_true", help="run on a built-in signal")
    add("--warm-up", action="store_true", help="compile now, so that later runs need not")
    add("--version", action="version", version=f"fastcombss {__version__}")

    add = parser.add_argument_group("reading").add_argument
    several: Any = {"action": "append", "default": [], "metavar": "NAME"}
    add(
        "--column",
        **several,
        help="the signal, by name or by number from 0; repeat it for channels",
    )
    add("--by", **several, help="fit each group of rows that agree in this column; may be repeated")
    add("--time", metavar="NAME", help="the column that orders and labels the rows")
    add(
        "--delimiter",
        type=_delimiter,
        metavar="CHAR",
        help="what divides the cells: one character, tab or space",
    )
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if it is ambiguous")
    add("--blank-lines", choices=["skip", "missing"], help="what blank lines are, if ambiguous")

    group = parser.add_argument_group("detection")
    add = group.add_mutually_exclusive_group().add_argument
    add("--n-changes", type=int, metavar="K", help="the number of changes, if it is known")
    add(
        "--penalty",
        type=float,
        help="the price of a change, in squared residuals or -2 ln likelihood",
    )
    add("--rule", choices=RULES, help="how to choose the penalty (default: auto)")
    add = group.add_argument
    add("--model", choices=MODELS, default="mean", help="what changes (default: mean)")
    add("--method", choices=METHODS, default="combss", help="(default: combss)")
    add("--min-size", type=int, default=1, metavar="N", help="the fewest points in a segment")
    add(
        "--min-jump",
        type=_number_or_text,
        metavar="SIZE",
        help="the smallest change to report, such as 0.5 or 5%%",
    )
    add(
        "--min-probability",
        type=float,
        metavar="P",
        help="lower it for more changes, and raise it for fewer (default: 0.5)",
    )
    add("--sigma", type=float, help="the sd of the noise, if it is known")
    add("--alpha", type=float, help="the level of --rule confidence (default: 0.05)")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--levels",
        type=_levels,
        nargs="?",
        const=True,
        metavar="K",
        help="the mean keeps to K levels that recur; without K, they are counted",
    )
    add("--no-levels", action="store_const", const=False, dest="levels", help="seek no such levels")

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
    add("--fail-on", choices=["up", "down", "any"], help="exit with status 3 on such a change")

    add = parser.add_argument_group("growing input").add_argument
    add("--follow", action="store_true", help="keep reading, and print each alarm as it comes")
    add("--state", metavar="STATE", help="a file of what earlier runs have reported, to leave out")
    add("--run-length", type=float, metavar="N", help="with --follow: rows between false alarms")
    return parser


def _trouble_with_follow(parser: _Parser, arguments: argparse.Namespace) -> str | None:
    if not arguments.follow:
        return None if arguments.run_length is None else "--run-length needs --follow"
    for name in NEED_ALL_ROWS:
        if getattr(arguments, name) != parser.get_default(name):
            return f"--{name.replace('_', '-')} does not go with --follow: leave one of them out"
    if len(arguments.column) > 1 or arguments.model not in ("mean", "poisson"):
        return "--follow takes one --column, under --model mean or poisson"
    return None


def _parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.demo and arguments.file:
        parser.error("give a FILE or --demo, not both")
    if arguments.demo and (arguments.by or arguments.time):
        parser.error("--by and --time need a FILE")
    if not (arguments.demo or arguments.file or arguments.warm_up) and sys.stdin.isatty():
        parser.error("give a FILE, pipe a signal in, or try --demo")
    if trouble := _trouble_with_follow(parser, arguments):
        parser.error(trouble)
    return arguments


class _Console:
    """Standard error: notes, and on a terminal a line of progress."""

    def __init__(self) -> None:
        self.started, self.shown = time.monotonic(), ""

    def _show(self, text: str) -> None:
        if text != self.shown:
            print(f"\r{text:{len(self.shown)}}\r", end="", file=sys.stderr, flush=True)
            self.shown = text

    def progress(self, text: str) -> None:
        elapsed = time.monotonic() - self.started
        if sys.stderr.isatty() and elapsed > PATIENCE:
            self._show(f"{text}  {elapsed:.0f} s")

    def clear(self) -> None:
        self._show("")

    def say(self, kind: str, message: object) -> None:
        self.clear()
        print(f"fastcombss: {kind}: {printable(str(message))}", file=sys.stderr)


def _request(arguments: argparse.Namespace, console: _Console) -> Request:
    return Request(
        arguments.column,
        arguments.by,
        arguments.time,
        arguments.delimiter,
        {"point": ".", "comma": ",", None: None}[arguments.decimal],
        arguments.blank_lines or ("skip" if arguments.follow else None),
        note=functools.cache(lambda message: console.say("note", message)),
        progress=lambda done: console.progress(f"reading {done}"),
    )


def _read(arguments: argparse.Namespace, console: _Console) -> tuple[Grouped, str]:
    """The signals, and the name of their labels."""
    if arguments.demo:
        y = random_steps(10_000, 4, seed=1)[0]
        return Grouped((), [None], Packed([y], [""], [0, len(y)]), [None], {}), ""
    request = _request(arguments, console)
    sheet = read_sheet(arguments.file or "-", request)
    label = sheet.roles.label
    return arrange(sheet, request), "" if label is None else sheet.names[label]


def _detect(grouped: Grouped, plan: Plan, console: _Console) -> Result | Groups:
    job = Job(lambda fraction: console.progress(f"detecting {fraction:4.0%}"))
    found: Result | Groups
    if grouped.by:
        found = solve_groups(grouped, plan, job)
    else:
        found = run_any(grouped.signals[0], None, plan, job)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_about(
            list(found.values()) if isinstance(found, Groups) else [found], plan, ordered=True
        )
    for warning in caught:
        console.say("warning", output.in_flags(warning.message))
    if isinstance(found, Groups):
        failures = [f"{found._name(key)}: {why}" for key, why in found.failures.items()]
        if not found:
            raise ValueError(f"no group could be fitted; {failures[0]}")
        for failure in failures:
            console.say("warning", f"not fitted: {output.in_flags(failure)}")
    return found


def _execute(arguments: argparse.Namespace, console: _Console) -> int:
    if arguments.warm_up:
        warm_up()
        if not (arguments.file or arguments.demo):
            return 0
    if arguments.follow:
        warn = functools.partial(console.say, "warning")
        return Follower(arguments, _request(arguments, console), warn).run()
    plan, ledger = make_plan(vars(arguments)), Ledger(arguments.state) if arguments.state else None
    figure = picture.new_figure() if arguments.plot else None
    grouped, axis_name = _read(arguments, console)
    found = _detect(grouped, plan, console)
    if figure is not None:
        picture.save(found, axis_name, figure, arguments.plot)
    console.clear()
    new = ledger.new_changes(found) if ledger else None
    fails = arguments.fail_on and output.moves(found, new, arguments.fail_on)
    output.WRITERS[arguments.format](found, sys.stdout, new)
    sys.stdout.flush()
    if ledger:  # last, so that a run which is killed has lost nothing
        ledger.save()
    return 3 if fails else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:  # the process is ours: spare it the search for cycles among its modules
        gc.freeze()
    console, arguments = _Console(), _parsed(argv)
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        return _execute(arguments, console)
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
