"""From a sheet to its groups, each in time order."""

import re
from typing import Any

import numpy as np

from .._input.groups import Grouped, Packed, rows_by_code, sort_groups
from ..kernels.machine.arrays import Ints, Table
from .formats.request import Request, ambiguous, choices
from .formats.sheet import Labels, Sheet

#: A first column of falling numbers is taken for time if it has one of these words in its name.
_TIME_WORDS = re.compile(
    r"(?<![a-z])(t|ts|time(stamp)?|epoch|unix|date|day|week|month|year|hour|build|run)(?![a-z])",
    re.IGNORECASE,
)


class _Rows:
    """The rows of a sheet, group by group. An ``order`` of None is that of the file."""

    def __init__(self, sheet: Sheet) -> None:
        self.order: Ints | None = None
        self.edges, self.keys = np.array([0, len(sheet.values[0])]), list[Any]([None])
        if not sheet.keys:
            return
        columns = [np.concatenate(own.blocks) for own in sheet.keys]
        codes: Any = columns[0]
        for own, column in zip(sheet.keys[1:], columns[1:], strict=True):
            codes = np.unique(codes * np.int64(len(own.numbers)) + column, return_inverse=True)[1]
        self.order, sizes = rows_by_code(codes)
        self.edges = np.append(0, np.cumsum(sizes))
        firsts = (column[self.order[self.edges[:-1]]] for column in columns)
        parts = [
            np.array(list(own.numbers), object)[at]
            for own, at in zip(sheet.keys, firsts, strict=True)
        ]
        self.keys = list(zip(*parts, strict=True))

    def of(self, column: Any) -> Any:
        """A column in this order."""
        if isinstance(column, Labels) and self.order is not None:
            return Labels(column.fetch, self.order)
        return column if self.order is None or column is None else column[self.order]

    def turns(self, times: Table) -> tuple[int, int]:
        """How often the known times fall, and how often they rise."""
        times, edges = self.of(times), self.edges
        if (missing := np.flatnonzero(times != times)).size:
            times, edges = np.delete(times, missing), edges - np.searchsorted(missing, edges)
        times = times.view(np.int64) if times.dtype.kind == "M" else times
        within = np.ones(len(times) + 1, bool)
        within[edges] = False
        falls, rises = (
            step(times[1:], times[:-1]) & within[1:-1] for step in (np.less, np.greater)
        )
        return int(np.count_nonzero(falls)), int(np.count_nonzero(rises))

    def reverse(self) -> None:
        """Turn each group round."""
        sums = np.repeat(self.edges[1:] + self.edges[:-1] - 1, np.diff(self.edges))
        rows = sums - np.arange(self.edges[-1])
        self.order = rows if self.order is None else self.order[rows]

    def sort(self, times: Table) -> None:
        """Sort each group."""
        self.order = np.arange(len(times)) if self.order is None else self.order
        sort_groups(self.order, self.edges, times)


def _irregularity(dates: Table) -> tuple[float, float]:
    """The longest gap over the usual one, to the nearest whole, and the usual one."""
    gaps = np.diff(np.unique(dates[~np.isnat(dates)][:100_000])).astype(float)
    return (round(gaps.max() / np.median(gaps)), np.median(gaps)) if len(gaps) else (1, 0)


def _reading(readings: dict[str, Table], rows: _Rows, request: Request) -> Table | None:
    """Of the orders that the parts of the dates could be in, the likeliest."""
    if len(readings) < 2:
        return next(iter(readings.values()), None)
    likeliest = min(
        readings, key=lambda k: (all(rows.turns(readings[k])), _irregularity(readings[k]))
    )
    orders = [np.argsort(dates, kind="stable") for dates in readings.values()]
    agreed = all(np.array_equal(orders[0], order) for order in orders)
    if all(rows.turns(readings[likeliest])) and not agreed:
        raise ValueError(
            f"day and month are ambiguous, as the dates could be {' or '.join(readings)}, and the "
            "rows are in neither order: write the dates as 2025-01-31, or sort the rows"
        )
    request.note(
        f"day and month are ambiguous: the dates are read as {likeliest}; "
        "if that is wrong, write them as 2025-01-31"
    )
    return readings[likeliest]


def _counts_rows(sheet: Sheet, numbers: Table, rows: _Rows) -> bool:
    """Whether a first column of numbers, which no flag names, is an index rather than data."""
    (falls, rises), known = rows.turns(numbers), numbers[numbers == numbers]
    if falls + rises < len(known) - len(rows.keys):
        return False
    stamps = len(known) and known.dtype.kind == "i" and known.min() >= 19_000_000
    timely = _TIME_WORDS.search(sheet.names[sheet.roles.label or 0]) or stamps
    return not falls or (not rises and bool(timely))


def _put_in_order(sheet: Sheet, times: Table | None, rows: _Rows, request: Request) -> None:
    name, trouble = choices(sheet.names, [sheet.roles.label or 0]), sheet.times.trouble
    falls, rises = (0, 0) if times is None else rows.turns(times)
    if times is None or (falls and rises and trouble):
        if request.time is not None or "date" in (trouble or "") or falls:
            request.note(f"rows keep their order, as {name} gives none: {trouble}")
    elif falls and not rises:
        rows.reverse()
        request.note(f"the newest row comes first, so rows are put in time order by {name}")
    elif falls:
        rows.sort(times)
        request.note(f"rows are put in time order by {name}, and positions count in that")


def _note_repeats(sheet: Sheet, times: Table | None, rows: _Rows, request: Request) -> None:
    spare = len(sheet.names) > len(sheet.values) + 1
    if times is not None and spare and not request.by:
        ordered = rows.of(times)
        if 4 * np.count_nonzero(ordered[1:] == ordered[:-1]) > len(times):
            request.note("times repeat, so if the file holds several series, pass --by")


def _refuse_index(sheet: Sheet) -> None:
    """Guard the guess that the only column of numbers is the signal."""
    values, alone = sheet.values[0], len(sheet.names) == 1
    if sheet.roles.values == [0] and not alone and np.all(values[1:] > values[:-1]):
        raise ValueError(
            "the only column of plain numbers is the first, which looks like an index: remove "
            "any units or currency signs from the signal, or pass --column 0"
        )


def arrange(sheet: Sheet, request: Request) -> Grouped:
    """One signal for each group. With no ``--by`` there is one, whose key is None."""
    rows, (values, by, label) = _Rows(sheet), sheet.roles
    labels, times = sheet.labels, _reading(sheet.times.readings, rows, request)
    guessed = isinstance(labels, np.ndarray) and request.time is None
    if guessed and not _counts_rows(sheet, sheet.times.readings[""], rows):
        if not request.columns:
            raise ambiguous(sheet.names, [label or 0, *values])
        labels = times = None
    if not request.columns:
        _refuse_index(sheet)
    if labels is not None:
        _put_in_order(sheet, times, rows, request)
        _note_repeats(sheet, times, rows, request)
    names = [sheet.names[k] or ("" if len(values) == 1 else k) for k in values]
    timing = (None, None) if times is None else (rows.of(times), sheet.names[label or 0])
    columns = list(map(rows.of, sheet.values))
    signals = Packed(columns, names, rows.edges.tolist(), rows.of(labels), *timing)
    key_names = tuple(sheet.names[k] or f"column_{k}" for k in by)
    return Grouped(key_names, rows.keys, signals, [None] * len(rows.keys), {})
