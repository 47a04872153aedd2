"""Many signals end to end in one array, as the groups of a long table are once it is sorted."""

import contextlib
import dataclasses
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from .adapters import Column
from .axis import Axis
from .channels import Frame
from .source import Source

T = TypeVar("T")
#: Rows of a table that are sorted at a time.
SORTED_ROWS = 1 << 15
#: The name of the key, where each column of a wide table is a group.
COLUMN = "column"


@dataclasses.dataclass(frozen=True, eq=False)
class Packed(Sequence[Column | Frame]):
    """Signal k has the rows ``edges[k]:edges[k + 1]``. Nobody else may write to the columns."""

    columns: list[Any]  #: one for each channel
    names: list[Any]
    edges: list[int]
    labels: Any = None
    times: Any = None  #: the dates or numbers by which the rows were sorted
    time_name: Any = None
    offsets: Any = None  #: as in an Axis
    kind: type[Axis] = Axis

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __getitem__(self, k: Any) -> Any:
        rows = slice(self.edges[k], self.edges[k + 1])
        labels = None if self.labels is None else self.labels[rows]
        time = self.axis(rows, labels)
        own = [Column(column[rows], labels, self.name, time) for column in self.columns]
        return own[0] if len(own) == 1 else Frame(own, self.names)

    @cached_property
    def _timed(self) -> bool:
        """Whether there are dates, or numbers that are uneven in any signal. Then all use them."""
        if self.times is None or self.times.dtype.kind in "mM":
            return self.times is not None
        gaps, inner = np.diff(self.times), np.ones(len(self.times) - 1, bool)
        inner[np.array(self.edges[1:-1], np.int64) - 1] = False
        if np.all(gaps[inner] == gaps[inner][:1]):
            return False
        return any((own := Axis(self.times[k])).rises and not own.is_even for k in self.slices())

    def axis(self, rows: slice, labels: Any) -> Axis | None:
        """That of one signal, with its labels."""
        offsets = None if self.offsets is None else self.offsets[rows]
        return self.kind(self.times[rows], labels, self.time_name, offsets) if self._timed else None

    @cached_property
    def name(self) -> str | None:
        """That of a single channel."""
        return str(self.names[0]) or None if len(self.names) == 1 else None

    def floats(self) -> list[Floats]:
        """A copy of each column, with NaN where it is missing."""
        return [np.ma.filled(column.astype(float), np.nan) for column in self.columns]

    def slices(self) -> list[slice]:
        """The rows of each signal."""
        return list(itertools.starmap(slice, itertools.pairwise(self.edges)))


class PackedSource(Source):
    """One of those signals. Slicing a pandas index takes longer than a fit, so that waits."""

    _packed: Packed
    _rows: slice

    @cached_property
    def labels(self) -> Any:  # type: ignore[override]
        return None if self._packed.labels is None else self._packed.labels[self._rows]

    @cached_property
    def time(self) -> Axis | None:  # type: ignore[override]
        return self._packed.axis(self._rows, self.labels)


class Grouped(NamedTuple):
    """A long table, ready for the batch engine."""

    by: tuple[Any, ...]  #: the names of the key columns
    keys: list[Any]  #: a value for each signal, or a tuple of them
    signals: Packed
    weights: Sequence[Any]
    failures: dict[Any, str]  #: the groups that are not among the signals
    #: The table's row of each packed one, and the number of rows in the table.
    rows: tuple[Ints, int] | None = None
    #: By the name of a field of Knowledge, that of each signal.
    beside: dict[str, list[Any]] | None = None


def rows_by_code(codes: Ints) -> tuple[Ints, Ints]:
    """The rows of group 0, then of group 1 and so on, and the number in each."""
    sizes = np.bincount(codes)
    if np.all(codes[1:] >= codes[:-1]):
        return np.arange(len(codes)), sizes
    # NumPy sorts 16 bits by radix, which is several times as fast.
    digits = [(codes >> shift).astype(np.uint16) for shift in range(0, len(sizes).bit_length(), 16)]
    return np.lexsort(digits), sizes


def _ranks(rows: Any) -> Any:
    """A stable argsort of each row. Short rows without ties can take the unstable, faster one."""
    if len(rows) > 1:
        ranks = rows.argsort()
        ranked = np.take_along_axis(rows, ranks, 1)
        if np.all(ranked[:, 1:] > ranked[:, :-1]):
            return ranks
    return rows.argsort(kind="stable")


def sort_groups(order: Ints, edges: Ints, times: Any) -> Any:
    """Put each group's part of ``order`` in time order, and return the times in that order.

    Ties stay as they are.
    """
    times = times[order]
    plain = times.view(np.int64) if times.dtype.kind in "mM" else times  # it sorts faster
    falls = np.append(plain[1:] < plain[:-1], False)
    falls[edges[1:] - 1] = False
    unsorted = np.logical_or.reduceat(falls, edges[:-1])
    starts, sizes = edges[:-1][unsorted], np.diff(edges)[unsorted]
    for size in np.unique(sizes).tolist():
        alike, step = starts[sizes == size, None], 1 + SORTED_ROWS // size
        for firsts in np.split(alike, range(step, len(alike), step)):
            rows = firsts + np.arange(size)
            moved = firsts + _ranks(plain[rows])
            plain[rows], order[rows] = plain[moved], order[moved]
    return times


def in_key_order(found: dict[Any, T]) -> dict[Any, T]:
    """Sorted by key, with None last; or as it is if the keys cannot be compared."""

    def none_last(key: Any) -> Any:
        return [(part is None, part) for part in (key if isinstance(key, tuple) else [key])]

    for rank in (None, none_last):
        with contextlib.suppress(TypeError):
            return {key: found[key] for key in sorted(found, key=rank)}  # type: ignore[type-var]
    return found
