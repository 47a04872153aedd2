"""``--state`` without ``--follow``: which changes no earlier run has reported."""

import json
from typing import Any, NamedTuple

import numpy as np

from .._results.groups import Groups
from .._results.result import Result
from .._stream import files
from ..kernels.machine.arrays import Table
from .output import directions

KIND = "state of reported changes"
#: More data can move a change by this many rows beyond its interval.
SLACK = 5


class Reported(NamedTuple):
    """A change, as the latest run that found it saw it."""

    position: int
    label: str | None
    before: int  #: how far its interval reaches
    after: int
    ways: list[int]  #: its ``directions``


def _found_in(result: Result) -> list[Reported]:
    if not result.n_changes:
        return []
    table, labelled = result.changes(), result._source.labels is not None
    positions = table["position"]
    before, after = (positions - table["lower"]).tolist(), (table["upper"] - positions).tolist()
    labels = [str(label) if labelled else None for label in result.labels]
    return list(map(Reported, positions.tolist(), labels, before, after, directions(result)))


def _relocated(changes: list[Reported], result: Result) -> list[Reported]:
    """Where rows have been dropped or put in, a change goes with its label or is forgotten."""
    labels = result._source.labels
    if labels is None:
        return changes
    places: dict[str, list[int]] = {}
    kept = []
    for change in changes:
        if change.label is None or (
            change.position < result.n and str(labels[change.position]) == change.label
        ):
            kept.append(change)
            continue
        for row, label in enumerate(() if places else labels[np.arange(result.n)]):
            places.setdefault(str(label), []).append(row)
        if rows := places.get(change.label):
            kept.append(
                change._replace(position=min(rows, key=lambda row: abs(row - change.position)))
            )
    return kept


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

    def new_changes(self, found: Result | Groups) -> dict[int, Table]:
        """Enter the changes, and flag those that are new, by the ``id`` of their result."""
        flags = {}
        results: Any = found.items() if isinstance(found, Groups) else [((), found)]
        for key, result in results:
            name = json.dumps(
                [key, result.channels or result._source.name, result.model], default=str
            )
            old, now = _relocated(self._signals.get(name, []), result), _found_in(result)
            matches = _matched(old, now)
            flags[id(result)] = ~np.isin(np.arange(len(now)), list(matches))
            self._signals[name] = now + [
                old[j] for j in set(range(len(old))) - set(matches.values())
            ]
        return flags

    def save(self) -> None:
        """To be called once the changes have been printed."""
        files.write(self._path, KIND, self._signals, {})
