"""Local time, which runs back by an hour each autumn though the rows are in order."""

import numpy as np

from ..kernels.machine.arrays import Table
from .order import Rows

HOUR = np.timedelta64(3600, "s")
_NONE = np.timedelta64(0, "s")


def _may_change(dates: Table) -> Table:
    """Clocks are changed in the small hours of a weekend, in spring or in autumn."""
    hours, months = (dates.astype(f"M8[{unit}]").view(np.int64) for unit in "hM")
    is_weekend = ~np.is_busday(dates.astype("M8[D]"))
    return is_weekend & ((hours + 1) % 24 < 5) & np.isin(months % 12 + 1, (2, 3, 4, 9, 10, 11))  # type: ignore[no-any-return]


def _steady(dates: Table) -> Table | None:
    """Rising dates without the changes of their clock; or None if some fall for another reason."""
    steps = np.diff(dates)
    back, forward = np.flatnonzero(steps < _NONE), steps[steps > _NONE]
    if len(forward) <= len(back) or np.any(steps[back] < -HOUR):
        return None
    usual = np.sort(forward)[len(forward) // 2]
    if not len(back) and usual == HOUR:
        back = np.flatnonzero(steps == _NONE)
    ends = dates[back + 1]
    is_rare = np.all(np.diff(ends) > 180 * 24 * HOUR)
    if not (len(back) and is_rare and _may_change(ends).all()):
        return None
    if np.any(steps[back] + HOUR > forward.max()):  # as where two rows are swapped
        return None
    ahead, shifts = np.flatnonzero(steps == usual + HOUR), np.zeros(len(dates), np.int64)
    shifts[back + 1], shifts[ahead[_may_change(dates[ahead + 1])] + 1] = 1, -1
    return dates + np.cumsum(shifts) * HOUR  # type: ignore[no-any-return]


def without_clock_changes(dates: Table, rows: Rows) -> Table:
    """Each group's dates on the clock of its earliest, if that puts them in order."""
    if dates.dtype.kind != "M" or np.datetime_data(dates.dtype)[0] in "YMWD":
        return dates
    own = rows.of(dates)
    suspects = np.flatnonzero(own[1:] <= own[:-1])
    suspects = suspects[own[suspects] - own[suspects + 1] <= HOUR]
    suspects = suspects[_may_change(own[suspects])]
    if len(suspects):
        dates = dates.astype(np.result_type(dates.dtype, "M8[s]"))
    for k in np.unique(np.searchsorted(rows.edges, suspects, "right") - 1):
        known = (members := rows.members(k))[~np.isnat(dates[members])]
        for way in (known, known[::-1]):
            if (steady := _steady(dates[way])) is not None:
                dates[way] = steady
    return dates
