"""The times of a stream, as 64 bits each, and back as the caller gave them.

A *clock* names their kind: "int", "float", "datetime64", or "datetime" or "Timestamp" with any
zone after a space. Dates are nanoseconds since 1970, in UTC if they have a zone.
"""

import datetime
import zoneinfo
from typing import Any

import numpy as np

from .._input.dates import as_dates
from .._input.timing import as_labels
from .._support.extras import require
from ..kernels.machine.arrays import Floats, Ints

EPOCH, MICROSECOND = datetime.datetime(1970, 1, 1), datetime.timedelta(microseconds=1)
UTC_EPOCH = EPOCH.replace(tzinfo=datetime.UTC)
#: Numbers up to this size can be subtracted.
LATEST = 8e307


def _zone_of(time: Any) -> str:
    if (zone := getattr(time, "tzinfo", None)) is None:
        return ""
    return f" {getattr(zone, 'key', None) or getattr(zone, 'zone', None) or time.strftime('%z')}"


def _of_dates(dates: Any, first: Any) -> tuple[Any, str]:
    name, fine = type(first).__name__, dates.astype("M8[ns]")
    if np.isnat(dates).any() or np.any(fine.astype(dates.dtype) != dates):
        raise ValueError("time has a date that is missing, or not from 1678 to 2261: correct it")
    return fine, (name if name in ("datetime64", "Timestamp") else "datetime") + _zone_of(first)


def _of_numbers(numbers: Any, floats: bool) -> tuple[Any, str]:
    if numbers.dtype.kind not in "iuf":
        raise TypeError(f"time must be numbers or dates, not {numbers[0]!s:.40}: convert it first")
    if not np.all(np.abs(numbers) <= np.float64(LATEST)):
        raise ValueError("time has a number that is missing, infinite or nearly so: correct it")
    if floats or numbers.dtype.kind == "f":
        return numbers.astype(np.float64), "float"
    return numbers.astype(np.int64), "int"


def as_bits(time: Any, clock: str | None) -> tuple[Ints, str]:
    """One time or many, and their clock, which must be like the stream's if that has one."""
    time = time.as_py() if hasattr(time, "as_py") else time  # a scalar of Arrow
    times = as_labels(time) if np.ndim(time) == 1 else np.atleast_1d(time)
    if times.ndim != 1 or not len(times):
        return np.empty(0, np.int64), clock or ""
    if (dates := as_dates(times)) is not None and dates.dtype.kind == "M":
        numbers, own = _of_dates(dates, times[0])
    else:
        numbers, own = _of_numbers(np.asarray(times), clock == "float")
    if clock and _family(clock) != _family(own):
        raise TypeError(
            f"time holds {_family(own)}, but earlier times were {_family(clock)}: convert it"
        )
    return numbers.view(np.int64), clock if clock and clock != "int" else own


def plain_number(time: Any, clock: str) -> float | None:
    """Quickly, what ``in_order`` would give for one time, or None if it needs ``as_bits``."""
    if isinstance(time, datetime.datetime):
        fits = (
            clock[0] in "dT"
            and (time.tzinfo is None) == (" " not in clock)
            and 1678 < time.year < 2261
        )
        if not fits:
            return None
        if (nanoseconds := getattr(time, "value", None)) is not None:  # as pandas has it
            return int(nanoseconds)
        return (time - (EPOCH if time.tzinfo is None else UTC_EPOCH)) // MICROSECOND * 1000
    if clock == "int" and isinstance(time, int | np.int64):
        return int(time) if abs(int(time)) < 2**63 else None
    return time if clock == "float" and isinstance(time, float) and abs(time) <= LATEST else None


def _family(clock: str) -> str:
    return (
        "numbers" if clock in ("int", "float") else "dates with a zone" if " " in clock else "dates"
    )


def in_order(bits: Ints, clock: str | None) -> Any:
    """Numbers that compare and subtract as these times do."""
    return bits.view(np.float64) if clock == "float" else bits


def elapsed(bits: Ints, first: int, clock: str | None) -> Floats:
    """From one time to some later ones. Centuries in nanoseconds pass the largest int64."""
    spans = in_order(bits, clock) - in_order(np.array([first]), clock)
    return spans if clock == "float" else spans.view(np.uint64).astype(float)  # type: ignore[no-any-return]


def label_of(bits: int, clock: str) -> Any:
    """The time that these bits stand for."""
    kind, _, name = clock.partition(" ")
    if kind in ("int", "float"):
        return in_order(np.array([bits]), kind).item()
    if kind == "datetime64":
        return np.datetime64(bits, "ns")
    zone: Any = None
    if name:
        zone = (
            datetime.datetime.strptime(name, "%z").tzinfo
            if name[0] in "+-"
            else zoneinfo.ZoneInfo(name)
        )
    if kind == "Timestamp":
        return require("pandas", "pandas", "this monitor's labels").Timestamp(bits, tz=zone)
    moment = EPOCH + bits // 1000 * MICROSECOND
    return moment.replace(tzinfo=datetime.UTC).astimezone(zone) if zone else moment
