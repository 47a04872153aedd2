"""NumPy's own format."""

import tokenize
from pathlib import Path
from typing import Any

import numpy as np

from ..._input.adapters import Column
from .request import choices, pick_column

MAGIC = b"\x93NUMPY"


def read(source: Any, wanted: str | None) -> Column:
    """The wanted column of a file, which is memory-mapped, or of a stream."""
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
    if array.ndim == 2 and len(array) == 1 and wanted is None:
        array = array[0]
    names = list(array.dtype.names or [""] * (array.shape[1] if array.ndim == 2 else 1))
    if wanted is None and len(names) > 1:
        shown = choices(names, range(min(len(names), 20))) + ", ..." * (len(names) > 20)
        raise ValueError(
            f"the .npy file has {len(names)} columns: pass --column with one of {shown}"
        )
    column = 0 if wanted is None else pick_column(names, wanted)
    if array.dtype.names:
        return Column(array[names[column]], None, names[column])
    return Column(array[:, column] if array.ndim == 2 and array.size else array)
