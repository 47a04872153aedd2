"""gzip, bzip2 and xz, a chunk at a time."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from .formats.limits import check_unpacked, is_swollen
from .formats.text.blocks import CHUNK

_GZIP, _BZIP2, _XZ = rb"\x1f\x8b", rb"BZh\d(1AY&SY|\x17rE8P)", rb"\xfd7zXZ"


def is_packed(start: bytes) -> bool:
    """From the first bytes of a file."""
    return any(re.match(magic, start) for magic in (_GZIP, _BZIP2, _XZ))


def _streams(raw: Any, new: Callable[[], Any]) -> Iterator[bytes]:
    """One stream after another, with any zeros between them.

    ``bz2.open`` and ``lzma.open`` end in silence at a later stream that does not decode.
    """
    data = b""
    while data := data or raw.read(CHUNK):
        if not (data := data.lstrip(b"\0")):
            continue
        stream = new()
        while not stream.eof:
            if stream.needs_input and not (data := data or raw.read(CHUNK)):
                raise EOFError("it ends within a stream")
            yield stream.decompress(data, CHUNK)
            data = b""
        data = stream.unused_data


def _pieces(raw: Any) -> Iterator[bytes]:
    if re.match(_GZIP, raw.start):
        stream = gzip.GzipFile(fileobj=raw, mode="rb")
        return iter(lambda: stream.read(CHUNK), b"")
    return _streams(raw, lzma.LZMADecompressor if re.match(_XZ, raw.start) else bz2.BZ2Decompressor)


def unpacked(raw: Any) -> Iterator[bytes]:
    """The content of a stream that has a ``start``, and counts the bytes that are ``done``.

    What swells beyond the limit's ratio is held back, so that no time is spent on reading it.
    """
    held, size, given = list[bytes](), 0, 0
    try:
        for piece in _pieces(raw):
            held.append(piece)
            size += len(piece)
            check_unpacked(
                size, raw.done, "unpack it first, or pipe it in through zcat, bzcat or xzcat"
            )
            if size >= given + CHUNK and not is_swollen(size, raw.done):
                yield from _chunks(held)
                given = size
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if getattr(error, "errno", None):
            raise
        raise ValueError(f"the input is damaged or cut short ({error}): pack it again") from None
    yield from _chunks(held)


def _chunks(held: list[bytes]) -> Iterator[bytes]:
    data = b"".join(held)
    held.clear()
    return (data[k : k + CHUNK] for k in range(0, len(data), CHUNK))
