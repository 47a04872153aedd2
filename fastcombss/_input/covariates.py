"""The argument ``covariates``: from an array or a frame to named columns of numbers."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from .adapters import as_column, column_names, is_frame, library_of
from .channels import is_lazy
from .dates import first_known
from .places import check_aligned
from .source import LARGEST, Source

#: A factor with more values than this is most likely a column of names or of dates.
MOST_VALUES = 400
#: A column is collinear if the others explain all but this share of its sd.
COLLINEAR = 1e-7


class Design(NamedTuple):
    """Each column has mean 0, and is 0 in the rows that are ``missing``."""

    names: list[str]
    matrix: Floats
    missing: Ints


def _named_columns(given: Any) -> dict[Any, Any]:
    given = given.compute() if is_lazy(given) else given
    if isinstance(given, Mapping):
        return dict(given)
    if is_frame(given):
        if len(set(names := column_names(given))) < len(names):
            raise ValueError("two covariates have the same name: give each a name of its own")
        return {name: given[name] for name in names}
    if isinstance(given, str) or not hasattr(given, "__len__"):
        raise TypeError(
            f"covariates must be an array or a frame, not {given!r:.60}: pass the columns"
        )
    array = (
        given
        if hasattr(given, "shape") or library_of(given) == "pyarrow"
        else np.array(given, object)
    )
    if (ndim := len(getattr(array, "shape", (0,)))) > 2:
        raise ValueError(f"covariates has shape {array.shape}: give a column for each covariate")
    if ndim == 2:
        return {f"x{k}": column for k, column in enumerate(np.asanyarray(array).T)}
    return {getattr(given, "name", None) or "x0": array}


def _dummies(name: Any, column: Any) -> Iterator[tuple[str, Floats]]:
    """One for each value but the first in order, which the others are compared with."""
    items = np.asarray(column, object)
    absent = np.array([item is None or str(item) in ("", "nan", "<NA>") for item in items], bool)
    texts = items.astype(str)
    order = list(map(str, getattr(getattr(column, "dtype", None), "categories", ())))
    seen = set(texts[~absent].tolist())
    values = [value for value in order or sorted(seen) if value in seen]
    if len(values) > MOST_VALUES:
        raise ValueError(
            f"covariate {name!r} is text with {len(values):,} different values: "
            "convert it to numbers, or leave it out"
        )
    for value in values[1:] or values:
        yield f"{name}={value}", np.where(absent, np.nan, texts == value)


def _numeric(name: Any, column: Any) -> Iterator[tuple[str, Floats]]:
    kind = type(getattr(column, "dtype", getattr(column, "type", None))).__name__
    is_factor = kind.startswith(("Categorical", "Enum", "Dictionary"))
    if is_factor or isinstance(first_known(np.asarray(column)[:1000].tolist()), str):
        yield from _dummies(name, column)
        return
    values = np.ma.filled(as_column(column, f"covariate {name!r}").values.astype(float), np.nan)
    if (wild := np.abs(values) > LARGEST).any():
        raise ValueError(
            f"covariate {name!r} is {values[wild.argmax()]} at position {wild.argmax()}: "
            "rescale it, or replace that with NaN"
        )
    yield str(name), values


def _refuse_useless(names: list[str], rows: Floats, positions: Ints) -> None:
    """Refuse a column whose effect the segments, or the columns before it, could have as well."""
    if len(rows) <= len(names) + 1:
        raise ValueError(
            f"only {len(rows)} rows have y and all {len(names)} covariates: leave some of those out"
        )
    for name, column in zip(names, rows.T, strict=True):
        if not len(moves := np.flatnonzero(column[1:] != column[:-1])):
            raise ValueError(
                f"covariate {name!r} is constant, so it explains nothing: leave it out"
            )
        if len(moves) == 1:
            raise ValueError(
                f"covariate {name!r} is itself just a step, which cannot be told from a change: "
                f"leave it out, and pass known={positions[moves[0] + 1]}"
            )
    centred = rows - rows.mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    triangle: Any = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), "r")
    for k in np.flatnonzero(np.abs(triangle.diagonal()) < COLLINEAR)[:1].tolist():
        shares = np.abs(np.linalg.solve(triangle[:k, :k], triangle[:k, k]))
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(shares > 1e-4 * shares.max())[:5])
        raise ValueError(
            f"covariate {names[k]!r} is collinear with {others}: leave one of them out"
        )


def as_design(given: Any, source: Source, holes: Ints) -> Design:
    """For a signal that has no value at these holes."""
    columns: dict[str, Floats] = {}
    for name, column in _named_columns(given).items():
        check_aligned(column, len(column), source, f"covariate {name!r}")
        columns |= dict(_numeric(name, column)) or {str(name): np.full(len(column), np.nan)}
    if not columns:
        raise ValueError("covariates has no columns: give at least one, or leave it out")
    if empty := [name for name, column in columns.items() if np.isnan(column).all()]:
        raise ValueError(f"covariate {empty[0]!r} is missing in every row: leave it out")
    matrix = np.stack(list(columns.values()), axis=1)
    missing = np.flatnonzero(np.isnan(matrix).any(axis=1))
    seen = np.delete(np.arange(len(matrix)), np.union1d(missing, holes))
    _refuse_useless(list(columns), matrix[seen], seen)
    matrix -= matrix[seen].mean(axis=0)
    matrix[missing] = 0.0
    return Design(list(columns), matrix, missing)
