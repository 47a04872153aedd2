"""From the caller's collection of signals to one signal and its weights at a time."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._support.threads import spread
from ..kernels.data.signal import LAYOUT
from ..kernels.machine.arrays import Table
from .adapters import as_column, is_dask_table, is_frame, library_of, refuse_promise
from .channels import columns_of, has_channels, refuse_namesakes
from .groups import Packed, PackedSource
from .source import LARGEST, OWNED, PIECE, Source, filled_in
from .timing import timed_rows, without_time_column


def _kept(item: Any) -> Any:
    """A copy of what an iterator gave, as it may fill the same buffer again."""
    if has_channels(item):
        return copy.deepcopy(item)
    try:
        column = as_column(item)
    except (TypeError, ValueError):  # the check of each signal will name it
        return item
    return column._replace(values=column.values.copy())


def _listed(items: Any) -> list[Any]:
    stored = isinstance(items, list | tuple) or hasattr(items, "shape")
    return list(items) if stored else [_kept(item) for item in items]


def as_rows(signals: Any) -> Sequence[Any]:
    """The signals, each still unchecked."""
    refuse_promise(signals, "Y")
    if library_of(signals) in ("zarr", "netCDF4", "h5py") and hasattr(signals, "shape"):
        signals = signals[...]
    if is_dask_table(signals):
        raise TypeError(
            f"Y is a Dask {type(signals).__name__}: use detect for one signal and detect_groups "
            "for a long table, or pass Y.to_dask_array(lengths=True) for a signal in each row"
        )
    if isinstance(signals, str | bytes | Mapping | set) or not isinstance(signals, Iterable):
        raise TypeError(f"Y must be a 2-D array or a list of signals, not {type(signals).__name__}")
    shape, dtype = getattr(signals, "shape", None), getattr(signals, "dtype", 0)
    if library_of(signals) == "polars" and str(dtype).startswith(("List", "Array")):
        return list(signals)
    if shape is not None and len(shape) not in (2, 3) and np.dtype(object) != dtype:
        raise ValueError(f"Y has shape {shape}: give a signal in each row, or use detect for one")
    if shape is not None and shape[1:] == (1,) and shape[0] > 1:
        raise ValueError(f"Y has shape {shape}, which is one signal in a column: use detect")
    return np.asarray(signals) if type(signals) in (np.ndarray, np.matrix) else _listed(signals)  # type: ignore[return-value]


def as_wide(frame: Any, time: Any, weights: Any) -> tuple[list[Any], Sequence[Any], Sequence[Any]]:
    """The name of each column of a frame, its signal with any times, and its weights."""
    frame, time = without_time_column(frame, time)
    columns, names, _ = columns_of(frame)
    refuse_namesakes(names, "columns")
    try:
        signals = [as_column(own, f"column {k!r}") for k, own in zip(names, columns, strict=True)]
    except TypeError as error:
        raise TypeError(
            f"{error}; or make that column the index, name it as time, or leave it out. "
            "For a long table, use detect_groups"
        ) from None
    if is_frame(weights):
        if (table := columns_of(weights)).names != names:
            raise ValueError("weights and Y have different columns: give a column for each, or one")
        weights = table.columns
    return names, timed_rows(signals, time), weights_by_row(weights, len(names))


def weights_by_row(weights: Any, count: int) -> Sequence[Any]:
    """The weights of each signal, from one list for all or a list for each."""
    if weights is None or not isinstance(weights, Iterable):
        return [weights] * count
    rows = weights if hasattr(weights, "__len__") else [copy.copy(each) for each in weights]
    first = next(iter(rows), 0)
    if first is not None and np.ndim(first) == 0:
        return [rows] * count
    if len(rows) != count:  # type: ignore[arg-type]
        raise ValueError(f"weights must have one entry for each of the {count} signals")
    return list(rows)


def _are_ordinary(energies: Any) -> bool:
    """Whether signals with these sums of squares need no closer look."""
    return bool(1e-30 < energies.min() <= float(energies.max()) < LARGEST**2)


def _packed_sources(packed: Packed) -> tuple[list[Source], Table] | None:
    values, starts = packed.columns[0], np.array(packed.edges[:-1])
    if type(values) is not np.ndarray or values.dtype.char not in "fd":
        return None
    with np.errstate(all="ignore"):
        if not _are_ordinary(np.add.reduceat(values * values, starts)):
            return None
    layouts = np.array([Source(values).layout()], LAYOUT).repeat(len(starts))
    layouts["address"] += values.strides[0] * starts
    shared, sources = dict(vars(Source(None, name=packed.name))), list[Source]()
    del shared["labels"], shared["time"]
    for rows in packed.slices():
        own = {**shared, "values": values[rows], "_packed": packed, "_rows": rows}
        sources.append(filled_in(PackedSource, own))
    return sources, layouts


def plain_sources(rows: Any, threads: int) -> tuple[list[Source], Table] | None:
    """The Source and LAYOUT of each signal in one array, if all pass the check at one glance."""
    if isinstance(rows, Packed):
        return _packed_sources(rows)
    if (
        not isinstance(rows, np.ndarray)
        or rows.ndim != 2
        or rows.dtype.char not in "fd"
        or not 0 < rows.shape[1] <= OWNED
    ):
        return None
    owned, step = np.empty(rows.shape, rows.dtype), PIECE // 4 // rows.shape[1]

    def copy(first: int) -> bool:
        piece = owned[first : first + step]
        piece[:] = rows[first : first + step]
        return _are_ordinary(np.einsum("ij,ij->i", piece, piece))

    if not all(spread(copy, range(0, len(rows), step), threads)):
        return None
    layouts = np.array([Source(owned[0]).layout()], LAYOUT).repeat(len(rows))
    layouts["address"] += owned.strides[0] * np.arange(len(rows))
    shared = vars(Source(None))
    return [filled_in(Source, {**shared, "values": row}) for row in owned], layouts
