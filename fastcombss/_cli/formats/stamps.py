"""Numbers that stand for time: by their column's name, as Unix time, or as dates like 20250131."""

import re
from typing import Any

import numpy as np

from ...kernels.machine.arrays import Table

NAT = np.datetime64("NaT", "us")
_TIME_WORDS = re.compile(
    r"(?<![a-z])(t|ts|dt|(date|unix)?time(stamp)?|epoch|unix|date|datum|fecha|zeit|when|created"
    r"|updated|elapsed|day|week|month|quarter|year|hour|build|run|step|iter(ation)?|(?<=[a-z]_)at)(?![a-z])"
)
#: These start again, so they are not to be sorted by.
CYCLES = re.compile("day|week|month|quarter|hour", re.IGNORECASE)
#: Unix time in seconds, from 1973 to 2100.
_UNIX = 1e8, 4.1e9
_UNITS = {0: "s", 3: "ms", 6: "us", 9: "ns"}
#: Large numbers that differ by more than this factor are more likely to be measurements.
_SPREAD = 1.5


def names_time(name: str) -> bool:
    """Whether a column's name has a word for time, as in ts, build_time or createdAt."""
    return _TIME_WORDS.search(re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower()) is not None


def days_of(year: Any, month: Any, day: Any) -> Table:
    """NaT where there is no such day."""
    months = (year - 1970) * 12 + month - 1
    low = int(months.min())
    firsts = np.arange(low, months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    days = firsts.take(ranks := np.subtract(months, low, dtype=np.intp)) + (day - 1)
    real = (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts[1:].take(ranks))
    return np.where(real, days * 86_400_000_000, NAT.view(np.int64)).view(NAT.dtype)


def _year_first(whole: Table) -> Table | None:
    """From 202501 to 20250131235959."""
    digits = len(str(whole.max()))
    if digits not in (6, 8, 10, 12, 14):
        return None
    full = whole * 10 ** (14 - digits) + 10**6 * (digits == 6)
    month, day, hour, minute, second = (full // 10**k % 100 for k in (8, 6, 4, 2, 0))
    year = full // 10**10
    if np.any((year < 1800) | (year > 2200) | (hour > 24) | (minute > 59) | (second > 59)):
        return None
    dates: Table = days_of(year, month, day) + (3600 * hour + 60 * minute + second).astype("m8[s]")
    return dates


def _readings(whole: Table) -> dict[str, Table]:
    year, first, second = whole % 10**4, whole // 10**6, whole // 10**4 % 100
    found = {"": _year_first(whole)}
    if first.max() < 32 and year.min() >= 1900 and year.max() <= 2100:
        found["day/month/year"] = days_of(year, second, first)
        found["month/day/year"] = days_of(year, first, second)
    real = {k: own for k, own in found.items() if own is not None and not np.isnat(own).any()}
    return {"": real[""]} if "" in real else real


def spelled_dates(numbers: Table) -> dict[str, Table]:
    """The dates that all the known numbers spell, under each order that their parts can be in."""
    known = numbers == numbers
    if numbers.dtype.kind not in "iuf" or not known.any():
        return {}
    whole = numbers[known]
    if not 1e5 < float(whole.min()) <= float(whole.max()) < 1e14 or not _readings(
        whole[:99].astype("i8")
    ):
        return {}
    found = {} if np.any(whole % 1) else _readings(whole.astype(np.int64))
    for order, own in found.items():
        found[order] = np.full(len(numbers), NAT)
        found[order][known] = own
    return found


def _digits_after_seconds(known: Table) -> int | None:
    """0, 3, 6 or 9, if the numbers can be Unix time."""
    low, high = float(known.min()), float(known.max())
    fitting = (k for k in _UNITS if _UNIX[0] <= low / 10**k and high / 10**k <= _UNIX[1])
    return next(fitting, None) if high < _SPREAD * low else None


def unix_dates(numbers: Table) -> Table | None:
    """The dates that some numbers are as Unix time, if they can be."""
    known = numbers[numbers == numbers]
    if not len(known) or (digits := _digits_after_seconds(known)) is None:
        return None
    if numbers.dtype.kind == "f":
        return np.rint(numbers * 10.0 ** (6 - digits)).astype("M8[us]")  # type: ignore[no-any-return]
    return numbers.astype(np.int64, copy=False).view(f"M8[{_UNITS[digits]}]")


def _are_times_of_day(whole: Table) -> bool:
    """Whether they are evenly spaced as 0959 and 1000 are, or as 095959 and 100000."""
    own = np.unique(whole)
    gaps = np.diff(own // 10**4 * 3600 + own // 100 % 100 * 60 + own % 100)
    return bool(own[-1] <= 240_000 and gaps.min() == gaps.max() < np.diff(own).max())


def are_codes(numbers: Table) -> bool:
    """Whether they end in a quarter, month, week, day or minute, as 202452 and 2024.12 do.

    Such numbers leap where the calendar does not, so they order the rows but do not space them.
    """
    known = numbers[: 1 << 17].astype(float)
    known = known[np.isfinite(known)]
    whole = np.round(100 * known, 6) if np.any(known % 1) else known
    if not len(whole) or not 0 <= whole.min() < whole.max() < 1e7 or np.any(whole % 1):
        return False
    ends = ((whole % base, last) for base, last in ((10, 4), (100, 53), (1000, 366)))
    has_year = whole.min() > 1e4 and any(1 <= own.min() < own.max() <= last for own, last in ends)
    return has_year or _are_times_of_day(whole)


def are_stamps(numbers: Table) -> bool:
    """Whether the numbers can be Unix time, in seconds down to nanoseconds, or spell dates."""
    known = numbers[numbers == numbers]
    if not len(known) or numbers.dtype.kind in "mM":
        return bool(len(known))
    return _digits_after_seconds(known) is not None or bool(spelled_dates(known))
