"""From the user's object to a one-dimensional array of numbers, without importing its library."""

import datetime
import decimal
import numbers
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

#: What pandas and Dask call an index without a name, when they write it to a file.
UNNAMED = ("__index_level_", "__null_dask_index__")


class Column(NamedTuple):
    """The numbers in an object, which may be a masked or a Dask array, and what names them."""

    values: Any
    labels: Any = None
    name: str | None = None
    time: Any = None  #: an Axis, unless the labels must tell
    index: Any = None  #: its own, which ``time`` does not replace


def library_of(value: object) -> str:
    """The package that defines an object's type, or the one we know among its bases."""
    packages = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    known = ("pandas", "polars", "pyarrow", "xarray", "dask")
    return next((package for package in known if package in packages), packages[0])


def is_dask(value: object) -> bool:
    """Whether this is a Dask array."""
    return library_of(value) == "dask" and hasattr(type(value), "chunks")


def is_dask_table(value: object) -> bool:
    """Whether this is a Dask data frame or series."""
    return library_of(value) == "dask" and hasattr(type(value), "groupby")


def is_frame(value: object) -> bool:
    """Whether this is a table of named columns."""
    return library_of(value) in ("pandas", "polars", "pyarrow") and hasattr(value, "columns")


def column_names(frame: Any) -> list[Any]:
    """The names in a table."""
    return list(frame.column_names if library_of(frame) == "pyarrow" else frame.columns)


def _only_column(frame: Any, what: str) -> Any:
    names = column_names(frame)
    if len(names) != 1:
        raise ValueError(
            f"{what} has {len(names)} columns ({str(names)[1:-1]:.200}): pass one of them, "
            "or a list of columns to detect_many"
        )
    return frame[names[0]]


#: Objects that only promise values, and the call that gives them.
_PROMISES = {"LazyFrame": ".collect()", "Resampler": ".mean()"}
_PROMISES |= dict.fromkeys(("Rolling", "Expanding", "ExponentialMovingWindow", "Window"), ".mean()")


def refuse_promise(y: Any, what: str) -> None:
    """Name the call that turns a lazy, windowed or grouped object into values."""
    libraries = ("pandas", "polars", "dask", "dask_expr")  # the last holds older Dask's frames
    for kind in type(y).__mro__ if library_of(y) in libraries else ():
        if kind.__name__.endswith("GroupBy") and "Resampler" not in type(y).__name__:
            raise TypeError(
                f"{what} is a {kind.__name__}: pass the frame itself to detect_groups, "
                "as in detect_groups(frame, 'load', by='host', time='day')"
            )
        if kind.__name__ in _PROMISES:
            raise TypeError(
                f"{what} is a {kind.__name__}, which holds no values yet: "
                f"call {_PROMISES[kind.__name__]} on it first"
            )


def _refuse_lists(what: str, joined: str, apart: str) -> NoReturn:
    raise TypeError(
        f"{what} holds a list in each row: join them into one signal with {joined}, "
        f"or pass {apart} to detect_many"
    )


def _from_pandas(y: Any) -> Any:
    if isinstance(y.dtype, np.dtype) or y.dtype.kind not in "biuf":
        return np.asarray(y)
    if y.dtype.kind in "iu" and hasattr(y.dtype, "numpy_dtype"):
        return np.ma.masked_array(y.to_numpy(y.dtype.numpy_dtype, na_value=0), np.asarray(y.isna()))
    return y.to_numpy(np.float64, na_value=np.nan)


def _from_polars(y: Any, what: str) -> Any:
    if str(getattr(y, "dtype", "")).startswith("List"):
        _refuse_lists(what, ".explode()", ".to_list()")
    if hasattr(y, "dtype") and y.dtype.is_integer() and y.null_count():
        return np.ma.masked_array(y.fill_null(0).to_numpy(), y.is_null().to_numpy())
    return y


def _from_arrow(y: Any, what: str) -> Any:
    if not hasattr(y, "null_count"):
        return y
    if hasattr(y.type, "index_type"):  # a dictionary, whose nulls NumPy would fill in
        y = y.cast(y.type.value_type)
    if "list<" in str(y.type):
        _refuse_lists(what, "pyarrow.compute.list_flatten", ".to_pylist()")
    if y.null_count and str(y.type).startswith(("int", "uint")):
        return np.ma.masked_array(np.asarray(y.fill_null(0)), np.asarray(y.is_null()))
    return y


def _as_floats(block: Any) -> Any:
    """A partition or a chunk of any nullable type, with NaN where it is missing."""
    if not len(block):
        return np.empty(0)
    return np.ma.filled(as_column(block).values.astype(np.float64), np.nan)


def _from_dask(y: Any, what: str) -> Any:
    if not is_dask(y):
        if not is_dask_table(y):
            raise TypeError(f"{what} is not a Dask array or series: call .compute() on it first")
        y = _only_column(y, what) if y.ndim == 2 else y
        nullable = not isinstance(y.dtype, np.dtype) and y.dtype.kind in "biuf"
        # Reading fewer columns may fuse the parts of a folder, and so change their lengths.
        y = y.optimize() if hasattr(type(y), "optimize") else y
        y = (y.astype("float64") if nullable else y).to_dask_array(lengths=True)
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if y.ndim == 1 and (not isinstance(y.dtype, np.dtype) or y.dtype.kind == "O"):
        y = y.map_blocks(_as_floats, meta=np.empty(0))
    return y


def dask_index(y: Any) -> Any:
    """That of a Dask frame or series, loaded, unless it only numbers the rows; or else None."""
    if not is_dask_table(y) or not hasattr(y, "index"):
        return None
    return None if y.index.dtype.kind in "iu" and y.index.name is None else y.index.compute()


def _unwrap(y: Any, what: str) -> Column:
    if isinstance(y, Column):
        return y
    library = library_of(y)
    refuse_promise(y, what)
    if is_frame(y):
        y = _only_column(y, what)
    name = getattr(y, "name", None) if library in ("pandas", "polars", "xarray") else None
    name = None if name is None or name == "" else str(name)
    if library == "pandas":
        return Column(_from_pandas(y), index := getattr(y, "index", None), name, None, index)
    if library == "xarray":
        if hasattr(y, "data_vars"):
            raise TypeError(f"{what} is a Dataset: pass one of its variables, {list(y.data_vars)}")
        index = getattr(y, "indexes", {}).get(y.dims[0]) if y.ndim else None
        return Column(y.data, index, name, None, index)
    convert = {"polars": _from_polars, "pyarrow": _from_arrow, "dask": _from_dask}.get(library)
    return Column(convert(y, what) if convert else y, dask_index(y), name)


def _from_objects(array: NDArray[Any], what: str) -> NDArray[Any]:
    items = array.tolist()
    for i, item in enumerate(items):
        if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
            items[i] = np.nan
        elif isinstance(item, list | np.ndarray):
            _refuse_lists(what, "numpy.concatenate", "them")
        elif isinstance(item, datetime.date):
            raise TypeError(f"{what} holds {_REMEDIES['M']}")
        elif not isinstance(item, numbers.Real | decimal.Decimal | np.bool_):
            raise TypeError(
                f"{what} holds {item!r:.40} at position {i}, which is not a real number: "
                "convert it, or mark it as missing with None or NaN"
            )
    gaps, filled = [item is np.nan for item in items], [0 if x is np.nan else x for x in items]
    if all(isinstance(item, int) and abs(item) < 2**63 for item in filled):
        return np.ma.masked_array(np.array(filled, np.int64), gaps)  # a float could round them
    try:
        return np.array(items, dtype=np.float64)
    except OverflowError:
        raise ValueError(f"{what} holds an integer too large for a float: rescale it") from None


_REMEDIES = {
    "c": "complex numbers: pass their real part or their magnitude",
    "M": "dates: pass the measured values; to label them, use set_index on a pandas frame",
    "m": "durations: divide them by np.timedelta64(1, 's')",
    "V": "records: pass one field",
}


def as_column(y: Any, what: str = "y") -> Column:
    """Check the shape and the type, and convert only what is not yet an array of numbers."""
    values, *rest = Column(y) if type(y) is np.ndarray else _unwrap(y, what)
    if not isinstance(values, np.ma.MaskedArray) and not is_dask(values):
        try:
            values = np.asanyarray(values)  # a netCDF variable gives a masked array
            values = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        except ValueError:
            raise ValueError(
                f"{what} has rows of different lengths: for several signals use detect_many"
            ) from None
    if values.ndim == 0:
        raise TypeError(
            f"{what} must be a list, an array or a column of numbers, not {type(y).__name__}"
        )
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.size == 0:
        raise ValueError(f"{what} is empty: it needs at least one value")
    if values.ndim != 1:
        raise ValueError(
            f"{what} has shape {values.shape}, but must be a single column: "
            "detect takes channels as shape (n, d), and detect_many takes many signals"
        )
    if values.dtype.kind == "O" and not is_dask(values):
        values = _from_objects(values, what)
    if values.dtype.kind not in "biuf":
        remedy = _REMEDIES.get(values.dtype.kind, "text: convert it to numbers first")
        raise TypeError(f"{what} holds {remedy}")
    return Column(values, *rest)
