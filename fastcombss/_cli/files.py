"""From a file name to a column."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._adapters import Column
from .table import Hints, choices, pick_column, read_table

NPY = b"\x93NUMPY"


def _read_npy(source: Any, wanted: str | None) -> Column:
    try:
        mode: Any = "r" if isinstance(source, Path) else None
        array = np.load(source, mmap_mode=mode, allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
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


def read_signal(
    name: str, hints: Hints, note: Callable[[str], None], progress: Callable[[float], None]
) -> tuple[Column, str]:
    """The signal in a file, or on standard input for "-", and the name of its labels."""
    if name == "-":
        data = sys.stdin.buffer.read()
    else:
        file = Path(name)
        with file.open("rb") as stream:
            data = stream.read(len(NPY))
            if data == NPY and file.is_file():
                return _read_npy(file, hints.column), ""
            data += stream.read()
    if data.startswith(NPY):
        return _read_npy(io.BytesIO(data), hints.column), ""
    if name.lower().endswith(".npy"):
        raise ValueError("this is not a .npy file, despite its name: save it with numpy.save")
    if not data.strip():
        raise ValueError("the input is empty")
    return read_table(data, hints, note, progress)
