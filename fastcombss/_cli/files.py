"""From a file name to a sheet: unpack it if need be, and tell its format by its first bytes."""

import bz2
import contextlib
import gzip
import io
import itertools
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .formats import arrow, npy
from .formats.request import Request
from .formats.sheet import Sheet
from .formats.text import delimited
from .formats.text.blocks import CHUNK

_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2,
    rb"\xfd7zXZ": lzma,
}
_FOREIGN = {
    b"PK\x03\x04": "a zip file, such as a workbook or .npz: save it as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it, or pipe it in through zstdcat",
}


class _Watched(io.RawIOBase):
    """A stream whose ``start`` is known, and that reports how much of it has been read."""

    def __init__(self, stream: BinaryIO, size: int, request: Request) -> None:
        self.stream, self.size, self.progress, self.done = stream, size, request.progress, 0
        self.start = self.held = stream.read(16)

    def read(self, size: int = -1) -> bytes:
        data, self.held = self.held[:size], self.held[size:]
        data += self.stream.read(size - len(data))
        self.done += len(data)
        self.progress(f"{self.done / self.size:4.0%}" if self.size else f"{self.done >> 20} MB")
        return data


def _chunks(stream: Any) -> Iterator[bytes]:
    try:
        while chunk := stream.read(CHUNK):
            yield chunk
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if getattr(error, "errno", None):
            raise
        raise ValueError(f"the input is damaged or cut short ({error}): pack it again") from None


def read_sheet(name: str, request: Request) -> Sheet:
    """The columns that are wanted from a file, or from standard input for "-"."""
    with contextlib.nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as stream:
        on_disk = name != "-" and os.path.isfile(name)
        raw = _Watched(stream, os.path.getsize(name) if on_disk else 0, request)
        packer = next((how for magic, how in _PACKED.items() if re.match(magic, raw.start)), None)
        chunks = _chunks(packer.open(raw) if packer else raw)
        start = next(chunks, b"")
        chunks = itertools.chain([start], chunks)
        for magic, what in _FOREIGN.items():
            if start.startswith(magic):
                raise ValueError(f"the input is {what}")
        if start.startswith((npy.MAGIC, *arrow.PARQUET, *arrow.FEATHER)) and (
            b"\0" in start or start[0] > 127
        ):
            source = Path(name) if on_disk and not packer else io.BytesIO(b"".join(chunks))
            is_npy = start.startswith(npy.MAGIC)
            return npy.read(source, request) if is_npy else arrow.read(source, start, request)
        if name.lower().endswith(".npy"):
            raise ValueError("this is not a .npy file, despite its name: save it with numpy.save")
        return delimited.read(chunks, request)
