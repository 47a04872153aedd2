"""The arguments ``known`` and ``where``: from positions, labels or a mask to positions."""

import contextlib
import datetime
import itertools
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..kernels.machine.arrays import Ints
from .adapters import library_of
from .dates import as_dates, from_iso, utc_offset
from .knowledge import Each, Knowledge
from .source import NOWHERE, Source

UNMARKED = ("", "0", "0.0", "false", "no", "none", "nan", "nat", "<na>")


class Places(NamedTuple):
    """Positions, in order."""

    known: Ints  #: these are changes
    allowed: Ints | None  #: only these may be, besides


class _Index:
    """The labels of a signal, in which a place is looked up. Outside them it is -1 or n."""

    def __init__(self, source: Source, what: str) -> None:
        self.source, self.what, self.n = source, what, len(source.values)

    @cached_property
    def names(self) -> dict[str, int]:
        """The first row of each, if they are text."""
        labels = self.source.labels
        is_text = labels is not None and isinstance(labels[0], str)
        return (
            {name: k for k, name in reversed(list(enumerate(labels.tolist())))} if is_text else {}
        )

    @cached_property
    def numbers(self) -> Any:
        """The same as rising numbers, if they are that."""
        axis, labels = self.source.axis, self.source.labels
        if axis or labels is None:
            return axis.values if axis and not axis.is_dated else None
        with contextlib.suppress(TypeError, ValueError):
            numbers = np.array(labels.tolist(), float)
            return numbers if numbers.ndim == 1 and np.all(numbers[1:] >= numbers[:-1]) else None
        return None

    def _next_row(self, times: Any, moment: Any) -> int:
        return -1 if moment < times[0] else int(np.searchsorted(times, moment))

    def of_number(self, number: float) -> int:
        if self.numbers is not None:
            return self._next_row(self.numbers, number)
        if number != math.floor(number):
            raise ValueError(
                f"{self.what} has {number!r}, which is no position, and y has no times that are "
                "numbers: give a whole number"
            )
        return int(min(max(number, -1), self.n))

    def of_date(self, item: Any) -> int:
        one, axis = np.array([item], object), self.source.axis
        moments = from_iso(one) if isinstance(item, str) else as_dates(one)
        if moments is None and isinstance(item, np.timedelta64):
            moments = np.array([item])
        if moments is None or not axis or axis.values.dtype.kind != moments.dtype.kind:
            raise ValueError(
                f"{self.what} has {item!r:.60}, which is not among the labels of y: give a "
                "position, a label, or if y has dates in order a date such as '2025-03-01'"
            )
        moment = moments[0]
        if moments.dtype.kind == "M" and utc_offset(item) is None and not str(item).endswith("Z"):
            for _ in range(2):  # it is on the signal's own clock, whose offset depends on the row
                row = min(max(self._next_row(axis.values, moment), 0), self.n - 1)
                moment = moments[0] - np.timedelta64(int(axis.offset(row) or 0), "s")
        return self._next_row(axis.values, moment)

    def row_of(self, item: Any, counts: bool) -> int:
        """If it ``counts``, an integer is a position."""
        if isinstance(item, int):
            return min(max(item, -1), self.n) if counts else self.of_number(item)
        if isinstance(item, float):
            return self.of_number(item)
        return (
            self.names[item] if isinstance(item, str) and item in self.names else self.of_date(item)
        )

    def parsed(self, item: Any) -> Any:
        """As a plain number, if it is one or is text for one."""
        if hasattr(item, "to_timestamp"):
            return item.to_timestamp()
        if isinstance(item, str) and item not in self.names:
            for kind in (int, float):
                with contextlib.suppress(ValueError):
                    return self.parsed(kind(item))
        item = (
            item.item()
            if isinstance(item, np.number | np.bool_) and item.dtype.kind != "m"
            else item
        )
        dated = isinstance(item, str | datetime.date | datetime.timedelta | np.generic)
        if isinstance(item, bool) or item != item or not (dated or isinstance(item, int | float)):
            raise TypeError(f"{self.what} has {item!r:.60}: give positions, labels or a mask")
        return max(min(item, 1e300), -1e300) if isinstance(item, float) else item


def check_aligned(given: Any, length: int, source: Source, what: str) -> None:
    """Refuse rows that are not those of the signal."""
    if length != (n := len(source.values)):
        raise ValueError(f"{what} has {length} rows, but y has {n}: give one for each")
    index, labels = given.index if hasattr(given, "iloc") else None, source.labels
    comparable = index is not None and source.time is None and library_of(labels) == "pandas"
    if comparable and not labels.equals(index):
        raise ValueError(f"{what} and y have different indexes: align them, or pass the values")


def _marks(column: Any) -> Any:
    """Flag the rows of a column that hold anything but 0, false or nothing."""
    texts = np.char.lower(np.char.strip(np.asarray(column, object).astype(str)))
    return ~(np.isin(texts, UNMARKED) | np.ma.getmask(column))


def by_group(role: str, columns: dict[Any, Any], edges: list[int]) -> list[Any]:
    """The rows between each two edges: of all the covariates, or else of the one column."""
    parts, first = (
        list(itertools.starmap(slice, itertools.pairwise(edges))),
        next(iter(columns.values())),
    )
    if role == "covariates":
        return [{name: own[rows] for name, own in columns.items()} for rows in parts]
    whole = first if role == "weights" else _marks(first)
    return [whole[rows] for rows in parts]


def _as_mask(given: Any, source: Source, what: str) -> Any:
    if isinstance(given, range) or not hasattr(given, "__len__") or isinstance(given, str):
        return None
    if type(given) is np.ndarray and given.dtype == bool and given.shape == source.values.shape:
        return given
    array = np.asarray(given if hasattr(given, "shape") else list(given), object)
    if array.ndim != 1:
        raise ValueError(f"{what} has shape {array.shape}: give one list of places, or one mask")
    flags = len(array) > 0 and isinstance(array[0], bool | np.bool_)
    digits = len(array) == len(source.values) > 2 and set(array[:1000].tolist()) <= {0, 1}
    if not (flags or digits):
        return None
    check_aligned(given, len(array), source, f"the mask {what}")
    return _marks(array)


def positions_of(given: Any, source: Source, what: str) -> tuple[Ints, list[Any]]:
    """Those inside the signal, and the items that lie outside it."""
    if (mask := _as_mask(given, source, what)) is not None:
        return np.flatnonzero(mask[1:]) + 1, []
    index = _Index(source, what)
    several = (
        isinstance(given, Iterable)
        and not isinstance(given, str)
        and bool(getattr(given, "ndim", True))
    )
    items = [index.parsed(item) for item in (given if several else [given])]
    # Whole numbers that cannot all be positions, such as years, are labels.
    counts = all(0 <= item < index.n for item in items if isinstance(item, int))
    counts = counts or index.numbers is None
    rows = np.array([index.row_of(item, counts) for item in items], np.int64)
    inside = (rows > 0) & (rows < index.n)
    harmless = inside | ((rows == 0) & (what == "where"))
    return np.unique(rows[inside]), [items[k] for k in np.flatnonzero(~harmless)]


def refuse_outside(what: str, outside: list[Any], source: Source | None) -> None:
    """Refuse these places, which lie outside a signal or outside all of several."""
    if not outside:
        return
    span = "every signal"
    if source is not None:
        last, labels = len(source.values) - 1, source.labels
        span = f"the data, whose changes can lie at positions 1 to {last}"
        if labels is not None and type(labels).__name__ != "RangeIndex":
            span += f", that is after {labels[0]!s:.40} and up to {labels[last]!s:.40}"
    raise ValueError(f"{what} has {outside[0]!s:.60}, which is outside {span}: leave it out")


def places_in(knowledge: Knowledge, source: Source) -> Places | None:
    """Those of one signal, if any were given."""
    found: dict[str, Ints] = {}
    for what, given in (("known", knowledge.known), ("where", knowledge.where)):
        if given is not None:
            found[what], outside = positions_of(given, source, what)
            refuse_outside(what, [] if knowledge.is_shared else outside, source)
    return Places(found.get("known", NOWHERE), found.get("where")) if found else None


def refuse_outside_all(knowledge: Knowledge, sources: Iterable[Source]) -> None:
    """Refuse a place that none of several signals has."""
    sources = list(sources)
    for what, given in (("known", knowledge.known), ("where", knowledge.where)):
        outside: list[Any] | None = None
        for source in sources if given is not None and not isinstance(given, Each) else ():
            own = positions_of(given, source, what)[1]
            if not (outside := own if outside is None else [k for k in outside if k in own]):
                break
        refuse_outside(what, outside or [], None)
