"""From a long table of pandas, polars or Dask to its groups, each in time order."""

import sys
from typing import Any

import numpy as np

from ..kernels.machine.arrays import Ints
from .adapters import as_column, is_dask_table, is_frame, library_of, refuse_promise
from .groups import Grouped, Packed, rows_by_code, sort_groups
from .knowledge import Knowledge
from .places import by_group
from .timing import labels_and_times, missing_in


def _check_name(frame: Any, name: Any, role: str) -> None:
    levels = [level for level in getattr(getattr(frame, "index", None), "names", ()) if level]
    if not isinstance(name, str | int | float | tuple | np.integer):
        raise TypeError(f"{role} must be the name of a column, not a {type(name).__name__}")
    columns = list(frame.columns)
    if columns.count(name) > 1:
        raise ValueError(f"{columns.count(name)} columns are named {name!r}: rename all but one")
    if name not in columns + levels:
        raise ValueError(
            f"{role}={name!r:.60} is not a column: choose from {str(columns + levels)[1:-1]:.300}"
        )


def _column(frame: Any, name: Any) -> Any:
    """A column, or a level of a pandas index."""
    own = name in list(frame.columns)
    return frame[name] if own else frame.index.get_level_values(name).to_series()


def _pandas_groups(columns: list[Any]) -> tuple[Ints, Ints, list[list[Any]]]:
    """The rows of one group after another, their numbers, and each key column's value for them."""
    pandas = sys.modules["pandas"]
    codes: Any = None
    for column in columns:
        own, distinct = pandas.factorize(column)
        own[own < 0] = len(distinct)
        codes = own if codes is None else pandas.factorize(codes * (len(distinct) + 1) + own)[0]
    order, sizes = rows_by_code(codes)
    firsts = [column.iloc[order[np.cumsum(sizes) - sizes]] for column in columns]
    pairs = (zip(each.tolist(), each.isna().tolist(), strict=True) for each in firsts)
    return order, sizes, [[None if missing else key for key, missing in each] for each in pairs]


def _polars_groups(columns: list[Any]) -> tuple[Ints, Ints, list[list[Any]]]:
    """Likewise."""
    keys = {str(k): c.fill_nan(None) if c.dtype.is_float() else c for k, c in enumerate(columns)}
    table = sys.modules["polars"].DataFrame(keys).with_row_index("row")
    groups = table.group_by(list(keys), maintain_order=True).agg("row")
    order, sizes = (
        each.to_numpy().astype(np.int64)
        for each in (groups["row"].explode(), groups["row"].list.len())
    )
    return order, sizes, [groups[name].to_list() for name in keys]


def _time_column(column: Any, name: Any) -> tuple[Any, Any, bool]:
    """The rows' labels, an array that orders them, and whether that holds times or only ranks."""
    if library_of(column) == "pandas" and getattr(column.dtype, "ordered", False):
        labels = sys.modules["pandas"].Index(column)
        return labels, np.where(labels.codes < 0, np.nan, labels.codes), False
    if type(column.dtype).__name__ == "Enum":
        return column.to_numpy(), column.to_physical().to_numpy(), False
    return *labels_and_times(column, f"time={name!r}"), True


def _in_order(labels: Any, order: Ints, times: Any) -> Any:
    """The labels of the sorted rows."""
    if labels is None or times is None or labels.dtype != times.dtype:
        exact = times is not None and isinstance(labels, np.ndarray) and times.dtype.kind in "iu"
        return times if exact else None if labels is None else labels[order]
    if isinstance(labels, np.ndarray):
        return times
    return sys.modules["pandas"].Index(times, name=labels.name, copy=False)


def _with_times(
    keys: list[Any], order: Ints, sizes: Ints, missing: Any, name: Any
) -> tuple[list[Any], Ints, Ints, dict[Any, str]]:
    """The groups in which no time is missing, and the reason for each of the others."""
    if not missing.any():
        return keys, order, sizes, {}
    counts = np.add.reduceat(missing[order], np.cumsum(sizes) - sizes, dtype=np.int64)
    reason = "its {!r} is missing in {} of its rows: fill that in, or drop them"
    failures = {keys[k]: reason.format(name, counts[k]) for k in np.flatnonzero(counts)}
    keys = [key for key in keys if key not in failures]
    return keys, order[np.repeat(counts == 0, sizes)], sizes[counts == 0], failures


def _check_frame(frame: Any) -> None:
    refuse_promise(frame, "frame")
    tabular = frame.ndim == 2 if is_dask_table(frame) else is_frame(frame)
    if not tabular or library_of(frame) == "pyarrow":
        raise TypeError(
            f"frame must be a pandas, polars or Dask data frame, not {type(frame).__name__}: "
            "convert it, or give a list of signals to detect_many"
        )


def _in_memory(frame: Any, **roles: list[Any]) -> Any:
    """The frame, once these names are checked. Of a Dask frame, only they are computed."""
    lazy, used = is_dask_table(frame), []
    for role, names in roles.items():
        if not names and role in ("by", "value"):
            raise ValueError(f"{role} is empty: name at least one column")
        for name in names:
            _check_name(frame._meta if lazy else frame, name, role)
            if name in used and role in ("by", "value", "time"):
                raise ValueError(f"column {name!r} is named twice: value, by and time must differ")
            used.append(name)
    if lazy:
        frame = frame[[name for name in frame.columns if name in used]].compute()
    if not len(frame):
        raise ValueError("frame is empty: it needs at least one row")
    return frame


def _knowing_columns(frame: Any, knowledge: Knowledge | None) -> dict[str, list[Any]]:
    """By the field of the knowledge, the columns that it names."""
    known, where, covariates = (knowledge or Knowledge())[:3]
    masks = {"known": known, "where": where}.items()
    named = {k: [own] for k, own in masks if isinstance(own, str) and own in list(frame.columns)}
    for role, own in masks:
        if (
            np.asarray(own, object).ndim
            and len(own)
            and isinstance(next(iter(own)), bool | np.bool_)
        ):
            raise TypeError(f"for groups, a mask must be a column: pass its name as {role}")
    if covariates is not None:
        named["covariates"] = covariates if isinstance(covariates, list) else [covariates]
    return named


def _beside(frame: Any, role: str, names: list[Any], order: Ints, edges: list[int]) -> list[Any]:
    """Each group's rows of some columns, without their index but with any categories."""
    columns = {name: _column(frame, name) for name in names}
    each = {k: (own.array if hasattr(own, "iloc") else own)[order] for k, own in columns.items()}
    return by_group(role, each, edges)


def as_grouped(
    frame: Any, value: Any, by: Any, time: Any, weights: Any, knowledge: Knowledge | None = None
) -> Grouped:
    """The groups of a frame, with its columns named as in ``detect_groups``."""
    _check_frame(frame)
    several = isinstance(by, list) or (isinstance(by, tuple) and by not in list(frame.columns))
    by, names = list(by) if several else [by], value if isinstance(value, list) else [value]
    optional = {"time": time, "weights": weights}
    given = {role: [name] for role, name in optional.items() if name is not None}
    named = _knowing_columns(frame, knowledge)
    frame = _in_memory(frame, by=by, value=names, **given, **named)
    columns = [as_column(_column(frame, n), f"column {n!r}").values for n in names]
    grouper = _pandas_groups if library_of(frame) == "pandas" else _polars_groups
    order, sizes, parts = grouper([_column(frame, name) for name in by])
    keys, failures = list(zip(*parts, strict=True)) if several else parts[0], dict[Any, str]()
    labels, times, timed = getattr(frame, "index", None), None, False
    if time is not None:
        labels, times, timed = _time_column(_column(frame, time), time)
        keys, order, sizes, failures = _with_times(keys, order, sizes, missing_in(times), time)
        times = sort_groups(order, np.append(0, np.cumsum(sizes)), np.asarray(times))
    edges, labels = [0, *np.cumsum(sizes).tolist()], _in_order(labels, order, times)
    columns = [column[order] for column in columns]
    signals = Packed(columns, names, edges, labels, times if timed else None, time)
    beside = {role: _beside(frame, role, own, order, edges) for role, own in named.items()}
    shares: list[Any] = [None] * len(keys)
    if weights is not None:
        column = as_column(_column(frame, weights), "weights").values[order]
        shares = by_group("weights", {weights: column}, edges)
    return Grouped(tuple(by), keys, signals, shares, failures, (order, len(frame)), beside)
