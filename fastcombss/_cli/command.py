"""One run of the command: its steps, its errors and its progress."""

import argparse
import contextlib
import functools
import gc
import os
import sys
import time
import warnings
from collections.abc import Sequence

from .._api.warm_up import warm_up
from .._input.groups import Grouped, Packed
from .._input.options import Plan, make_plan
from .._results.build import warn_about
from .._results.display import printable
from .._results.groups import Groups
from .._results.result import Result
from .._run.batch import solve_groups
from .._run.generic.dispatch import run_any
from .._support.threads import Job
from ..datasets import random_steps
from . import flags, output, picture
from .arrange import arrange
from .files import read_sheet
from .follow.watch import Follower
from .formats.request import Request
from .reported import Ledger

#: Seconds of work before progress is shown.
PATIENCE = 0.5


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
        flags.beside(arguments),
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
        found = run_any(grouped.signals[0], grouped.weights[0], plan, job)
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
    output.WRITERS[arguments.format](found, sys.stdout, new, arguments.table)
    sys.stdout.flush()
    if ledger:  # last, so that a run which is killed has lost nothing
        ledger.save()
    return 3 if fails else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:  # the process is ours: spare it the search for cycles among its modules
        gc.freeze()
    console, arguments = _Console(), flags.parsed(argv)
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
