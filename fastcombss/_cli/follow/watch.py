"""A monitor for each key, the printing of their alarms, and the state that a later run resumes."""

import argparse
import contextlib
import functools
import json
import math
import sys
import time
from typing import Any

from ..._api.monitor import Alarm, Monitor
from ..._input.spans import Span, check_period
from ..._results.display import printable
from ..._stream import files
from ..formats.request import Request
from ..output import write_rows
from .place import Place
from .rows import Parser, Rows
from .tail import Input, Lines, Say, reader_has_left
from .watched import Watched

KIND = "state of --follow"
#: Without an alarm, the state is saved at most once in this many seconds.
PAUSE = 2.0
#: A new file or pipe may repeat old rows until so many seconds after its first pause.
REPLAY = 10.0
#: A state is resumed only under the flags that it was made with.
OPTIONS = ("model", "run_length", "min_jump", "robust", "period")
FLAGS = (*OPTIONS, "column", "by", "time")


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

    def __init__(self, arguments: argparse.Namespace, request: Request, warn: Say) -> None:
        self.arguments, self.flags = arguments, {name: getattr(arguments, name) for name in FLAGS}
        self.options = {name: self.flags[name] for name in OPTIONS if self.flags[name] is not None}
        Monitor(**self.options)  # which checks them before any input is awaited
        self.watched: dict[tuple[str, ...], Watched] = {}
        self.printer, self.failed = Printer(arguments.format), False
        self.note, self.warn = request.note, functools.cache(warn)  # once until the next pause
        self.place, self.parser = Place(), Parser(request, self.warn)
        self._replay_ends = math.inf
        if arguments.state and files.holds_something(arguments.state):
            self._resume()

    def _watched(self, monitor: Monitor, *stored: Any) -> Watched:
        period = check_period(self.arguments.period)
        return Watched(monitor, period if isinstance(period, Span) else None, self.warn, *stored)

    def _resume(self) -> None:
        with files.opened(self.arguments.state, KIND) as (content, arrays):
            for k, (key, own, *stored) in enumerate(content["monitors"]):
                parts = {
                    name.split("/")[1]: a for name, a in arrays.items() if name.startswith(f"{k}/")
                }
                self.watched[tuple(key)] = self._watched(Monitor._of(own, parts), *stored)
            self.place = Place.restored(content["place"])
            others = [name for name in FLAGS if content["flags"][name] != self.flags[name]]
            if not others:
                self.parser.resume(content)
        if others:
            flag = others[0].replace("_", "-")
            raise ValueError(
                f"{self.arguments.state} was made with another --{flag}: use a new --state"
            )

    def save(self) -> None:
        """All the monitors, and how far the input has been read."""
        if not self.arguments.state:
            return
        monitors, arrays = [], dict[str, Any]()
        for k, (key, watched) in enumerate(self.watched.items()):
            _, own, parts = watched.monitor.__getstate__()
            monitors.append((key, own, *watched.stored()))
            arrays |= {f"{k}/{name}": array for name, array in parts.items()}
        content = {"flags": self.flags, "monitors": monitors, "place": self.place.stored()}
        files.write(self.arguments.state, KIND, content | self.parser.stored(), arrays)

    def _take(self, batch: list[Rows]) -> int:
        """Print the alarms that some rows raise, in the order of those rows, and count them."""
        found = []
        for rows in batch:
            if rows.key not in self.watched:
                self.watched[rows.key] = self._watched(Monitor(**self.options))
            found += [(*each, rows) for each in self.watched[rows.key].update(rows)]
        for _, alarm, label, rows in sorted(found, key=lambda each: each[0]):
            labelled = {} if rows.labels is None else {"label": label}
            self.printer.write(dict(zip(self.parser.by, rows.key, strict=True)), alarm, labelled)
            self.failed |= self.arguments.fail_on in ("any", "up" if alarm.jump > 0 else "down")
        return len(found)

    def _read(self, lines: Lines) -> int:
        """Take some lines, or a pause, and count the alarms."""
        if lines.is_first or time.monotonic() > self._replay_ends:
            self._replay_ends = math.inf
            for watched in self.watched.values():
                watched.may_repeat = lines.is_first
        if lines.data:
            return sum(map(self._take, self.parser.read(lines)))
        if reader_has_left():
            raise BrokenPipeError
        if self.parser.line > 1:
            self._replay_ends = min(self._replay_ends, time.monotonic() + REPLAY)
        self.warn.cache_clear()
        return 0

    def run(self) -> int:
        """Follow the input to its end, and return the exit status.

        An alarm is printed before the state that has seen it is saved, so a kill can repeat one,
        and can lose none.
        """
        saved, unsaved, waiting = time.monotonic(), False, True
        self.save()
        source = Input(self.arguments.file, self.place, self.note, self.warn)
        with contextlib.closing(source.lines()) as each:
            try:
                for lines in each:
                    if self.failed and not lines.data:
                        break
                    waiting = not lines.data
                    alarms = self._read(lines)
                    self.place = source.place if source.place.offset else self.place
                    unsaved, waiting = unsaved or bool(lines.data), True
                    if alarms or (unsaved and time.monotonic() > saved + PAUSE):
                        self.save()
                        saved, unsaved = time.monotonic(), False
            except KeyboardInterrupt:
                if waiting:
                    self.save()
                return 3 if self.failed else 130
        self.save()
        if self.parser.reader is None:  # too few lines to judge, but for errors
            list(self.parser.read(Lines()))
        return 3 if self.failed else 0
