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
from dataclasses import replace
from typing import Any

from .._api.warm_up import warm_up
from .._input.groups import Grouped, Packed
from .._input.options import Plan, make_plan
from .._results.build import warn_about
from .._results.display import printable
from .._results.groups import Groups
from .._results.result import Result
from .._run.batch import solve_groups, told
from .._run.dispatch import run_any
from .._support.threads import Job
from ..datasets import random_steps
from . import flags, output, picture
from .files import read_history
from .follow.watch import Follower
from .formats.request import Request
from .history import History
from .output import New
from .reported import Ledger
from .spelling import hint_in_flags, in_flags, paragraph
from .transform import transformed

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

    def warn(self, message: str) -> None:
        self.say("warning", message)


def _request(arguments: argparse.Namespace, console: _Console) -> Request:
    is_unsaid = not (arguments.by or arguments.column)
    implied = arguments.gate and (arguments.column or not arguments.by)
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
        each=bool(arguments.each or implied or (is_unsaid and arguments.format in flags.REPORTS)),
        gate=arguments.gate,
    )


def _read(arguments: argparse.Namespace, console: _Console) -> History:
    if arguments.demo:
        y = random_steps(10_000, 4, seed=1)[0]
        history = History(Grouped((), [None], Packed([y], [""], [0, len(y)]), [None], {}))
    else:
        history = read_history(arguments.file or "-", _request(arguments, console))
    signals = functools.reduce(transformed, arguments.transform or (), history.grouped.signals)
    units = {} if arguments.transform else history.units
    return replace(history, grouped=history.grouped._replace(signals=signals), units=units)


def _detect(grouped: Grouped, plan: Plan, job: Job, console: _Console) -> Result | Groups:
    found: Result | Groups
    if grouped.by:
        found = solve_groups(grouped, plan, job)
    else:
        plan = told(plan, grouped).of(0, is_shared=False)
        found = run_any(grouped.signals[0], grouped.weights[0], plan, job)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_about(list(output.results_of(found).values()), plan, ordered=True)
    for warning in caught:
        console.warn(in_flags(warning.message))
    return found


def _note_failures(found: Groups, console: _Console) -> None:
    failures = [f"{found._name(key)}: {in_flags(why)}" for key, why in found.failures.items()]
    if not found:
        raise ValueError(f"no group could be fitted; {failures[0]}")
    for failure in failures:
        console.warn(f"not fitted: {failure}")


def _since(found: Result | Groups, history: History, recent: Any, new: New) -> New:
    """Those of the new changes that are in the ``recent`` builds."""
    builds, flagged = history.by_key(history.builds), {}
    for key, result in output.results_of(found).items():
        own = recent[builds[key][result.changepoints]]
        flagged[id(result)] = own if new is None else own & new[id(result)]
    return flagged


class _Run:
    """One over a whole input. The flags and the state are checked before that is read."""

    def __init__(self, arguments: argparse.Namespace, console: _Console) -> None:
        self.arguments, self.console, self.plan = arguments, console, make_plan(vars(arguments))
        self.ledger = Ledger(arguments.state) if arguments.state else None
        self.figure = picture.new_figure() if arguments.plot else None
        self.job = Job(lambda fraction: console.progress(f"detecting {fraction:4.0%}"))
        self.history = _read(arguments, console)
        self.recent = None if arguments.since is None else self.history.since(arguments.since)

    def _new(self, found: Result | Groups) -> New:
        """What every kind of output needs done. Gives the changes that the state does not have."""
        if isinstance(found, Groups):
            _note_failures(found, self.console)
        if self.figure is not None:
            picture.save(found, self.history.axis_name, self.figure, self.arguments.plot)
        self.console.clear()
        return self.ledger.new_changes(found) if self.ledger else None

    def _hints(self, found: Result | Groups) -> list[str]:
        return output.hints_of(found, lambda hint: hint_in_flags(hint, self.arguments))

    def tabulate(self) -> bool:
        """Print one of the result's tables, and tell whether the run fails."""
        found = _detect(self.history.grouped, self.plan, self.job, self.console)
        arguments, new = self.arguments, self._new(found)
        if self.recent is not None:
            new = _since(found, self.history, self.recent, new)
        fails = arguments.fail_on and output.moves(found, new, arguments.fail_on)
        output.WRITERS[arguments.format](found, sys.stdout, new, arguments.table)
        for hint in self._hints(found) if arguments.format == "table" else ():
            print(paragraph(hint))
        return bool(fails)

    def report(self) -> bool:
        """Print the regressions and improvements, and tell whether the run fails."""
        from .gate.judge import Gate
        from .report.findings import findings_in, is_failing, worse_ways
        from .report.wording import Report
        from .report.writers import WRITERS

        arguments, history, recent = self.arguments, self.history, self.recent
        ways = worse_ways(history, arguments.higher_is_better, self.console.warn)
        if arguments.gate:
            found, findings = Gate(history, ways, self.plan).run(self.job.report, self.console.warn)
        else:
            found = _detect(history.grouped, self.plan, self.job, self.console)
            findings = findings_in(found, history, ways)
        new = self._new(found)
        shown = [own for own in findings if own.is_among(new, recent)]
        failures = {key: in_flags(why) for key, why in getattr(found, "failures", {}).items()}
        hints = [] if arguments.gate else self._hints(found)
        report = Report(history, shown, len(findings) - len(shown), failures, hints)
        WRITERS[arguments.format](report, sys.stdout)
        return is_failing(shown, arguments.gate, arguments.fail_on)


def _execute(arguments: argparse.Namespace, console: _Console) -> int:
    if arguments.warm_up:
        warm_up()
        if not (arguments.file or arguments.demo):
            return 0
    if arguments.follow:
        return Follower(arguments, _request(arguments, console), console.warn).run()
    run = _Run(arguments, console)
    fails = run.report() if arguments.gate or arguments.format in flags.REPORTS else run.tabulate()
    sys.stdout.flush()
    if run.ledger:  # last, so that a run which is killed has lost nothing
        run.ledger.save()
    return 3 if fails else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:  # the process is ours: spare it the search for cycles among its modules
        gc.freeze()
    console, arguments = _Console(), flags.parsed(argv)
    encoding = "utf-8" if arguments.format in flags.REPORTS else None
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]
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
        console.say("error", in_flags(error))
        return 1
    except KeyboardInterrupt:
        console.say("error", "interrupted")
        return 130
