"""The order of a sheet's rows, group by group."""

import itertools
from typing import Any

import numpy as np

from .._input.groups import rows_by_code, sort_groups
from ..kernels.machine.arrays import Ints, Table
from .formats.sheet import Labels, Sheet


class Rows:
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
        times = times.view(np.int64) if times.dtype.kind in "mM" else times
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
        """Sort each group. Rows without a time come first or last."""
        self.order = np.arange(len(times)) if self.order is None else self.order.copy()
        sort_groups(self.order, self.edges, times)

    def leave_out(self, unwanted: Table) -> None:
        """Drop the rows with a flag, and any group that has no others."""
        self.order = np.arange(len(unwanted)) if self.order is None else self.order
        places = np.flatnonzero(unwanted[self.order])
        edges = self.edges - np.searchsorted(places, self.edges)
        self.keys = list(itertools.compress(self.keys, np.diff(edges)))
        self.order, self.edges = np.delete(self.order, places), np.unique(edges)

    def members(self, k: int) -> Ints:
        """The rows of one group."""
        places = np.arange(self.edges[k], self.edges[k + 1])
        return places if self.order is None else self.order[places]

    def groups_with(self, flags: Table) -> Ints:
        """The numbers of those in which a row has a flag."""
        return np.flatnonzero(np.logical_or.reduceat(self.of(flags), self.edges[:-1]))
