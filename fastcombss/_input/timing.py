"""The argument ``time``, and the warning about times that are out of order."""

import copy
import importlib.util
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._support.checks import blaming
from .adapters import Column, as_column, column_names, is_frame, library_of, refuse_promise
from .axis import Axis, GivenAxis, axis_of, numbers_in
from .channels import Frame, as_frame, has_channels, is_lazy
from .dates import as_dates, first_known, from_cftime, from_iso, looks_like_iso
from .source import OWNED, Source

#: Numbers under a name with one of these words in it are times, even if they are out of order.
TIME_WORDS = re.compile(
    r"(?<![a-z])(t|ts|time(stamp)?|epoch|unix|date|day|week|month|year|hour|minute|second|step"
    r"|build|run)s?(?![a-z])",
    re.IGNORECASE,
)


def as_labels(column: Any) -> Any:
    """A pandas index, which keeps a name and a zone, or else an array."""
    library = library_of(column)
    if library == "pandas":
        return sys.modules["pandas"].Index(column)
    if library == "xarray":
        return column.to_index() if column.ndim == 1 else column.values
    kind = getattr(column, "dtype" if library == "polars" else "type", None)
    zone = getattr(kind, "time_zone" if library == "polars" else "tz", None)
    if zone and importlib.util.find_spec("pandas"):
        import pandas  # NumPy's dates have no zone

        name = getattr(column, "name", None)
        return pandas.DatetimeIndex(np.asarray(column), tz="UTC", name=name).tz_convert(zone)
    return np.asarray(column)


def labels_and_times(column: Any, what: str) -> tuple[Any, Any]:
    """What names the rows, and their dates or numbers. Missing ones are NaT, NaN or masked."""
    labels = as_labels(column)
    if (dates := as_dates(labels)) is not None:
        return labels, dates
    if looks_like_iso(labels) and (dates := from_iso(labels)) is not None:
        return labels, dates
    first = first_known(labels) if labels.dtype.kind in "OUST" else None
    if first is not None and all(library_of(item) == "cftime" for item in labels):
        return labels, from_cftime(labels)
    if isinstance(first, str | bytes):
        raise TypeError(
            f"{what} holds text that is not ISO dates, so its order is unknown: convert it to "
            "dates or numbers, or leave time out to keep the order of the rows"
        )
    if hasattr(first, "year") or labels.dtype.kind == "b":
        raise TypeError(f"{what} must hold dates or numbers, and nothing else: convert it")
    return labels, as_column(column, what).values


def missing_in(times: Any) -> Any:
    """Flag those of ``labels_and_times`` that are missing."""
    plain = np.asarray(times)
    return (plain != plain) | np.ma.getmaskarray(times)


def check_time(time: Any) -> Axis:
    """The argument ``time`` for one signal."""
    refuse_promise(time, "time")
    time = time.compute() if is_lazy(time) else time
    if is_frame(time) and len(names := column_names(time)) == 1:
        time = time[names[0]]
    if isinstance(time, str | bytes | dict | set) or len(shape := _shape(time)) == 0:
        raise TypeError(
            f"time must hold a date or a number for each point, not {time!r:.60}: "
            "pass a column, or its name if y is a data frame"
        )
    if len(shape) > 1 or not shape[0]:
        raise ValueError(f"time has shape {shape}, but must hold one value for each point of y")
    labels, times = labels_and_times(copy.deepcopy(time) if shape[0] <= OWNED else time, "time")
    bad = missing_in(times) | (times.dtype.kind == "f" and np.isinf(np.asarray(times)))
    if bad.any():
        raise ValueError(
            f"time is missing or infinite at position {bad.argmax()}: "
            "fill it in, or drop that row from time and y"
        )
    return GivenAxis(np.asarray(times), labels, getattr(time, "name", None))


def _shape(time: Any) -> tuple[int, ...]:
    if isinstance(time, list | tuple) and len(time) and np.ndim(time[0]):
        return len(time), len(time[0])
    return tuple(getattr(time, "shape", (len(time),) if hasattr(time, "__len__") else ()))


def check_length(axis: Axis, n: int) -> None:
    """Refuse times that are not one for each of n points."""
    if len(axis.values) != n:
        raise ValueError(f"time has {len(axis.values)} values, but y has {n}: give one for each")


def _timed(item: Any, axis: Axis, index: Any = None) -> Column:
    """A column with these times as its labels. ``index`` is that of the series they came in."""
    column = as_column(item)
    check_length(axis, len(column.values))
    aligned = index is None or column.index is None or index.equals(column.index)
    if not (aligned or axis.labels.equals(column.index)):
        raise ValueError("time and y have different indexes: align them, or pass time.array")
    return column._replace(labels=axis.labels, time=axis)


def without_time_column(y: Any, time: Any) -> tuple[Any, Any]:
    """A frame's other columns and that which ``time`` names; or both as they are."""
    if not (isinstance(time, str) and hasattr(y, "columns")):
        return y, time
    names = column_names(y)
    if time not in names and library_of(y) == "pandas" and time in y.index.names:
        return y, y.index.get_level_values(time)
    if time not in names:
        raise ValueError(f"time={time!r:.60} is not a column: choose from {str(names)[1:-1]:.300}")
    others = [name for name in names if name != time]
    return y.select(others) if hasattr(y, "select") else y[others], y[time]


def with_time(y: Any, time: Any) -> Any:
    """One channel as a Column, or several in memory as a Frame, with these times."""
    if time is None:
        return y
    y, time = without_time_column(y, time)
    axis = time if isinstance(time, Axis) else check_time(time)
    index = getattr(time, "index", None) if library_of(time) == "pandas" else None
    if not has_channels(y):
        return _timed(y, axis, index)
    table = as_frame(y)
    return Frame([_timed(c, axis, index) for c in table.columns], *table[1:])


def _is_for_each(time: Any) -> bool:
    """Whether this holds the times of each signal, and not one list for all."""
    if isinstance(time, list | tuple):
        return any(hasattr(each, "__len__") and not isinstance(each, str) for each in time[:100])
    return len(getattr(time, "shape", ())) == 2 and not is_frame(time)


def timed_rows(rows: Sequence[Any], time: Any) -> Sequence[Any]:
    """Signals with their times, from one list for all or a list for each."""
    if time is None:
        return rows
    if not _is_for_each(time):
        time = [time if isinstance(time, str) else check_time(time)] * len(rows)
    if len(time) != len(rows):
        raise ValueError(f"time must have one entry for each of the {len(rows)} signals")
    timed = []
    for k, (row, own) in enumerate(zip(rows, time, strict=True)):
        with blaming(f"signal {k}"):
            timed.append(with_time(row, own))
    return timed


def _goes_back(labels: Any, axis: Axis | None) -> bool:
    if axis is None and getattr(labels, "is_monotonic_increasing", False):
        return False
    named = TIME_WORDS.search(str(getattr(labels, "name", None) or ""))
    numbers = numbers_in(labels) if named or labels.dtype.kind == "f" else None
    return bool((axis := axis or numbers or axis_of(labels)) and axis.goes_back)


def warn_if_unordered(signals: Iterable[Column | Source], stacklevel: int) -> None:
    """Warn once if the times of any of these signals go backwards."""
    distinct = {id(each.labels): each for each in signals if each.labels is not None}
    if any(_goes_back(each.labels, each.time) for each in distinct.values()):
        warnings.warn(
            "the dates or times of the signal are not in order, and it is fitted as it stands: "
            "put it in time order first, as with y.sort_index()",
            stacklevel=stacklevel + 1,
        )
