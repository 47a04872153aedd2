"""The periods that dates suggest, and the clocks that a season may follow instead of time."""

from typing import NamedTuple

import numpy as np

from ..._input.axis import JITTER, Axis
from ..._input.spans import DAY, MONTH, YEAR, Span
from ...kernels.machine.arrays import Floats, Table

#: A zone keeps its offset for at least this long.
SHORTEST_OFFSET = 14 * DAY
#: A calendar has at most this many months. Beyond that, all are of the mean length.
MOST_MONTHS = 12_000
#: On one of the clocks for months, so many days are counted back from the end.
LAST_DAYS = 3


class Dial(NamedTuple):
    """A clock that jumps at its knots. From ``knots[k]`` on it shows rates[k] t + shifts[k]."""

    length: float  #: of one cycle, in its own ticks
    knots: Floats
    rates: Floats | None  #: None if all are 1
    shifts: Table

    def read(self, times: Table) -> Table:
        """What it shows at some rising times."""
        counts = np.diff(np.searchsorted(times, self.knots[1:]), prepend=0, append=len(times))
        scaled = times if self.rates is None else times * np.repeat(self.rates, counts)
        return scaled + np.repeat(self.shifts, counts)  # type: ignore[no-any-return]


def _whole_if_near(values: Floats) -> Table:
    rounded = np.rint(values)
    return rounded.astype(np.int64) if np.abs(values - rounded).max() < JITTER else values


def _offsets(axis: Axis) -> tuple[Floats, Floats]:
    """The seconds from the start at which the offset from UTC changes, and the offset from each."""
    rows, last = [0], len(axis.values) - 1
    offsets, zoned = [axis.offset(0) or 0.0], axis.offset(0) is not None
    marks = np.linspace(0, axis.span, int(min(axis.span / SHORTEST_OFFSET, last)) + 2)
    low = 0
    for mark in np.unique(np.append(axis.rows_at(marks), last)).tolist() if zoned else ():
        if (offset := axis.offset(mark)) is not None and offset != offsets[-1]:
            high = mark
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if axis.offset(middle) != offset else (low, middle)
            rows.append(high)
            offsets.append(offset)
        low = mark
    return axis.since(np.array(rows)), np.array(offsets)


class Calendar(NamedTuple):
    """What the dates of a signal say, in ticks of its clock."""

    periods: tuple[float, ...] = ()  #: a day, a week, a month and a year, as far as they can show
    tick: float = 0.0  #: in seconds
    span: float = 0.0  #: likewise
    start: np.datetime64 | None = None  #: on the local clock
    local: Dial | None = None  #: that clock, if it is ever set forward or back

    def months_in(self, period: float) -> int:
        """Their number, if a period is whole months and a tick is at most a day; or else 0."""
        months = period * self.tick / MONTH
        shown = self.start is not None and self.tick < 1.01 * DAY
        whole = abs(months - round(months)) < 1e-6 and self.span < MOST_MONTHS * MONTH
        return round(months) if shown and whole else 0

    def dials(self, period: float) -> list[Dial]:
        """The clocks that a season of this period may follow."""
        if months := self.months_in(period):
            return self._months(months)
        days = period * self.tick / DAY
        fits = self.local and any(abs(n - round(n)) < 1e-6 for n in (days, 1 / days) if n > 0.5)
        return [self.local._replace(length=period)] if fits and self.local else []

    def _months(self, count: int) -> list[Dial]:
        """Every month has 31 days: by date, with its last days moved to the end, or stretched."""
        assert self.start is not None
        firsts = self.start.astype("M8[M]") + np.arange(int(self.span / MONTH) + 3)
        edges = (firsts - self.start) / np.timedelta64(1, "s") / self.tick
        day, starts = DAY / self.tick, edges[:-1]
        slots, rates = 31 * day * np.arange(len(edges)), 31 * day / np.diff(edges)
        ends = np.ravel([starts, edges[1:] - LAST_DAYS * day], "F")
        clocks = [
            (starts, None, slots[:-1] - starts),
            (ends, None, np.repeat(slots - edges, 2)[1:-1]),
            (starts, rates, slots[:-1] - rates * starts),
        ]
        length = Span(31 * DAY * count).ticks(self.tick)
        return [self._in_utc(Dial(length, *own)) for own in clocks[: 1 if count >= 12 else 3]]

    def _in_utc(self, dial: Dial) -> Dial:
        """A dial on the local clock, as one on the signal's."""
        local = self.local or Dial(0.0, np.zeros(1), None, np.zeros(1))
        ahead = local.shifts[np.maximum(np.searchsorted(local.knots, dial.knots) - 1, 0)]
        # A point at midnight belongs to the new day, whatever the rounding.
        moved = dial.knots - ahead - min(JITTER, 1.5 * 3600 / self.tick) / 2
        knots = np.union1d(moved, local.knots[1:])
        rows = np.maximum(np.searchsorted(moved, knots, "right") - 1, 0)
        ahead = local.shifts[np.maximum(np.searchsorted(local.knots, knots, "right") - 1, 0)]
        rates = None if dial.rates is None else dial.rates[rows]
        shifts = dial.shifts[rows] - dial.shifts[0] + (1 if rates is None else rates) * ahead
        return Dial(dial.length, knots, rates, _whole_if_near(shifts) if rates is None else shifts)


NO_CALENDAR = Calendar()


def calendar_of(axis: Axis | None) -> Calendar:
    """That of some times which rise."""
    if axis is None or not axis.is_dated:
        return NO_CALENDAR
    tick, start, local = axis.tick, None, None
    if axis.values.dtype.kind == "M" and not np.isnat(axis.values[0]):
        changes, offsets = _offsets(axis)
        start = axis.values[0].astype("M8[s]") + np.timedelta64(int(offsets[0]), "s")
        if (shifts := _whole_if_near((offsets - offsets[0]) / tick)).any():
            local = Dial(0.0, (changes - 1e-3 * min(tick, 3600)) / tick, None, shifts)
    calendar = Calendar((), tick, axis.span, start, local)
    months = [MONTH] * calendar.months_in(MONTH / tick)
    periods = (Span(seconds).ticks(tick) for seconds in (DAY, 7 * DAY, YEAR, *months))
    return calendar._replace(periods=tuple(ticks for ticks in periods if ticks >= 2))
