"""The time of each row of a sheet, if its labels tell it."""

import copy
import re
from typing import Any

import numpy as np

from ..kernels.machine.arrays import Table
from .clocks import without_clock_changes
from .formats.request import Request, ambiguous, choices
from .formats.sheet import Chronology, Sheet
from .formats.stamps import CYCLES, are_stamps, names_time, spelled_dates
from .order import Rows

#: Numbers that turn back at fewer than this share of the rows may be a count that starts again.
SCATTERED = 0.15
#: The longest gap between working days is this many times the shortest, with a holiday.
WORKING_GAPS = 5


def _irregularity(dates: Table) -> tuple[float, float]:
    """The longest gap over the usual one, to the nearest whole, and the usual one."""
    gaps = np.diff(np.unique(dates[~np.isnat(dates)][:100_000])).astype(float)
    return (round(gaps.max() / np.median(gaps)), np.median(gaps)) if len(gaps) else (1, 0)


def _is_even(dates: Table) -> bool:
    gaps = np.diff(np.unique(dates[~np.isnat(dates)]))
    return bool(len(gaps) >= 20 and gaps.max() <= WORKING_GAPS * gaps.min())


def _among_shuffled(readings: dict[str, Table], likeliest: str) -> str:
    """Where no reading is in order, all must give the same order, or only one be evenly spaced."""
    orders = [np.argsort(dates, kind="stable") for dates in readings.values()]
    if all(np.array_equal(orders[0], order) for order in orders):
        return likeliest
    if len(even := [k for k, dates in readings.items() if _is_even(dates)]) == 1:
        return even[0]
    raise ValueError(
        f"day and month are ambiguous, as the dates could be {' or '.join(readings)}, and the "
        "rows are in neither order: write the dates as 2025-01-31, or sort the rows"
    )


def likeliest_order(
    readings: dict[str, Table], times: Chronology, rows: Rows, request: Request
) -> str:
    """Of the orders that the parts of the dates could be in, the likeliest."""
    usual = next(iter(readings))
    if len(readings) < 2:
        return usual
    ordered = [k for k, dates in readings.items() if not all(rows.turns(dates))]
    likeliest = min(ordered or readings, key=lambda k: _irregularity(readings[k]))
    if times.trouble:
        return likeliest
    if times.names_months and (not ordered or ordered[0] == usual):
        return usual
    likeliest = likeliest if ordered else _among_shuffled(readings, likeliest)
    request.note(
        f"day and {'year' if times.names_months else 'month'} are ambiguous: the dates are read "
        f"as {likeliest}; if that is wrong, write them as 2025-01-31"
    )
    return likeliest


def _reading(times: Chronology, rows: Rows, request: Request) -> tuple[Table | None, Table | None]:
    """The times on a clock that runs steadily, and the minutes that the local one is ahead."""
    if not (readings := times.readings):
        return None, None
    if times.is_local:
        readings = {k: without_clock_changes(own, rows) for k, own in readings.items()}
    order = likeliest_order(readings, times, rows, request)
    written, steady = times.readings[order], readings[order]
    if steady is written:
        return steady, times.offsets
    return steady, np.nan_to_num((written - steady) / np.timedelta64(60, "s"))


def _is_grid(numbers: Table) -> bool:
    """Whether most of the numbers are one step from the next."""
    gaps = np.diff(np.unique(numbers)).astype(float)
    return bool(len(gaps) and 2 * np.count_nonzero(gaps < 1.01 * gaps.min()) > len(gaps))


def _is_shuffled_time(name: str, numbers: Table, rows: Rows) -> bool:
    """A column named time may be a measurement, and one named hour may start again each day."""
    known, is_named, is_stamp = numbers[numbers == numbers], names_time(name), are_stamps(numbers)
    if is_named == is_stamp:
        return is_named
    (ordered := copy.copy(rows)).sort(numbers)
    if ordered.turns(numbers)[1] < len(known) - len(rows.keys):
        return False
    is_scattered = min(rows.turns(numbers)) > SCATTERED * len(known) and not CYCLES.search(name)
    is_clear = re.search("stamp|epoch|unix|date", name.lower())
    return "year" in name.lower() or (is_scattered and bool(is_clear or _is_grid(known)))


def _is_time(sheet: Sheet, numbers: Table, rows: Rows) -> bool:
    """Whether a column of numbers, which no flag names, is an index rather than data."""
    name = sheet.names[sheet.roles.label or 0]
    (falls, rises), known = rows.turns(numbers), numbers[numbers == numbers]
    if (falls and rises) or falls + rises < len(known) - len(rows.keys):
        return _is_shuffled_time(name, numbers, rows)
    is_large = known.dtype.kind == "i" and len(known) and known.min() >= 19_000_000
    is_large = is_large or are_stamps(known)
    return bool(not falls or names_time(name) or sheet.roles.is_index or is_large)


def _pass_over(sheet: Sheet, numbers: Table, rows: Rows, request: Request) -> None:
    """Numbers that are not taken for time could be the signal, or could be time after all."""
    label, (falls, rises) = sheet.roles.label or 0, rows.turns(numbers)
    if not (request.columns or request.each or sheet.roles.is_index):
        raise ambiguous(sheet.names, [label, *sheet.roles.values])
    if falls and (
        not rises or names_time(sheet.names[label]) or sheet.roles.is_index or are_stamps(numbers)
    ):
        request.note(
            f"rows keep their order; to order them by {choices(sheet.names, [label])}, "
            "pass it as --time"
        )


def numbers_as_dates(name: str, numbers: Table) -> dict[str, Table]:
    """20250131 is a day before 20250201. Six digits are a month only if the name says so."""
    dates = spelled_dates(numbers)
    is_month = re.search("month|date|period|time|ym", name, re.IGNORECASE)
    return dates if dates and (is_month or np.nanmax(numbers) > 1e6) else {}


def times_of(sheet: Sheet, rows: Rows, request: Request) -> tuple[Any, Table | None, Table | None]:
    """The labels, the times and their offsets, in the order of the file. Any may be None."""
    if not isinstance(sheet.labels, np.ndarray):
        return sheet.labels, *_reading(sheet.times, rows, request)
    numbers = sheet.times.readings[""]
    if dates := numbers_as_dates(sheet.names[sheet.roles.label or 0], numbers):
        return sheet.labels, *_reading(Chronology(dates), rows, request)
    if request.time is not None or _is_time(sheet, numbers, rows):
        return sheet.labels, numbers, None
    _pass_over(sheet, numbers, rows, request)
    return None, None, None
