"""NumPy's own format."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._input.adapters import as_column
from .request import Request, choices
from .roles import Roles, find_roles, named_roles
from .sheet import Chronology, Keys, Labels, Sheet, numbered
from .text.blocks import HEAD
from .text.cells import kind_of
from .text.spelled_dates import Dates

MAGIC = b"\x93NUMPY"
#: The most bytes in the header, which names the fields. NumPy's own limit is 10,000.
LONGEST_HEADER = 500_000


def _load(source: Any) -> Any:
    try:
        mode: Any = "r" if isinstance(source, Path) else None
        array = np.load(source, mmap_mode=mode, allow_pickle=False, max_header_size=LONGEST_HEADER)
    except (MemoryError, OSError):
        raise
    except Exception as error:  # a damaged header can raise nearly anything
        if "max_header_size" in str(error):
            raise ValueError(
                f"the header of the .npy file is longer than the limit of {LONGEST_HEADER:,} "
                "bytes: save only the fields that are wanted"
            ) from None
        if re.search("Object arrays|Python objects", str(error)):
            raise ValueError(
                "the .npy file holds Python objects, which are never unpickled: "
                "save an array of numbers"
            ) from None
        raise ValueError(
            f"the .npy file is damaged or cut short ({error}): save it again"
        ) from None
    if array.ndim > 2:
        raise ValueError(f"the .npy file has shape {array.shape}: save one signal, or a table")
    return array


def _texts(column: Any) -> Any:
    if column.dtype.kind == "S":
        return np.char.decode(column, "utf-8", "replace")
    return column.astype(str)


def _kind(column: Any) -> str:
    if column.ndim == 1 and column.dtype.kind in "SU":
        return "date" if kind_of(_texts(column[:HEAD]).tolist()) == "date" else "text"
    kinds = dict.fromkeys("mM", "date") | dict.fromkeys("biuf", "number")
    return kinds.get(column.dtype.kind, "other") if column.ndim == 1 else "other"


def _labelled(column: Any) -> tuple[Any, Chronology]:
    if column.dtype.kind in "iuf":
        return numbered(np.array(column, column.dtype.newbyteorder("=")))
    labels = Labels(lambda rows: _texts(column[rows]).tolist(), range(len(column)))
    if column.dtype.kind in "mM":
        return labels, Chronology({"": np.array(column, column.dtype.newbyteorder("="))})
    if _kind(column) != "date":
        return labels, Chronology({}, "it holds text")
    (dates := Dates("row")).add(np.char.encode(_texts(column), "utf-8"), range(len(column)))
    return dates.finish()


def _keys(column: Any) -> Keys:
    keys, (distinct, codes) = Keys(), np.unique(column, return_inverse=True)
    keys.add(_texts(distinct).tolist(), codes)
    return keys


def _roles(names: list[str], columns: Any, request: Request) -> Roles:
    """Fields have names and types to go by, but the columns of a plain table have neither."""
    if len(names) > 1 and names[0]:
        kinds = [_kind(columns[name]) for name in names]
        return find_roles(
            names, kinds, request, lambda k: _texts(columns[names[k]][:HEAD]).tolist()
        )
    roles = named_roles(names, request)
    taken = (*roles.by, roles.label, *roles.beside)
    values = roles.values or [k for k in range(len(names)) if k not in taken]
    if not values or (len(values) > 1 and not (request.columns or request.each)):
        shown = choices(names, values)
        raise ValueError(
            f"the .npy file has {len(names)} columns: pass --column with one of {shown}"
        )
    return roles._replace(values=values)


def read(source: Any, request: Request) -> Sheet:
    """The wanted columns of a file, which is memory-mapped, or of a stream."""
    array = _load(source)
    if array.ndim == 2 and len(array) == 1 and not (request.columns or request.each):
        array = array[0]
    if array.dtype.names and array.ndim != 1:
        raise ValueError(f"the .npy file has records of shape {array.shape}: save a row of them")
    names = list(array.dtype.names or [""] * (array.shape[1] if array.ndim == 2 else 1))

    def column(k: int) -> Any:
        if array.dtype.names:
            return array[names[k]]
        return array[:, k] if array.ndim == 2 else array

    roles = _roles(names, array, request)
    values = [as_column(column(k)).values for k in roles.numeric]
    labelled = (None, Chronology({})) if roles.label is None else _labelled(column(roles.label))
    return Sheet(names, roles, values, [_keys(column(k)) for k in roles.by], *labelled)
