"""From dates as people spell them to datetime64, in UTC where they name a zone.

Cells that differ only in their digits have their parts in the same places. So one of each shape is
taken apart, and NumPy does the arithmetic for all.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....kernels.machine.arrays import Ints, Table
from ..sheet import Chronology, Labels
from ..stamps import NAT, days_of
from .cells import characters, is_missing, text_of
from .spelling import ORDERS, Span, Spelling, spelling_of

#: A year of two digits is counted from this one, which leaps as 2000 does, until all are known.
UNSETTLED = 12_000
#: The latest of a column's two-digit years is before this one.
HORIZON = 2050


def _shapes(cells: Table) -> list[Any]:
    """The rows of each shape."""
    letters = characters(cells)
    shapes = (letters | (letters - 48 < 10).view(np.uint8) * 255).view(cells.dtype).ravel()
    if shapes.tobytes() == shapes[:1].tobytes() * len(shapes):
        return [slice(None)]
    order = np.argsort(shapes, kind="stable")
    groups = np.split(order, 1 + np.flatnonzero(shapes[order][1:] != shapes[order][:-1]))
    return sorted(groups, key=lambda rows: rows[0])


class _Digits:
    """Cells of one shape."""

    def __init__(self, cells: Table) -> None:
        self.letters, text = np.ascontiguousarray(characters(cells).T) - 48, cells[0].decode()
        self.text = text[: text.index(trimmed := text_of(cells[0]))], trimmed

    def number(self, span: Span) -> Any:
        """What the digits at these characters spell, or 0 if there are none."""
        total = np.zeros(self.letters.shape[1], np.int32)
        start = len((self.text[0] + self.text[1][: span[0]]).encode())
        for digits in self.letters[start : start + span[1] - span[0]]:
            total *= 10
            total += digits
        return total


def _days(digits: _Digits, fields: dict[str, Span], month: int) -> Table:
    """The first days of the years, quarters, months or weeks, or the days themselves."""
    part = {letter: digits.number(span) for letter, span in fields.items()}
    start, stop = fields.get("y", (0, 0))
    year = digits.number((start, stop)) + UNSETTLED * (stop - start < 4)
    if "w" in part:  # the first ISO week holds the fourth of January
        monday = np.busday_offset(days_of(year, 1, 4).astype("M8[D]"), 0, "backward", "Mon")
        days = monday + (7 * part["w"] + part.get("u", 1) - 8).astype("m8[D]")
        return np.where((part["w"] > 0) & (part["w"] < 54), days, NAT)
    if "j" in part:
        days = days_of(year, 1, 1) + (part["j"] - 1).astype("m8[D]")
        return np.where((part["j"] > 0) & (days < days_of(year + 1, 1, 1)), days, NAT)
    first = 3 * part["q"] - 2 if "q" in part else 6 * part["h"] - 5 if "h" in part else month
    return days_of(year, part.get("m", first), part.get("d", 1))


def _minutes_ahead(digits: _Digits, spelling: Spelling) -> Any:
    """Of UTC."""
    if offset := list(map(digits.number, spelling.clock[4:])):
        return (-1 if spelling.zone == "-" else 1) * (60 * offset[0] + offset[1])
    return round(60 * (spelling.hours_ahead or 0)) if spelling.clock else 0


def _time_of_day(digits: _Digits, spelling: Spelling) -> Any:
    if not spelling.clock:
        return np.timedelta64(0, "us")
    start, stop = spelling.clock[3]
    places = min(stop - start, 6)
    hour, minute, second = map(digits.number, spelling.clock[:3])
    real = (hour <= 24) & (minute < 60) & (second <= 60)
    hour = hour % 12 + 12 * (spelling.half == "p") if spelling.half else hour
    minutes = 60 * hour + minute - _minutes_ahead(digits, spelling)
    micro = (60 * minutes + second).astype(np.int64) * 10**6
    micro += digits.number((start, start + places)) * 10 ** (6 - places)
    micro[~real] = NAT.view(np.int64)
    return micro.view("m8[us]")


def _with_centuries(dates: Table) -> Table:
    """Two-digit years run on from row to row, or else begin after the longest gap among them."""
    rows = np.flatnonzero(dates >= np.datetime64(f"{UNSETTLED - 1}-01-01"))
    if not len(rows):
        return dates
    months = dates[rows].astype("M8[M]")
    short = months.view(np.int64) // 12 + 1970 - UNSETTLED
    years = np.unwrap(short, period=100)
    if np.any(np.diff(years) > 0) and np.any(np.diff(years) < 0):
        seen = np.unique(short)
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        years = short - 100 * (short > last)
    years += (HORIZON - 1 - years.max()) // 100 * 100
    moved = months + (12 * (years - short - UNSETTLED)).astype("m8[M]")
    dates[rows] = moved + (dates[rows] - months)
    return dates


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
        self.names_months = True
        self.offsets: list[Table] = []
        self.zones: dict[str, bool] = {}  #: whether each says how far it is from UTC

    def _take(self, cells: Table, spelling: Spelling, lines: Ints, rows: Any) -> dict[str, Table]:
        """The dates of cells of one shape. An order under which one is no date is given up."""
        digits = _Digits(cells)
        within = _time_of_day(digits, spelling)
        self.offsets[-1][rows] = _minutes_ahead(digits, spelling)
        found = {
            order: _days(digits, fields, spelling.month) + within
            for order, fields in spelling.days.items()
        }
        self.zones[spelling.zone] = spelling.zone in ("+", "-") or spelling.hours_ahead is not None
        self.names_months &= bool(spelling.month) or len(found) < 2
        if not spelling.is_whole and self.readings and not self.trouble:
            self.trouble = f"{text_of(cells[0])!r} on {self.unit} {lines[0]} is no whole date"
        for order in list(self.readings):
            impossible = np.isnat(found.get(order, found.get("", NAT)))
            if impossible.any():
                del self.readings[order]
            if found and not self.readings:
                row = impossible.argmax()
                self.trouble = f"{text_of(cells[row])!r} on {self.unit} {lines[row]} is no date"
        return found

    def _read(self, cells: Table, lines: Sequence[int]) -> dict[str, Table]:
        """The dates of a block, under "" alone if every order gives the same."""
        found = {"": np.full(len(cells), NAT)}
        self.offsets.append(np.zeros(len(cells), np.int16))
        numbers = (
            np.arange(lines[0], lines[-1] + 1) if isinstance(lines, range) else np.array(lines)
        )
        for rows in _shapes(cells):
            if is_missing(cell := text_of(cells[rows][0])):
                continue
            if (spelling := spelling_of(cell)) is None:
                self.error = f"{self.unit} {numbers[rows][0]}: {cell!r:.40}"
                break
            own = self._take(cells[rows], spelling, numbers[rows], rows)
            found |= {order: found[""].copy() for order in own if order not in found}
            for order, dates in found.items():
                dates[rows] = own.get(order, own.get("", NAT))
        return found

    def add(self, cells: Table, lines: Sequence[int], clocks: Table | None = None) -> None:
        """``clocks`` are the times of day, where those have a column of their own."""
        super().add(cells, lines)
        if clocks is not None:
            dated, timed = ((characters(own) - 48 < 10).any(axis=1) for own in (cells, clocks))
            cells = np.where(dated & timed, np.char.add(np.char.add(cells, b" "), clocks), cells)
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
            order: _with_centuries(np.concatenate(self.readings[order]))
            for order in ORDERS
            if order in distinct.values()
        }
        self.readings = {}
        unknown = [zone for zone, known in self.zones.items() if zone and not known]
        if unknown and len(self.zones.keys() - {""}) > 1:
            self.trouble = self.trouble or f"the zone {unknown[0].upper()} is not known"
        is_local = not any(self.zones.values())
        offsets = None if is_local else np.concatenate(self.offsets)
        times = Chronology(readings, self.trouble, is_local, offsets, self.names_months)
        return super().finish()[0], times
