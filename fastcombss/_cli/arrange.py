"""From a sheet to its groups, each in time order."""

import dataclasses
import re
from typing import Any

import numpy as np

from .._input.adapters import UNNAMED
from .._input.axis import Axis, TextAxis
from .._input.channels import refuse_namesakes
from .._input.groups import COLUMN, Grouped, Packed
from .._input.places import by_group
from .._results.display import counted
from ..kernels.machine.arrays import Table
from .formats.request import Request, choices, pick_column
from .formats.sheet import Labels, Sheet
from .formats.stamps import are_codes, unix_dates
from .history import History
from .order import Rows
from .timing import times_of

#: Under another name, such as step or offset, large numbers need not be Unix time.
_UNIX_NAMES = re.compile(r"(?i:time|date|epoch|unix|created|updated|^(t|ts|dt)?$|_(at|ts)$)|At$")


def _only_gap(times: Table) -> Table:
    """The one time that is absent from some that are otherwise even; or else nothing."""
    ordered = np.sort(times)
    gaps = np.diff(ordered)
    usual = np.sort(gaps)[len(gaps) // 2 :][:1]
    odd = np.flatnonzero(abs(gaps - usual) * 8 > usual)
    is_double = len(odd) == 1 and np.all(abs(gaps[odd] - 2 * usual) * 8 < usual)
    return ordered[odd] + usual if is_double else ordered[:0]  # type: ignore[no-any-return]


def _place_untimed(times: Table, rows: Rows, request: Request) -> Table:
    """Where rows must be sorted, one without a time fills the only gap, or is left out."""
    times = times.copy()
    for k in rows.groups_with(times != times):
        own = times[members := rows.members(k)]
        lost = members[own != own]
        if len(lost) == 1 and len(gap := _only_gap(own[own == own])):
            times[lost] = gap
            request.note("a row without a time is put in the only gap among the others")
    if count := int(np.count_nonzero(times != times)):
        rows.leave_out(times != times)
        request.note(f"left out {counted(count, 'row')} without a time; positions count the others")
    return times


def _put_in_order(sheet: Sheet, times: Table | None, rows: Rows, request: Request) -> Table | None:
    """Gives the times, if they are whole and can be trusted."""
    name, trouble = choices(sheet.names, [sheet.roles.label or 0]), sheet.times.trouble
    falls, rises = (0, 0) if times is None else rows.turns(times)
    if times is None or (falls and rises and trouble):
        if request.time is not None or "date" in (trouble or "") or falls:
            request.note(
                f"rows keep their order, as {name} gives none: {trouble}; "
                "put the oldest first, or write dates as 2025-01-31 12:00"
            )
    elif falls and not rises:
        rows.reverse()
        request.note(f"the newest row comes first, so rows are put in time order by {name}")
    elif falls:
        times = _place_untimed(times, rows, request) if np.any(times != times) else times
        rows.sort(times)
        request.note(f"rows are put in time order by {name}, and positions count in that")
    return None if trouble else times


def _note_repeats(sheet: Sheet, times: Table | None, rows: Rows, request: Request) -> None:
    spare = len(sheet.names) > len(sheet.values) + 1
    if times is not None and spare and not sheet.keys:
        ordered = rows.of(times)
        if 4 * np.count_nonzero(ordered[1:] == ordered[:-1]) > len(times):
            request.note("times repeat, so if the file holds several series, pass --by")


def _refuse_index(sheet: Sheet) -> None:
    """Guard the guess that the only column of numbers is the signal."""
    values, alone = sheet.values[0], len(sheet.names) == 1 or sheet.roles.is_index
    if sheet.roles.values == [0] and not alone and np.all(values[1:] > values[:-1]):
        raise ValueError(
            "the only column of plain numbers is the first, which looks like an index: "
            "pass --column with the signal, which may have a unit, or --column 0"
        )


def _axis(sheet: Sheet, times: Table | None, request: Request) -> dict[str, Any]:
    """The fields of a Packed that tell the time, if the labels do."""
    if times is None:
        return {}
    name, kind = sheet.names[sheet.roles.label or 0], Axis
    if times.dtype.kind in "iuf":
        is_unnamed = any(sheet.names) and name in ("", "index", "Unnamed: 0") and not request.time
        if (is_unnamed or _UNIX_NAMES.search(name)) and (dates := unix_dates(times)) is not None:
            times, kind = dates, TextAxis
        elif are_codes(times) or (is_unnamed and times.dtype.kind != "f"):  # left by filtering
            return {}
    name = "" if name.startswith(UNNAMED) else name
    if kind is TextAxis or not sheet.times.is_local:
        name = f"{name or 'time'} (UTC)"
    return {"times": times, "time_name": name, "kind": kind}


def _beside(
    sheet: Sheet, texts: dict[int, Table], rows: Rows, request: Request
) -> dict[str, list[Any]]:
    """By their flag, each group's part of the columns beside the signal."""
    numbers = sheet.values[len(sheet.roles.values) :]
    columns, found = dict(zip(sheet.roles.beside, numbers, strict=True)) | texts, {}
    for flag, wanted in request.beside.items():
        picked = [pick_column(sheet.names, name) for name in wanted]
        own = {sheet.names[k] or f"column_{k}": rows.of(columns[k]) for k in picked}
        found[flag] = by_group(flag, own, rows.edges.tolist())
    return found


def _without_last_keys(sheet: Sheet, count: int) -> tuple[Sheet, list[Table]]:
    """The sheet without so many columns that were read as keys but are none, and their text."""
    kept = len(sheet.keys) - count
    texts = [
        np.array(list(own.numbers), object)[np.concatenate(own.blocks)] for own in sheet.keys[kept:]
    ]
    roles = sheet.roles._replace(by=sheet.roles.by[:kept])
    return sheet._replace(keys=sheet.keys[:kept], roles=roles), texts


def _grouped(sheet: Sheet, texts: dict[int, Table], rows: Rows, request: Request) -> Grouped:
    values = sheet.roles.values
    labels, times, offsets = times_of(sheet, rows, request)
    if not request.columns:
        _refuse_index(sheet)
    if labels is not None:
        times = _put_in_order(sheet, times, rows, request)
        _note_repeats(sheet, times, rows, request)
        if (trouble := sheet.times.trouble) and trouble.startswith("the zone"):
            request.note(f"the dates only label the rows, as {trouble}: write offsets, as +01:00")
    names = [sheet.names[k] or ("" if len(values) == 1 else k) for k in values]
    columns = list(map(rows.of, sheet.values[: len(values)]))
    axis, beside = _axis(sheet, rows.of(times), request), _beside(sheet, texts, rows, request)
    signals = Packed(
        columns, names, rows.edges.tolist(), rows.of(labels), offsets=rows.of(offsets), **axis
    )
    key_names = tuple(sheet.names[k] or f"column_{k}" for k in sheet.roles.by)
    weights = beside.pop("weights", [None] * len(signals))
    return Grouped(key_names, rows.keys, signals, weights, {}, beside=beside)


def _column_by_column(grouped: Grouped) -> Grouped:
    """With each channel as a signal of its own, whose key ends in its name."""
    signals, count = grouped.signals, len(grouped.signals.columns)
    refuse_namesakes(signals.names, "columns")
    n, labels = signals.edges[-1], signals.labels
    again = np.tile(np.arange(n), count)
    tiled = {name: getattr(signals, name) for name in ("labels", "times", "offsets")}
    if isinstance(labels, Labels):
        tiled["labels"] = np.array(labels.tolist(), object)
    signals = dataclasses.replace(
        signals,
        columns=[np.concatenate(signals.floats())],
        names=[""],
        edges=[0, *(k * n + edge for k in range(count) for edge in signals.edges[1:])],
        **{name: own[again] for name, own in tiled.items() if own is not None},
    )
    keys = [(*(key or ()), str(name)) for name in grouped.signals.names for key in grouped.keys]
    by = (*grouped.by, COLUMN + "_" * (COLUMN in grouped.by))
    beside = {name: list(own) * count for name, own in (grouped.beside or {}).items()}
    return Grouped(by, keys, signals, list(grouped.weights) * count, {}, beside=beside)


def arrange(sheet: Sheet, request: Request) -> History:
    """One signal for each group. With no groups there is one, whose key is None."""
    sheet, columns = _without_last_keys(sheet, len(sheet.roles.texts))
    sheet, (commits, *_) = (
        _without_last_keys(sheet, 1) if sheet.roles.has_commits else (sheet, [None])
    )
    texts = dict(zip(sheet.roles.texts, columns, strict=True))
    grouped, dates = _grouped(sheet, texts, rows := Rows(sheet), request), None
    if commits is not None:
        dates = grouped.signals.times
        signals = dataclasses.replace(grouped.signals, labels=rows.of(commits), times=None)
        grouped = grouped._replace(signals=signals)
    if (count := len(sheet.roles.values)) > 1 and request.each:
        grouped = _column_by_column(grouped)
        dates = None if dates is None else np.tile(dates, count)
    label = sheet.roles.label if commits is None else None
    return History(grouped, "" if label is None else sheet.names[label], dates=dates)
