"""From a file name to a column."""

import io
import sys
from pathlib import Path

from .._input.adapters import Column
from .formats import delimited, npy
from .formats.request import Request


def read_signal(name: str, request: Request) -> tuple[Column, str]:
    """The signal in a file, or on standard input for "-", and the name of its labels."""
    if name == "-":
        data = sys.stdin.buffer.read()
    else:
        file = Path(name)
        with file.open("rb") as stream:
            data = stream.read(len(npy.MAGIC))
            if data == npy.MAGIC and file.is_file():
                return npy.read(file, request.column), ""
            data += stream.read()
    if data.startswith(npy.MAGIC):
        return npy.read(io.BytesIO(data), request.column), ""
    if name.lower().endswith(".npy"):
        raise ValueError("this is not a .npy file, despite its name: save it with numpy.save")
    if not data.strip():
        raise ValueError("the input is empty")
    return delimited.read(data, request)
