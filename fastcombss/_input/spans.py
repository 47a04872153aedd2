"""Periods that are given as spans of time, and spans of time in words."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import check_number

DAY = 86_400.0
YEAR = 365.25 * DAY
MONTH = YEAR / 12
#: In seconds, largest first.
UNITS = {"year": YEAR, "month": MONTH, "week": 7 * DAY, "day": DAY, "hour": 3600.0, "minute": 60.0}
UNITS |= {"second": 1.0, "millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
_SECONDS = UNITS | {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0}
_SECONDS |= {"h": 3600.0, "d": DAY, "w": 7 * DAY, "mo": MONTH, "y": YEAR}
_SECONDS |= dict.fromkeys(("q", "quarter"), 3 * MONTH)
#: The aliases of pandas whose case matters: "MS" is a month, and "ms" a millisecond.
_ALIASES = dict.fromkeys(("MS", "ME"), MONTH) | {"QE": 3 * MONTH}
_ALIASES |= dict.fromkeys(("YE", "A", "AS"), YEAR)


class Span(NamedTuple):
    """A period in time. A whole number of mean months stands for so many of the calendar's."""

    seconds: float

    def ticks(self, tick: float) -> float:
        """In ticks of so many seconds. Months differ in length, so a near miss is whole."""
        ticks = self.seconds / tick
        slack = 0.01 if tick > 6 * DAY and ticks < 13 else 1e-6
        return float(round(ticks)) if abs(ticks - round(ticks)) < slack * ticks else ticks


def _seconds_in_text(text: str) -> float:
    match = re.fullmatch(r"\s*([+-]?\d*\.?\d+)?\s*([A-Za-z]+)(-[A-Z]{3})?\s*", text)
    name = match[2] if match else ""
    names = name.lower(), name.lower().removesuffix("s")
    unit = _ALIASES.get(name) or _SECONDS.get(names[0]) or _SECONDS.get(names[1])
    if not match or not unit:
        raise ValueError(
            f"period={text!r:.40} is no span of time: give a number of points, "
            "or a span such as '30min', '12h', '1D', '1W', '1month' or '1Y'"
        )
    return float(match[1] or 1) * unit


def _seconds_in(span: Any) -> float:
    if isinstance(span, str):
        return _seconds_in_text(span)
    # The total_seconds() of pandas drops nanoseconds.
    span = span.to_timedelta64() if hasattr(span, "to_timedelta64") else span
    if isinstance(span, datetime.timedelta):
        return span.total_seconds()
    months = {"Y": 12, "M": 1}.get(np.datetime_data(span.dtype)[0])
    return float(span.astype(int) * months * MONTH if months else span / np.timedelta64(1, "s"))


def check_period(period: object) -> bool | float | Span | None:
    """The argument ``period``."""
    if period is None or isinstance(period, bool | np.bool_):
        return period if period is None else bool(period)
    if isinstance(period, datetime.timedelta | np.timedelta64 | str):
        if not (seconds := _seconds_in(period)) > 0:
            raise ValueError(f"period must be a positive span of time, not {period!r}")
        return Span(seconds)
    try:
        number = check_number("period", period)
    except TypeError:
        raise TypeError(
            "period must be a number of points or of units of time, a span such as '1D', or "
            f"None, True or False, not {period!r:.60}"
        ) from None
    if not number > 0:
        raise ValueError(f"period must be positive, and in points at least 2, not {period!r}")
    return number


def in_words(seconds: float) -> str:
    """For example "1 day", "90 minutes" or "12.42 hours"."""
    seconds = YEAR if 364.5 <= seconds / DAY <= 366 else seconds
    counts = {name: seconds / size for name, size in UNITS.items()}
    whole = (k for k, n in counts.items() if 0.5 < n < 400 and abs(n / round(n) - 1) < 1e-6)
    usual = (k for k, n in counts.items() if n >= 2 and k not in ("month", "week"))
    name = next(whole, None) or next(usual, "nanosecond")
    number = f"{counts[name]:.4g}"
    return f"{number} {name}{'s' * (number != '1')}"
