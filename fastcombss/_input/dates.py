"""What a signal's dates say of its seasons, and periods that are given as spans of time."""

import datetime
import re
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import check_number
from ..kernels.machine.arrays import Floats, Ints

DAY = 86_400.0
YEAR = 365.25 * DAY
_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "second": 1.0}
_SECONDS |= {"min": 60.0, "minute": 60.0, "h": 3600.0, "hour": 3600.0, "d": DAY, "day": DAY}
_SECONDS |= {"w": 7 * DAY, "week": 7 * DAY, "month": YEAR / 12, "y": YEAR, "year": YEAR}
#: Rows that are missing from the dates are counted, unless this many times as many would result.
SPARSEST = 4


class Span(NamedTuple):
    """A period in time."""

    seconds: float


class Calendar(NamedTuple):
    """Dates as ticks of a clock."""

    tick: float  #: in seconds
    clock: Ints | None  #: the tick of each point, or None if that is its position

    def ticks(self, span: Span) -> float:
        """A span in ticks. Months and years differ in length, so a near miss is whole."""
        ticks = span.seconds / self.tick
        slack = 0.01 if self.tick > 6 * DAY and ticks < 13 else 1e-6
        return float(round(ticks)) if abs(ticks - round(ticks)) < slack * ticks else ticks

    @property
    def periods(self) -> tuple[float, ...]:
        """A day, a week and a year in ticks, as far as the dates can show them."""
        spans = (self.ticks(Span(seconds)) for seconds in (DAY, 7 * DAY, YEAR))
        return tuple(ticks for ticks in spans if ticks >= 2)


def check_period(period: object) -> bool | float | Span | None:
    """The argument ``period``."""
    if period is None or isinstance(period, bool | np.bool_):
        return period if period is None else bool(period)
    if isinstance(period, datetime.timedelta):
        seconds = period.total_seconds()
    elif isinstance(period, np.timedelta64):
        months = {"Y": 12, "M": 1}.get(np.datetime_data(period.dtype)[0])
        seconds = float(
            period.astype(int) * months * YEAR / 12 if months else period / np.timedelta64(1, "s")
        )
    elif isinstance(period, str):
        match = re.fullmatch(r"\s*([+-]?\d*\.?\d+)?\s*([a-z]+?)\s*", period.lower())
        unit = match and (_SECONDS.get(match[2]) or _SECONDS.get(match[2].removesuffix("s")))
        if not match or not unit:
            raise ValueError(
                f"period={period!r:.40} is no span of time: give a number of points, "
                "or a span such as '30min', '12h', '1D', '1W' or '1Y'"
            )
        seconds = float(match[1] or 1) * unit
    else:
        try:
            return check_number("period", period, at_least=2)
        except TypeError:
            raise TypeError(
                "period must be a number of points, a span of time such as '1D', or None, True "
                f"or False, not {period!r:.60}"
            ) from None
    if not seconds > 0:
        raise ValueError(f"period must be a positive span of time, not {period!r}")
    return Span(seconds)


def as_dates(labels: Any) -> Any:
    """Labels as an array of datetime64 or timedelta64, or None if they are something else."""
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    kind = getattr(getattr(labels, "dtype", None), "kind", None)
    if kind == "O" and isinstance(labels[0], datetime.date):
        try:
            return np.array([_naive(label) for label in labels], "datetime64[us]")
        except (TypeError, ValueError):
            return None
    if kind not in ("M", "m"):
        return None
    return np.asarray(labels.tz_convert(None) if getattr(labels, "tz", None) else labels)


def _naive(label: Any) -> Any:
    zoned = getattr(label, "tzinfo", None) is not None
    return label.astimezone(datetime.UTC).replace(tzinfo=None) if zoned else label


def calendar_of(dates: Any) -> Calendar | None:
    """The clock behind some dates, if they rise. Rows that are missing from it keep their ticks."""
    if dates is None or len(dates) < 3 or np.isnat(dates[[0, -1]]).any():
        return None
    if np.datetime_data(dates.dtype)[0] in ("Y", "M"):
        dates = dates.astype(f"{dates.dtype.kind}8[s]")
    second = np.timedelta64(1, "s")
    gaps = np.diff(dates[:4096]) / second
    usual, mean = float(np.median(gaps)), float((dates[-1] - dates[0]) / second) / (len(dates) - 1)
    if not (usual > 0 and mean > 0):
        return None
    if abs(mean / usual - 1) * len(dates) < 0.5:
        return Calendar(usual, None)
    if usual < 27 * DAY and mean < SPARSEST * usual and not np.isnat(dates).any():
        ticks = (dates - dates[0]) / second / usual
        clock = np.rint(ticks).astype(np.int64)
        if np.all(clock[1:] > clock[:-1]) and np.abs(ticks - clock).mean() < 0.1:
            return Calendar(usual, clock)
    return Calendar(mean, None)


class Times(NamedTuple):
    """The times that lines are fitted against."""

    steps: Floats  #: from 0, in ticks; or nothing if they are the positions
    tick: float  #: in the ``unit``
    unit: str  #: "point", "second" or "day"

    def at(self, positions: Ints) -> Floats:
        """The times of some positions, in ticks."""
        return self.steps[positions] if len(self.steps) else positions.astype(float)


def times_of(dates: Any) -> Times:
    """The dates as times, if they rise. Missing ones lie between their neighbours.

    Those within a tenth of a tick of even count as even.
    """
    if dates is not None and 0 < np.count_nonzero(missing := np.isnat(dates)) < len(dates):
        dates, known = dates.astype(f"{dates.dtype.kind}8[us]"), np.flatnonzero(~missing)
        since = np.interp(
            np.flatnonzero(missing), known, (dates[known] - dates[known[0]]).view("i8")
        )
        dates[missing] = dates[known[0]] + since.astype("m8[us]")
    if dates is None or len(dates) < 2 or not dates[0] < dates[-1]:
        return Times(np.empty(0), 1.0, "point")
    if np.any(dates[1:] < dates[:-1]):
        return times_of(None)
    if np.datetime_data(dates.dtype)[0] in ("Y", "M"):
        dates = dates.astype(f"{dates.dtype.kind}8[s]")
    span, last = dates[-1] - dates[0], len(dates) - 1
    tick, step = float(span / np.timedelta64(1, "s")) / last, 1 << 16

    def ticks(start: int) -> Floats:
        return np.asarray((dates[start : start + step] - dates[0]) / span * last)

    starts = range(0, len(dates), step)
    even = all(np.abs((own := ticks(k)) - k - np.arange(len(own))).max() < 0.1 for k in starts)
    steps = np.empty(0 if even else len(dates))
    for start in () if even else starts:
        steps[start : start + step] = ticks(start)
    return Times(steps, tick, "second") if tick < 59 else Times(steps, tick / DAY, "day")


def warn_if_unordered(every_labels: Iterable[Any], stacklevel: int) -> None:
    """Warn once if any of these labels are dates that go backwards."""
    distinct = {id(labels): labels for labels in every_labels if labels is not None}
    for labels in distinct.values():
        if getattr(labels, "is_monotonic_increasing", False) or (dates := as_dates(labels)) is None:
            continue
        if np.any(dates[1:] < dates[:-1]):
            warnings.warn(
                "the dates of the signal are not in order, and it is fitted as it stands: "
                "put it in time order first, as with y.sort_index()",
                stacklevel=stacklevel + 1,
            )
            return
