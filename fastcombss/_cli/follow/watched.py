"""The monitor of one key, and what keeps rows from it that are old, late or impossible."""

import collections
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._api.monitor import Alarm, Monitor
from ..._input.dates import from_iso
from ..._input.source import LARGEST
from ..._input.spans import DAY, Span
from ..._results.display import counted
from ..._stream.state import HISTORY
from ...kernels.machine.arrays import Floats, Ints, Table
from .rows import NO_TIME, Rows
from .tail import Say

#: After so many late rows in a run, the clock is taken to have been set back.
LATE = 25
#: No time is further from 1970 than these microseconds, which a monitor's nanoseconds can hold.
FURTHEST = 8 * 10**15


class Clock:
    """Makes times that never go back. Whole cycles are added to a clock that is set back."""

    def __init__(self, cycle: float, latest: int, shift: int = 0, late: int = 0) -> None:
        self._cycle, self.latest, self.shift, self.late = round(cycle * 1e6), latest, shift, late

    def read(self, times: Ints) -> tuple[Ints, Table]:
        """The times to give a monitor, and flags where the latest stands in for a row's own."""
        given, odd = times + self.shift, np.zeros(len(times), bool)
        latest = self.latest
        if latest <= given[0] and given[-1] < FURTHEST and np.all(given[1:] >= given[:-1]):
            self.latest, self.late = int(given[-1]), 0
            return given, odd
        for k, time in enumerate(times.tolist()):
            behind = latest - time - self.shift if time != NO_TIME else None
            self.late = self.late if behind is None else (self.late + 1) * (behind > 0)
            if behind and self.late >= LATE:
                self.shift, self.late = self.shift - -behind // self._cycle * self._cycle, 0
            odd[k] = not latest <= time + self.shift < FURTHEST
            given[k] = self.latest = latest = latest if odd[k] else time + self.shift
        return given, odd


class Watched:
    """``may_repeat`` says that the input has begun again, perhaps with rows that were taken."""

    def __init__(
        self,
        monitor: Monitor,
        period: Span | None,
        warn: Say,
        labels: Sequence[Any] = (),
        last: Sequence[Any] | None = None,
        clock: Sequence[int] = (),
        may_repeat: bool = False,
    ) -> None:
        self.monitor, self._period, self._warn, self.may_repeat = monitor, period, warn, may_repeat
        self._labels, state = collections.deque(labels, HISTORY), monitor._state
        latest = int(state.watch["time"]) // 1000
        self._clock = Clock(period.seconds if period else 7 * DAY, latest, *clock)
        self._last = last  #: the time and the value of the last row with a time
        if labels and not clock and (dates := from_iso(np.array(labels[-1:]))) is not None:
            self._last = int(dates.view(np.int64)[0]), state.since(state.n - 1)[0]  # in format 1

    def stored(self) -> tuple[Any, ...]:
        """For JSON, the last arguments that make it again."""
        clock = self._clock.shift, self._clock.late
        return list(self._labels), self._last, clock, self.may_repeat

    def _count_old(self, rows: Rows) -> int:
        """Those up to the very row that was taken last, or else those that are older."""
        if not (self.may_repeat and self._last) or rows.times is None:
            return 0
        time, value = self._last
        is_last = (rows.times == time) & np.isclose(rows.values, value, 1e-12, 0, equal_nan=True)
        is_known = rows.times != NO_TIME
        is_old = is_known & (rows.times < time)
        is_old |= (rows.times == time) & is_old.any()
        votes = np.cumsum(np.append(0, 2 * is_old - is_known)) if is_old.any() else np.zeros(1)
        count = int(np.flatnonzero(is_last)[-1]) + 1 if is_last.any() else int(votes.argmax())
        self.may_repeat = not (is_last.any() or is_known[count:].any())
        if count:
            self._warn("skipped rows that are no later than those which had been read")
        return count

    def _possible(self, values: Floats, labels: Sequence[Any]) -> Floats:
        """With NaN for what a monitor would refuse."""
        if (bad := (values < self.monitor._least) | (values > LARGEST)).any():
            place = f" at {labels[int(bad.argmax())]}" if labels else ""
            self._warn(
                f"read {counted(int(bad.sum()), 'value')} as missing, as the model cannot fit "
                f"{values[bad.argmax()]:g}{place}"
            )
        return np.where(bad, np.nan, values)

    def _timed(self, times: Ints, values: Floats) -> tuple[Floats, Table]:
        """The values and the dates to give the monitor."""
        before, (given, odd) = self._clock.shift, self._clock.read(times)
        if self._clock.shift != before:
            self._warn("the clock has gone back, and seasons follow it from here")
        if odd.any() and self._period:
            self._warn(
                f"read {counted(int(odd.sum()), 'row')} as missing, for a blank or late time"
            )
            values = np.where(odd, np.nan, values)
        return values, given.view("M8[us]")

    def _is_timed(self, rows: Rows) -> bool:
        clock = self.monitor._state.notes.clock
        return rows.times is not None if clock is None else bool(clock)

    def update(self, rows: Rows) -> list[tuple[int, Alarm, Any]]:
        """Each alarm, with the number of the row that raised it and with its label."""
        rows, before = rows.after(self._count_old(rows)), self.monitor._state.n
        times = np.full(len(rows.values), NO_TIME) if rows.times is None else rows.times
        known = np.flatnonzero(times != NO_TIME)
        if len(known):
            self._last = int(times[known[-1]]), float(rows.values[known[-1]])
        values, dates = self._possible(rows.values, labels := rows.labels or []), None
        if self._is_timed(rows) and len(values):
            if not before and not len(known):
                self._warn(f"left out {counted(len(values), 'row')} before the first time")
                return []
            if not before:
                self._clock.latest = int(times[known[0]])
            values, dates = self._timed(times, values)
        alarms = self.monitor.update(values, dates)
        named, first = [*self._labels, *labels] if alarms else [], before - len(self._labels)
        self._labels.extend(labels)
        label = dict(enumerate(named, first)).get
        return [(rows.numbers[a.detected_at - before], a, label(a.position)) for a in alarms]
