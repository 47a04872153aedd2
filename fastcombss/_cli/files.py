"""From a file name to its signals: unpack it if need be, and tell its format by its first bytes."""

import contextlib
import io
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .arrange import arrange
from .formats import arrow, json_text, npy, parts, xlsx
from .formats.request import Request
from .formats.sheet import Sheet
from .formats.text import delimited
from .formats.text.blocks import CHUNK, decoded
from .history import History
from .unpack import is_packed, unpacked

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook: save it as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it, or pipe it in through zstdcat",
}
_BINARY = {(npy.MAGIC,): npy.read, arrow.MAGIC: arrow.read, (xlsx.MAGIC,): xlsx.read}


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


def _read_text(chunks: Iterator[bytes], request: Request) -> Sheet:
    texts = decoded(chunks, request.note)
    start = next(texts)
    reader = json_text if json_text.is_json(start) and not request.delimiter else delimited
    return reader.read(itertools.chain([start], texts), request)  # type: ignore[no-any-return]


def _read_chunks(chunks: Iterator[bytes], file: Path | None, name: str, request: Request) -> Sheet:
    """``file`` holds the same bytes, if any does."""
    start = next(chunks, b"")
    chunks = itertools.chain([start], chunks)
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise ValueError(f"the input is {what}")
    for magics, read in _BINARY.items():
        could_be_text = start[:4].isalnum() and b"\0" not in start
        if start.startswith(magics) and not could_be_text:
            return read(file or io.BytesIO(b"".join(chunks)), request)
    if name.lower().endswith(".npy"):
        raise ValueError("this is not a .npy file, despite its name: save it with numpy.save")
    return _read_text(chunks, request)


def _read_file(name: str, request: Request) -> Sheet:
    with contextlib.nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as stream:
        on_disk = name != "-" and os.path.isfile(name)
        raw = _Watched(stream, os.path.getsize(name) if on_disk else 0, request)
        if is_packed(raw.start):
            return _read_chunks(unpacked(raw), None, name, request)
        chunks = iter(lambda: raw.read(CHUNK), b"")
        return _read_chunks(chunks, Path(name) if on_disk else None, name, request)


def read_history(name: str, request: Request) -> History:
    """The signals that are wanted from a file or a folder, or from standard input for "-"."""
    if name == "-" or not os.path.isdir(name):
        return arrange(_read_file(name, request), request)
    from .formats import asv, pytest_benchmark

    for tool in (asv, pytest_benchmark):
        if files := tool.files_in(Path(name)):
            return tool.read(files, request)  # type: ignore[no-any-return]
    return arrange(parts.read(Path(name), request), request)
