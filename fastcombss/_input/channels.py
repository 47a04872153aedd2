"""From a table or a 2-D array to its checked channels."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import blaming
from ..kernels.machine.arrays import Floats, Ints
from .adapters import Column, as_column, column_names, is_frame, library_of
from .source import NothingObservedError, Source, as_source, find_missing


class Frame(NamedTuple):
    """Channels side by side, still unchecked."""

    columns: list[Any]
    names: list[Any]
    matrix: Floats | None = None  #: all of them, if the kernels can read them in place


def _shape(y: Any) -> tuple[int, ...]:
    if isinstance(y, list | tuple) and not isinstance(y, Column):
        first = y[0] if len(y) else None
        nested = isinstance(first, list | tuple) or len(getattr(first, "shape", ())) == 1
        alike = nested and all(hasattr(row, "__len__") and len(row) == len(first) for row in y)  # type: ignore[arg-type]
        return (len(y), len(first)) if alike else ()  # type: ignore[arg-type]
    shape = getattr(y, "shape", ()) if not hasattr(y, "data_vars") else ()
    return shape if isinstance(shape, tuple) else ()


def has_channels(y: Any) -> bool:
    """Whether an object holds more than one column."""
    if type(y) is np.ndarray:
        return y.ndim == 2 and y.shape[1] > 1
    return isinstance(y, Frame) or (len(shape := _shape(y)) == 2 and shape[1] > 1)


def is_lazy(y: Any) -> bool:
    """Whether Dask holds an object's values."""
    return library_of(y.data if library_of(y) == "xarray" else y) == "dask"


def refuse_transposed(n: int, d: int) -> None:
    """Refuse more channels than points."""
    if d > n > 0:
        raise ValueError(
            f"y has {d} channels of {n} points, so it is most likely transposed: pass y.T "
            "for changes that the channels share, or use detect_many for a signal in each row. "
            "To fit each column on its own, call detect_many(y.T)"
        )


def refuse_namesakes(names: Sequence[Any], what: str) -> None:
    """Refuse names that print alike."""
    for name, count in Counter(map(str, names)).most_common(1):
        if count > 1:
            raise ValueError(f"{count} {what} are named {name!r}: give each a name of its own")


def columns_of(frame: Any) -> Frame:
    """Those of a data frame."""
    names = column_names(frame)
    if hasattr(frame, "iloc"):
        return Frame([frame.iloc[:, k] for k in range(len(names))], names)
    return Frame([frame[name] for name in names], names)


def as_frame(y: Any) -> Frame:
    """The columns of an object that ``has_channels``."""
    if isinstance(y, Frame):
        return y
    if is_lazy(y):
        raise TypeError("only detect takes several channels in Dask: pass y.compute()")
    n, d = _shape(y)
    if is_frame(y) and d > n > 0:
        raise ValueError(
            f"y has {d} columns of only {n} rows: call detect_many(y) to fit each column on its "
            "own. If it is transposed, and its rows are channels that share changes, pass y.T"
        )
    if is_frame(y):
        return columns_of(y)
    refuse_transposed(n, d)
    if library_of(y) == "xarray":
        labels, names = y.indexes.get(y.dims[0]), list(y.indexes.get(y.dims[1], range(d)))
        return Frame([Column(column, labels, index=labels) for column in y.values.T], names)
    array = np.asanyarray(y)
    array = array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)
    plain = type(array) is np.ndarray and array.dtype == np.float64 and array.flags.carray
    return Frame(list(array.T), list(range(d)), array if plain else None)


def _checked(column: Column, weights: Any, threads: int) -> Source:
    try:
        return as_source(column, weights, threads)
    except NothingObservedError:
        n, n_missing = len(column.values), len(find_missing(column.values, threads)[0])
        empty = np.full(n, np.nan, np.float32)
        return Source(
            empty, None, column.labels, None, 0.0, n_missing, np.arange(n), time=column.time
        )


def checked_channels(
    table: Frame, weights: Any, threads: int, check: Callable[[Source], object] = id
) -> list[Source]:
    """The Source of each channel. The weights are one column for all, or one for each."""
    own = as_frame(weights).columns if has_channels(weights) else [weights] * len(table.names)
    if len(own) != len(table.names):
        raise ValueError(
            f"weights has {len(own)} columns, but y has {len(table.names)} channels: "
            "give one column for all, or one for each"
        )
    refuse_namesakes(table.names, "channels")
    sources = []
    for name, item, given in zip(table.names, table.columns, own, strict=True):
        try:
            column = as_column(item, f"column {name!r}")
        except TypeError as error:
            raise TypeError(
                f"{error}; or leave that column out, or name it as time. "
                "For a long table, see detect_groups"
            ) from None
        with blaming(f"channel {name!r}"):
            check(source := _checked(column, given, threads))
        sources.append(source)
    if not any(source.n_observed for source in sources):
        raise NothingObservedError(
            "all the values of y are missing or have weight 0: one must count"
        )
    return sources


def common_holes(sources: Sequence[Source]) -> Ints:
    """The positions that no channel has a value for."""
    common, *others = sorted((source.holes for source in sources), key=len)
    for holes in others:
        common = common[np.isin(common, holes)] if len(common) else common
    return common
