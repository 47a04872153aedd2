"""From dates as people spell them to datetime64, in UTC where they name a zone.

Cells that differ only in their digits have their parts in the same places. So one of each shape is
taken apart, and NumPy does the arithmetic for all.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....kernels.machine.arrays import Ints, Table
from ..sheet import Chronology, Labels
from .cells import characters, is_date, is_missing, text_of

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: The orders that the parts of 01/02/03 can be in.
ORDERS = ("day/month/year", "month/day/year", "year/month/day")
_CLOCK = re.compile(
    r"(\d+):(\d\d)(?::(\d\d)(?:[.,](\d{1,6})\d*)?)?"
    r"[^\d+-]*?([ap]m)?(?:[^\dap+-]*([+-])(\d\d):?(\d*))?[^\dap]*$"
)
NAT = np.datetime64("NaT", "us")


def _shapes(cells: Table) -> Iterator[tuple[Any, str]]:
    """The rows of each shape, and one of their cells, with a character for each byte."""
    letters = characters(cells)
    shapes = (letters | (letters - 48 < 10).view(np.uint8) * 255).view(cells.dtype).ravel()
    groups: list[Any] = [slice(None)]
    if shapes.tobytes() != shapes[:1].tobytes() * len(shapes):
        order = np.argsort(shapes, kind="stable")
        groups = np.split(order, 1 + np.flatnonzero(shapes[order][1:] != shapes[order][:-1]))
    for rows in groups:
        yield rows, cells[rows][0].decode("latin-1").lower()


def _number(letters: Table, span: tuple[int, int]) -> Any:
    """What some digits spell, or 0 if there are none. ``letters`` has a column for each cell."""
    total = np.zeros(letters.shape[1], np.int32)
    for digits in letters[slice(*span)]:
        total *= 10
        total += digits
    return total


def _days(year: Any, month: Any, day: Any) -> Table:
    """NaT where there is no such day."""
    if year.min() < 100:
        year = year + np.where(year < 69, 2000, 1900 * (year < 100))
    months = (year - 1970) * 12 + month - 1
    low = int(months.min())
    firsts = np.arange(low, months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    days = firsts.take(ranks := np.subtract(months, low, dtype=np.intp)) + (day - 1)
    real = (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts[1:].take(ranks))
    return np.where(real, days * 86_400_000_000, NAT.view(np.int64)).view(NAT.dtype)


def _first_days(year: Any, part: Any, text: str) -> Any:
    """Of the weeks, quarters or months of some years, whichever the text spells."""
    if "w" in text:  # the first ISO week holds the fourth of January
        monday = np.busday_offset(_days(year, 1, 4).astype("M8[D]"), 0, "backward", "Mon")
        return (monday + 7 * (part - 1).astype("m8[D]")).astype(NAT.dtype)
    return _days(year, 3 * part - 2 if "q" in text else part, 1)


def _calendar(letters: Table, text: str) -> dict[str, Table]:
    """The days of cells like this text, under "" or under each order that they may have."""
    spans = [match.span() for match in re.finditer(r"\d+", text)]
    parts, long = [_number(letters, span) for span in spans], [b - a == 4 for a, b in spans]
    month = next((k for k, name in enumerate(MONTHS, 1) if name in text), None)
    if month and len(parts) == 2:
        return {"": _days(parts[1], month, parts[0])}
    if month and long == [True]:
        return {"": _days(parts[0], month, 1)}
    if month or not parts:  # Jan-24 could be a day or a year
        return {}
    if len(parts) == 2:
        year, part = parts if long[0] else parts[::-1]
        return {"": _first_days(year, part, text)}
    first, second, third = parts
    if long[0]:
        return {"": _days(first, second, third)}
    readings = [(third, second, first), (third, first, second), (first, second, third)]
    return {order: _days(*own) for order, own in zip(ORDERS[: 3 - long[2]], readings, strict=False)}


def _time_of_day(letters: Table, clock: re.Match[str]) -> Table:
    hour, minute, second, fraction, ahead, ahead_minutes = (
        _number(letters, clock.span(group)) for group in (1, 2, 3, 4, 7, 8)
    )
    hour = hour % 12 + 12 * (clock[5] == "pm") if clock[5] else hour
    minutes = 60 * hour + minute + (1 if clock[6] == "-" else -1) * (60 * ahead + ahead_minutes)
    seconds = (60 * minutes + second).astype(np.int64)
    micro = seconds * 10**6 + fraction * 10 ** (6 - len(clock[4] or ""))
    return micro.view("m8[us]")  # type: ignore[no-any-return]


def _days_and_times(cells: Table, text: str) -> tuple[dict[str, Table], Any]:
    """The ``_calendar`` of cells like this text, and their times of day."""
    letters, clock = np.ascontiguousarray(characters(cells).T) - 48, _CLOCK.search(text)
    if not clock:
        return _calendar(letters, text), np.timedelta64(0, "us")
    return _calendar(letters, text[: clock.start()]), _time_of_day(letters, clock)


class Texts:
    """A column of labels, gathered block by block."""

    def __init__(self) -> None:
        self.blocks: list[Table] = []
        self.edges = [0]

    def add(self, cells: Table, lines: Sequence[int]) -> None:
        """Keep some cells."""
        self.blocks.append(cells)
        self.edges.append(self.edges[-1] + len(cells))

    def _fetch(self, rows: Ints) -> Iterator[str]:
        for row, k in zip(rows, np.searchsorted(self.edges, rows, "right") - 1, strict=True):
            yield text_of(self.blocks[k][row - self.edges[k]])

    def finish(self) -> tuple[Labels, Chronology]:
        """The labels, and what they say of the order."""
        return Labels(self._fetch, range(self.edges[-1])), Chronology({}, "it holds text")


class Dates(Texts):
    """Labels that are dates. ``unit`` is what the numbers in its messages count."""

    def __init__(self, unit: str = "line") -> None:
        super().__init__()
        self.unit = unit
        self.readings: dict[str, list[Table]] = {order: [] for order in ORDERS}
        self.error: str | None = None
        self.trouble: str | None = None

    def _read(self, cells: Table, lines: Sequence[int]) -> dict[str, Table]:
        """The dates of a block, under "" alone if every order gives the same."""
        found = {"": np.full(len(cells), NAT)}
        for rows, text in _shapes(cells):
            numbers, cell = np.arange(len(cells))[rows], text_of(cells[rows][0])
            where = f"{self.unit} {lines[numbers[0]]}"
            if is_missing(cell):
                self.trouble = self.trouble or f"{where} has none"
                continue
            if not is_date(cell):
                self.error = self.error or f"{where}: {cell!r:.40}"
                continue
            days, within = _days_and_times(cells[rows], text)
            if not days and self.readings:
                self.readings, self.trouble = {}, f"{cell!r} on {where} is no whole date"
            found |= {order: found[""].copy() for order in days if order not in found}
            for order, dates in found.items():
                dates[rows] = days.get(order, days.get("", NAT)) + within
            unreal = {order: np.isnat(dates[rows]) for order, dates in found.items()}
            for order in list(self.readings):
                impossible = unreal.get(order, unreal[""])
                if impossible.any():
                    del self.readings[order]
                if not self.readings:
                    row = numbers[impossible.argmax()]
                    self.trouble = f"{text_of(cells[row])!r} on {self.unit} {lines[row]} is no date"
        return found

    def add(self, cells: Table, lines: Sequence[int]) -> None:
        super().add(cells, lines)
        found = {} if self.error else self._read(cells, lines)
        for order, blocks in self.readings.items() if found else ():
            blocks.append(found.get(order, found[""]))

    def finish(self) -> tuple[Labels, Chronology]:
        if self.error:
            raise ValueError(
                f"{self.error} is not a date like the others in its column: "
                "correct it, or remove the row if it is a total or a note"
            )
        distinct = {tuple(map(id, own)): order for order, own in reversed(self.readings.items())}
        readings = {
            order: np.concatenate(self.readings[order])
            for order in ORDERS
            if order in distinct.values()
        }
        self.readings = {}
        return super().finish()[0], Chronology(readings, self.trouble)
