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


def are_stamps(numbers: Table) -> bool:
    """Whether the numbers can be Unix time, in seconds down to nanoseconds, or spell dates."""
    known = numbers[numbers == numbers]
    if not len(known) or numbers.dtype.kind in "mM":
        return bool(len(known))
    low, high = float(known.min()), float(known.max())
    is_unix = any(_UNIX[0] <= low / 10**k and high / 10**k <= _UNIX[1] for k in (0, 3, 6, 9))
    return (is_unix and high < _SPREAD * low) or bool(spelled_dates(known))
