"""A signal's clock, and the period that the caller has given, in ticks of that clock."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.axis import SAMPLED, Axis
from .._input.options import Plan
from .._input.source import Source
from .._input.spans import Span
from .._noise.allowance import Allowance
from .._noise.seasons.calendar import NO_CALENDAR, Calendar, calendar_of
from .._noise.seasons.profile import best_of, fold_on, moving_average
from .._noise.series import Series
from ..kernels.machine.arrays import Table


class Timetable(NamedTuple):
    """Without an ``axis``, time is counted in points."""

    axis: Axis | None = None
    calendar: Calendar = NO_CALENDAR
    periods: tuple[float, ...] | None = None  #: as in a Search

    @property
    def clock(self) -> Table | None:
        """The tick of each position, unless that is the position itself."""
        return self.axis.clock if self.axis else None

    def in_points(self, period: float) -> float:
        """The usual number of points in so many ticks."""
        if (clock := self.clock) is None:
            return period
        starts = np.arange(0, len(clock), 4 * len(clock) // SAMPLED | 1)
        starts = starts[(clock[starts] + period <= clock[-1]) | (starts == 0)]
        ends = clock[starts] + period * (1 - 1e-9)
        if clock.dtype.kind == "i":  # or the whole clock would be converted
            ends = np.ceil(ends).astype(np.int64)
        count = float(np.median(np.searchsorted(clock, ends) - starts))
        return period if count == np.ceil(period) else count

    def described(self, allowance: Allowance) -> Allowance:
        """What was found in ticks, in the caller's terms."""
        axis, periods = self.axis, allowance.periods
        return allowance.but(
            periods=tuple(self.in_points(float(period)) for period in periods),
            spans=tuple(map(axis.in_words, periods)) if axis else (),
            clock=self.clock if allowance.seasons else None,
        )


def _refuse_outside(period: float, least: float, length: float, unit: str, size: float = 1) -> None:
    if not least <= period <= length / 2:
        raise ValueError(
            f"period is {period * size:g} {unit}, but must be at least {least * size:g} and "
            f"at most half the length of y, {length * size / 2:g}: give another, or period=False"
        )


def _in_ticks(plan: Plan, axis: Axis | None, period: float | Span) -> float | None:
    """A period that was given in time, or None if it is in points."""
    if isinstance(period, Span) and not (axis and axis.is_dated):
        raise ValueError(
            "period is a span of time, but y has no rising dates: give it a date index or "
            "dates as time, or give the period as a number"
        )
    if axis is None or (axis.is_dated and not isinstance(period, Span)):
        return None
    ticks = period.ticks(axis.tick) if isinstance(period, Span) else period / axis.tick
    ticks = float(round(ticks)) if abs(ticks - round(ticks)) < 1e-9 * ticks else ticks
    clock, length = axis.clock, axis.span / axis.tick + 1
    if not (axis.is_dated or plan.timed or 2 <= ticks <= length / 2):
        return None  # no season could have that length, so it was meant in points
    # Times that keep to no grid show a season however short it is.
    least = 2 if clock is None or clock.dtype.kind == "i" else 1e-6
    unit = ("points", 1) if axis.is_dated else ("in the unit of time", axis.tick)
    _refuse_outside(ticks, least, length, *unit)
    return ticks


def _likeliest(tables: list[Timetable], series: Series) -> Timetable:
    """That whose period fits these points best. The last counts points."""
    level = series.less(moving_average(series, (tables[-1].periods or (0,))[0]))
    folds = [
        fold_on(level.on(table.clock), period, None)
        for table in tables
        for period in table.periods or ()
    ]
    return tables[folds.index(best_of(folds, level))]


def timetable_of(source: Source, plan: Plan, excerpt: Callable[[], Series]) -> Timetable:
    """``excerpt`` gives some of the points, at their positions."""
    axis, period = source.axis, plan.period
    table = Timetable(axis, NO_CALENDAR if period is False else calendar_of(axis))
    if period is None or isinstance(period, bool):
        return table._replace(periods=() if period is False else None)
    ticks, clock = _in_ticks(plan, axis, period), table.clock
    if isinstance(period, Span) or (ticks and (plan.timed or clock is None or period < 2)):
        assert ticks is not None
        return table._replace(periods=(ticks,))
    if clock is None:
        _refuse_outside(period, 2, len(source.values), "points")
        return table._replace(periods=(period,))
    # So many points may mean as many ticks, the time that they usually take, or just points.
    if ticks is None:
        _refuse_outside(period, 2, max(len(clock), clock[-1] + 1), "points")
    count = min(round(period), len(clock) - 1)
    usual = float(np.median(clock[count:][:SAMPLED] - clock[:-count][:SAMPLED]))
    readings = dict.fromkeys([ticks or period, period, usual])
    tables = [table._replace(periods=(own,)) for own in readings if own >= 2]
    some = excerpt()
    if len(some.values) < 2 * period:
        return tables[0]
    return _likeliest([*tables, Timetable(periods=(period,))], some)
