"""``--state`` without ``--follow``: which changes no earlier run has reported."""

import collections
import contextlib
import functools
import json
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.dates import from_iso
from .._results.groups import Groups
from .._results.result import Result
from .._stream import files
from ..kernels.machine.arrays import Floats, Table
from .output import directions

KIND = "state of reported changes"
#: More data can move a change by this many rows beyond its interval.
SLACK = 5
#: A change is known by so many rows on each side.
AROUND = 12
#: Some may have been revised, so rows are the same ones if they share one RUN of varied values, or
#: this share of their runs.
RUN, ALIKE = 6, 0.6


class Reported(NamedTuple):
    """A change, as the latest run that found it saw it. Format 1 has only the first five fields."""

    position: int
    label: str | None
    before: int  #: how far its interval reaches
    after: int
    ways: list[int]  #: its ``directions``
    time: float | None = None
    labels: Sequence[str | None] = ()  #: of the rows around it
    values: Sequence[str] = ()


def _as_numbers(times: Table) -> Floats:
    """Dates and durations become seconds."""
    if times.dtype.kind in "mM":
        times = times.astype(f"{times.dtype.kind}8[us]").view(np.int64) / 1e6
    return times.astype(float)


def _time_of(change: Reported) -> float | None:
    """In format 1, only a label can tell it."""
    if change.time is None and change.label and not change.values:
        dates = from_iso(label := np.array([change.label]))
        with contextlib.suppress(ValueError):
            return float(_as_numbers(label if dates is None else dates)[0])
    return change.time


def _differ(old: Sequence[Any], new: Sequence[Any]) -> bool:
    before, now = (
        [tuple(own[k - RUN : k]) for k in range(RUN, len(own) + 1)] for own in (old, new)
    )
    shared = list(filter(set(now).__contains__, before))
    is_telling = any(2 * len(set(run)) > RUN for run in shared)
    return not is_telling and len(shared) < ALIKE * min(len(before), len(now))


class _Rows:
    """Those of one signal in this run."""

    def __init__(self, result: Result) -> None:
        self._result, self._labels = result, result._source.labels

    @functools.cached_property
    def _times(self) -> Floats | None:
        axis = self._result._source.axis
        times = axis.values if axis else self._labels
        return (
            _as_numbers(times) if isinstance(times, np.ndarray) and times.dtype != object else None
        )

    def _cells(self, start: int, stop: int) -> tuple[list[str | None], list[str]]:
        """The labels and the values of some."""
        rows = np.arange(max(start, 0), min(stop, self._result.n))
        channels = (part.source.values[rows].astype(float).tolist() for part in self._result._parts)
        labels: Any = [None] * len(rows) if self._labels is None else map(str, self._labels[rows])
        return list(labels), [str(row)[1:-1].rstrip(",") for row in zip(*channels, strict=True)]

    @functools.cached_property
    def _places(self) -> dict[str | None, list[int]]:
        """The rows with each label; or with each value, if there are no labels."""
        labels, values = self._cells(0, self._result.n)
        places: dict[str | None, list[int]] = {}
        for row, name in enumerate(values if self._labels is None else labels):
            places.setdefault(name, []).append(row)
        return places

    def changes(self) -> list[Reported]:
        """Those that this run has found."""
        if not self._result.n_changes:
            return []
        table, found = self._result.changes(), []
        columns = (table[name].tolist() for name in ("position", "lower", "upper"))
        for row, lower, upper, ways in zip(*columns, directions(self._result), strict=True):
            labels, values = self._cells(row - AROUND, row + AROUND + 1)
            label, time = (
                labels[min(row, AROUND)],
                None if self._times is None else self._times[row],
            )
            found.append(Reported(row, label, row - lower, upper - row, ways, time, labels, values))
        return found

    def _row_of(self, change: Reported) -> int | None:
        """Where most of the labels around it are, or else its time. Values stand in for labels."""
        row, time, times, by_time = change.position, _time_of(change), self._times, None
        if time is not None and times is not None and times[0] <= time <= times[-1]:
            row = by_time = int(np.searchsorted(times, time))
        is_labelled = self._labels is not None and change.label is not None
        names = list(change.labels or [change.label] if is_labelled else change.values)
        own = min(change.position, AROUND, len(names) - 1)
        here = self._cells(row - own, row - own + len(names))[not is_labelled]
        if here == names or not (is_labelled or len(set(names)) > AROUND):
            return row
        votes = collections.Counter(
            other + own - k for k, name in enumerate(names) for other in self._places.get(name, ())
        )
        best = max(votes, key=lambda other: (votes[other], -abs(other - row)), default=by_time)
        return best if is_labelled or votes[best or 0] >= RUN else row

    def place(self, change: Reported) -> int | None:
        """Where an old change lies now. None if its rows are absent, or have other values."""
        if (row := self._row_of(change)) is None:
            return None
        labels, values = self._cells(row - AROUND - SLACK, row + AROUND + SLACK + 1)
        return (
            None if _differ(change.values, values) and not _differ(change.labels, labels) else row
        )


def _matched(old: list[Reported], found: list[Reported]) -> dict[int, int]:
    """The number of the old change for that of each found one that has any, closest first."""
    pairs, matches = [], dict[int, int]()
    positions = np.array([change.position for change in old], np.int64)
    before, after = (np.array([change[k] for change in old], np.int64) for k in (2, 3))
    for k, change in enumerate(found):
        gaps = change.position - positions
        near = (gaps <= after + change.before + SLACK) & (-gaps <= before + change.after + SLACK)
        for j in np.flatnonzero(near).tolist():
            if set(old[j].ways) & set(change.ways) or not old[j].ways:
                pairs.append((abs(gaps[j]), k, j))
    taken = set()
    for _, k, j in sorted(pairs):
        if k not in matches and j not in taken:
            matches[k] = j
            taken.add(j)
    return matches


class Ledger:
    """The reported changes of each signal. One that a later run no longer finds stays on it."""

    def __init__(self, path: str) -> None:
        self._path, self._signals = path, dict[str, list[Reported]]()
        if files.holds_something(path):
            with files.opened(path, KIND) as (content, _):
                self._signals = {
                    name: [Reported(*row) for row in rows] for name, rows in content.items()
                }

    def new_changes(self, found: Result | Groups, derived: Container[Any] = ()) -> dict[int, Table]:
        """Enter the changes, and flag those that are new, by the ``id`` of their result.

        Each run estimates the values of the ``derived`` keys afresh, so labels alone tell the rows.
        """
        flags = {}
        results: Any = found.items() if isinstance(found, Groups) else [((), found)]
        for key, result in results:
            name = json.dumps(
                [key, result.channels or result._source.name, result.model], default=str
            )
            rows, old = _Rows(result), self._signals.get(name, [])
            places = {j: row for j, own in enumerate(old) if (row := rows.place(own)) is not None}
            now = [own._replace(values=()) if key in derived else own for own in rows.changes()]
            matches = _matched([old[j]._replace(position=row) for j, row in places.items()], now)
            flags[id(result)] = ~np.isin(np.arange(len(now)), list(matches))
            renewed = set(np.take(list(places), list(matches.values())))
            self._signals[name] = now + [own for j, own in enumerate(old) if j not in renewed]
        return flags

    def save(self) -> None:
        """To be called once the changes have been printed."""
        files.write(self._path, KIND, self._signals, {})
