"""A monitor for each key, the printing of their alarms, and the state that a later run resumes."""

import argparse
import collections
import contextlib
import json
import sys
import time
from collections.abc import Callable
from typing import Any

from ..._api.monitor import Alarm, Monitor
from ..._input.spans import Span, check_period
from ..._results.display import printable
from ..._stream import files
from ..._stream.state import HISTORY
from ..formats.request import Request
from ..output import write_rows
from .rows import Parser, Rows
from .tail import Place, open_input, reader_has_left

KIND = "state of --follow"
#: Without an alarm, the state is saved at most once in this many seconds.
PAUSE = 2.0
#: A state is resumed only under the flags that it was made with.
OPTIONS = ("model", "run_length", "min_jump", "robust", "period")
FLAGS = (*OPTIONS, "column", "by", "time")


class Watched:
    """The monitor of one key, with the labels of its latest rows."""

    def __init__(self, monitor: Monitor, labels: list[Any]) -> None:
        self.monitor, self.labels = monitor, collections.deque(labels, HISTORY)

    def update(self, rows: Rows, timed: bool) -> list[tuple[int, Alarm, Any]]:
        """Each alarm, with the number of the row that raised it and with its label."""
        before, labels = self.monitor._state.n, rows.labels or []
        alarms = self.monitor.update(rows.values, rows.dates if timed else None)
        known = [*self.labels, *labels] if alarms else []
        first = before - len(self.labels)
        self.labels.extend(labels)
        return [
            (
                rows.numbers[a.detected_at - before],
                a,
                known[a.position - first] if known and a.position >= first else None,
            )
            for a in alarms
        ]


class Printer:
    """Writes a line for each alarm, at once."""

    def __init__(self, form: str) -> None:
        self._form, self._widths = form, list[int]()

    def write(self, keys: dict[str, str], alarm: Alarm, label: dict[str, Any]) -> None:
        """``label`` is empty if the input has none."""
        own = {"position": alarm.position, **label}
        own |= {"detected_at": alarm.detected_at, "jump": alarm.jump}
        names, cells = [*keys, *own], [*keys.values(), *own.values()]
        if first := not self._widths:
            pairs = zip(names, [*cells[:-1], ""], strict=True)
            self._widths = [max(len(name), len(f"{cell!s:.30}"), 10) for name, cell in pairs]
        if self._form == "json":
            print(json.dumps(({"key": keys} if keys else {}) | own))
        elif self._form == "csv":
            write_rows([names] * first + [cells], sys.stdout)
        else:
            for row in [names] * first + [[*cells[:-1], f"{alarm.jump:.5g}"]]:
                texts = (printable(str(cell)) for cell in row)
                print("  ".join(map(str.rjust, texts, self._widths)))
        sys.stdout.flush()


class Follower:
    """One run of the command."""

    def __init__(
        self, arguments: argparse.Namespace, request: Request, warn: Callable[[str], None]
    ) -> None:
        self.arguments, self.flags = arguments, {name: getattr(arguments, name) for name in FLAGS}
        self.options = {name: self.flags[name] for name in OPTIONS if self.flags[name] is not None}
        Monitor(**self.options)  # which checks them before any input is awaited
        self.watched: dict[tuple[str, ...], Watched] = {}
        self.printer, self.failed = Printer(arguments.format), False
        head, line, self.place = self._resume() if arguments.state else ([], 1, Place())
        self.parser = Parser(request, warn, head, line)

    def _resume(self) -> tuple[list[str], int, Place]:
        if not files.holds_something(self.arguments.state):
            return [], 1, Place()
        with files.opened(self.arguments.state, KIND) as (content, arrays):
            for k, (key, own, labels) in enumerate(content["monitors"]):
                parts = {
                    name.split("/")[1]: a for name, a in arrays.items() if name.startswith(f"{k}/")
                }
                self.watched[tuple(key)] = Watched(Monitor._of(own, parts), labels)
            resumed = content["head"], content["line"], Place(*content["place"])
            others = [name for name in FLAGS if content["flags"][name] != self.flags[name]]
        if others:
            flag = others[0].replace("_", "-")
            raise ValueError(
                f"{self.arguments.state} was made with another --{flag}: use a new --state"
            )
        return resumed

    def save(self) -> None:
        """All the monitors, and how far the input has been read."""
        if not self.arguments.state:
            return
        monitors, arrays = [], dict[str, Any]()
        for k, (key, watched) in enumerate(self.watched.items()):
            _, own, parts = watched.monitor.__getstate__()
            monitors.append((key, own, list(watched.labels)))
            arrays |= {f"{k}/{name}": array for name, array in parts.items()}
        reached = {"place": self.place, "head": self.parser.head, "line": self.parser.line}
        content = {"flags": self.flags, "monitors": monitors, **reached}
        files.write(self.arguments.state, KIND, content, arrays)

    def take(self, batch: list[Rows]) -> int:
        """Print the alarms that some rows raise, in the order of those rows, and count them."""
        timed, found = isinstance(check_period(self.arguments.period), Span), []
        for rows in batch:
            if rows.key not in self.watched:
                self.watched[rows.key] = Watched(Monitor(**self.options), [])
            found += [(*each, rows) for each in self.watched[rows.key].update(rows, timed)]
        for _, alarm, label, rows in sorted(found, key=lambda each: each[0]):
            reader: Any = self.parser.reader
            names = [reader.layout.names[k] or f"column_{k}" for k in reader.roles.by]
            labelled = {} if rows.labels is None else {"label": label}
            self.printer.write(dict(zip(names, rows.key, strict=True)), alarm, labelled)
            self.failed |= self.arguments.fail_on in ("any", "up" if alarm.jump > 0 else "down")
        return len(found)

    def run(self) -> int:
        """Follow the input to its end, and return the exit status.

        An alarm is printed before the state that has seen it is saved, so a kill can repeat one,
        and can lose none.
        """
        saved, unsaved, waiting = time.monotonic(), False, True
        self.save()
        with contextlib.closing(open_input(self.arguments.file, self.place)) as source:
            try:
                while (data := source.read()) is not None and (data or not self.failed):
                    waiting, alarms = not data, 0
                    if data:
                        alarms = sum(map(self.take, self.parser.read(data, source.is_at_start)))
                        self.place, unsaved, waiting = source.place, True, True
                    elif reader_has_left():
                        raise BrokenPipeError
                    if alarms or (unsaved and time.monotonic() > saved + PAUSE):
                        self.save()
                        saved, unsaved = time.monotonic(), False
            except KeyboardInterrupt:
                if waiting:
                    self.save()
                return 3 if self.failed else 130
        self.save()
        if self.parser.reader is None:  # too few lines to judge, but for errors
            list(self.parser.read(b"", False))
        return 3 if self.failed else 0
