"""NumPy's own format."""

import tokenize
from pathlib import Path
from typing import Any

import numpy as np

from ..._input.adapters import as_column
from .request import Request, choices, named_roles
from .sheet import Chronology, Keys, Labels, Sheet, numbered

MAGIC = b"\x93NUMPY"


def _load(source: Any) -> Any:
    try:
        mode: Any = "r" if isinstance(source, Path) else None
        array = np.load(source, mmap_mode=mode, allow_pickle=False)
    except (
        ValueError,
        TypeError,
        EOFError,
        OverflowError,
        SyntaxError,
        tokenize.TokenError,
    ) as error:
        if "object" in str(error).lower():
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


def _labelled(column: Any) -> tuple[Any, Chronology]:
    if column.dtype.kind in "iuf":
        return numbered(np.array(column, column.dtype.newbyteorder("=")))
    labels = Labels(lambda rows: column[rows].astype(str).tolist(), range(len(column)))
    if column.dtype.kind != "M":
        return labels, Chronology({}, "it holds neither dates nor numbers")
    return labels, numbered(column.astype(column.dtype.newbyteorder("=")))[1]


def _keys(column: Any) -> Keys:
    keys, (distinct, codes) = Keys(), np.unique(column, return_inverse=True)
    keys.add(distinct.astype(str).tolist(), codes)
    return keys


def read(source: Any, request: Request) -> Sheet:
    """The wanted columns of a file, which is memory-mapped, or of a stream."""
    array = _load(source)
    if array.ndim == 2 and len(array) == 1 and not request.columns:
        array = array[0]
    names = list(array.dtype.names or [""] * (array.shape[1] if array.ndim == 2 else 1))

    def column(k: int) -> Any:
        if array.dtype.names:
            return array[names[k]]
        return array[:, k] if array.ndim == 2 else array

    values, by, label = roles = named_roles(names, request)
    values = values or [k for k in range(len(names)) if k not in (*by, label)]
    if not request.columns and len(values) != 1:
        shown = choices(names, values)
        raise ValueError(
            f"the .npy file has {len(names)} columns: pass --column with one of {shown}"
        )
    checked, keys = [as_column(column(k)).values for k in values], [_keys(column(k)) for k in by]
    labels, times = (None, Chronology({})) if label is None else _labelled(column(label))
    return Sheet(names, roles._replace(values=values), checked, keys, labels, times)
