"""From lines, a few at a time, to the values of each key."""

import contextlib
import copy
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...kernels.machine.arrays import Floats, Ints, Table
from .. import order
from ..formats.json_text import is_json
from ..formats.request import Request
from ..formats.sheet import Sheet
from ..formats.stamps import names_time, unix_dates
from ..formats.text.blocks import HEAD, Block
from ..formats.text.delimited import Reader
from ..timing import likeliest_order, numbers_as_dates
from ..unpack import is_packed
from .header import take_header
from .tail import Lines, Say

#: The layout is judged from this many lines. No alarm can come before them.
ENOUGH = 20
NO_TIME = np.iinfo(np.int64).min
#: The dates that a monitor can hold.
_EARLIEST, _LATEST = np.datetime64("1700"), np.datetime64("2200")
_UP_TO_NUL = re.compile(rb"(?<![^\r\n])[^\r\n]*\0")


class Rows(NamedTuple):
    """Those of one key."""

    key: tuple[str, ...]
    numbers: Ints  #: among the rows that came with them
    values: Floats
    labels: list[Any] | None
    times: Ints | None  #: in microseconds since 1970, or NO_TIME

    def after(self, count: int) -> "Rows":
        """Without the first few."""
        return Rows(self.key, *(None if own is None else own[count:] for own in self[1:]))  # type: ignore[arg-type]


class Parser:
    """``line`` is the number of the next, and ``by`` has the names of the keys."""

    def __init__(self, request: Request, warn: Say) -> None:
        self._request, self._warn, self.line, self.by = request, warn, 1, list[str]()
        self.reader: Reader | None = None
        self._head: list[str] = []  #: the first lines of the input
        self._headers: list[str] = []  #: the later ones that have changed the layout
        self._order: str | None = None  #: that of day and month, once there have been dates

    def stored(self) -> dict[str, Any]:
        """For JSON."""
        later = {"headers": self._headers, "order": self._order}
        return {"head": self._head, "line": self.line, **later}

    def resume(self, stored: dict[str, Any]) -> None:
        """Go on from that."""
        self._head, self.line, self._order = stored["head"], stored["line"], stored.get("order")
        if len(self._head) >= ENOUGH:
            reader, self._headers = self._judge(), stored.get("headers", [])
            for header in self._headers:
                take_header(header, reader, True, lambda _: None)

    def _judge(self) -> Reader:
        if is_json(self._head[0]) and not self._request.delimiter:
            raise ValueError("--follow reads delimited text: convert JSON first, as with jq @csv")
        self.reader = reader = Reader(self._head, self._request)
        self.by = [reader.layout.names[k] or f"column_{k}" for k in reader.roles.by]
        return reader

    def _dates(self, sheet: Sheet, groups: order.Rows) -> Table | None:
        readings, name = sheet.times.readings, sheet.names[sheet.roles.label or 0]
        if (numbers := readings.get("")) is not None and numbers.dtype.kind != "M":
            unix = unix_dates(numbers) if self._request.time or names_time(name) else None
            readings = numbers_as_dates(name, numbers) or ({} if unix is None else {"": unix})
        if sheet.times.trouble or not readings:
            return None
        if self._order not in readings:
            self._order = next(iter(readings))
            with contextlib.suppress(ValueError):  # the rows are in no order
                self._order = likeliest_order(readings, sheet.times, groups, self._request)
        return readings[self._order or ""]

    def _batch(self, sheet: Sheet, is_alone: bool) -> list[Rows]:
        """The rows of each key. If one has no date, that is an error unless it ``is_alone``."""
        groups, batch, times = order.Rows(sheet), [], None
        if (dates := self._dates(sheet, groups)) is not None:
            is_held = (dates.astype("M8[Y]") >= _EARLIEST) & (dates.astype("M8[Y]") < _LATEST)
            times = np.where(is_held, dates.astype("M8[us]").view(np.int64), NO_TIME)
        elif self._order is not None or (sheet.times.trouble or "").endswith("is no date"):
            if not is_alone:
                raise ValueError
            times = np.full(len(sheet.values[0]), NO_TIME)
        for k, key in enumerate(groups.keys):
            rows = groups.members(k)
            labels = None if sheet.labels is None else sheet.labels[rows].tolist()
            own = None if times is None else times[rows]
            batch.append(Rows(key or (), rows, sheet.values[0][rows], labels, own))
        return batch

    def _batches(self, reader: Reader, first: int, lines: list[str]) -> Iterator[list[Rows]]:
        """A line that cannot be read is left out with a warning: it must not end the watch."""
        try:
            sheet = reader.sheet_of(Block(first, "\n".join([*lines, ""]))) if lines else None
            yield from [self._batch(sheet, len(lines) == 1)] if sheet else ()
        except ValueError as error:
            if half := len(lines) // 2:
                yield from self._batches(reader, first, lines[:half])
                yield from self._batches(reader, first + half, lines[half:])
            elif lines[0] not in self._head[: reader.layout.first_line - 1]:  # as in a new file
                self._warn(f"left out: {error}")

    def _under_headers(self, reader: Reader, first: int, lines: list[str]) -> Iterator[list[Rows]]:
        """Each header holds for the rows below it."""
        start, name = 0, reader.layout.names[reader.roles.values[0]]
        for k, line in enumerate(lines):
            if (at_top := first + k < reader.layout.first_line) or (name and name in line):
                before = copy.copy(reader)
                if take_header(line, reader, at_top, self._warn):
                    yield from self._batches(before, first + start, lines[start:k])
                    self._headers += [line] * (reader.layout is not before.layout)
                    start = k + 1
        yield from self._batches(reader, first + start, lines[start:])

    def _texts(self, lines: Lines) -> list[str]:
        data, self.line = lines.data, 1 if lines.is_first else self.line
        if lines.is_first and (is_packed(data) or len(re.findall(rb"\0+", data[:64])) > 2):
            raise ValueError(
                "--follow reads plain text in UTF-8: unpack or convert the input first"
            )
        if (at := data.find(b"\0")) >= 0:
            line = self.line + data.count(b"\n", 0, at)
            self._warn(f"left out NUL bytes on line {line}, and any rows that they have replaced")
            data = _UP_TO_NUL.sub(b"", data)
        return [line.decode("utf-8-sig", "replace") for line in data.splitlines()]

    def read(self, new: Lines) -> Iterator[list[Rows]]:
        """The rows in some lines, in batches. With no lines, the input has ended."""
        lines, reader = self._texts(new), self.reader
        first, self.line = self.line, self.line + len(lines)
        if reader is None:
            lines, self._head = self._head + lines, (self._head + lines)[:HEAD]
            if not lines or (new.data and len(lines) < ENOUGH):
                return
            first = (reader := self._judge()).layout.first_line
            lines, self._head = lines[first - 1 :], self._head[: first + ENOUGH]
        yield from self._under_headers(reader, first, lines)
