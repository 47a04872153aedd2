"""How far a file has been read, which is known by the file's content and by nothing else."""

import os
import zlib
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ..formats.text.blocks import CHUNK

#: A file is known again by so many bytes at its start, and before the place that was reached.
MARK = 256
#: So many bytes are kept from each of those two, and the last SOUGHT are sought in a new file.
KEPT, SOUGHT = 1 << 16, 2048
#: Text that packs into fewer bytes than this may be the same in two files by chance.
TELLING = 28


def bytes_at(file: BinaryIO, start: int, size: int) -> bytes:
    """Fewer, if the file ends."""
    file.seek(start)
    return file.read(size)


def _is_telling(text: bytes) -> bool:
    return len(text.splitlines()) > 1 and len(zlib.compress(text, wbits=-15)) >= TELLING


def _end_of(text: bytes, file: BinaryIO) -> int | None:
    """Where it first ends in a file."""
    for start in range(0, os.fstat(file.fileno()).st_size, CHUNK):
        if (at := bytes_at(file, start, CHUNK + len(text)).find(text)) >= 0:
            return start + at + len(text)
    return None


class Place(NamedTuple):
    """A state of format 1 has only the first three fields."""

    inode: int = 0
    offset: int = 0
    checksum: int = 0
    head: bytes = b""
    tail: bytes = b""
    path: str = ""  #: behind any links

    def stored(self) -> list[Any]:
        """For JSON."""
        return [own.decode("latin-1") if isinstance(own, bytes) else own for own in self]

    @classmethod
    def restored(cls, fields: list[Any]) -> "Place":
        """From what was ``stored``."""
        return cls(*fields[:3], *(own.encode("latin-1") for own in fields[3:5]), *fields[5:])

    @classmethod
    def within(cls, file: BinaryIO, path: Path, offset: int) -> "Place":
        """That so far into a file."""
        size, inode = min(offset, KEPT), os.fstat(file.fileno()).st_ino
        ends = bytes_at(file, 0, size), bytes_at(file, offset - size, size)
        return cls(inode, offset, 0, *ends, str(path.resolve())).after(b"")

    def after(self, data: bytes) -> "Place":
        """That once these bytes have been read, too."""
        head, tail = (self.head + data[:KEPT])[:KEPT], (self.tail + data[-KEPT:])[-KEPT:]
        checksum = zlib.crc32(head[:MARK] + tail[-MARK:])
        return Place(self.inode, self.offset + len(data), checksum, head, tail, self.path)

    def is_in(self, file: BinaryIO) -> bool:
        """Whether a file has, up to here, what has been read."""
        size, head = min(self.offset, MARK), bytes_at(file, 0, SOUGHT)
        if not head.startswith(self.head[:SOUGHT]):
            return False
        return zlib.crc32(head[:size] + bytes_at(file, self.offset - size, size)) == self.checksum

    def is_surely_in(self, file: BinaryIO) -> bool:
        """Text that other files may have too needs the same inode."""
        is_same = os.fstat(file.fileno()).st_ino == self.inode
        return self.is_in(file) and (is_same or _is_telling(self.tail))

    def find_in(self, file: BinaryIO) -> int | None:
        """The same place in a copy that has lost its first rows, and may have kept its header."""
        if _is_telling(last := self.tail[-SOUGHT:]) and (end := _end_of(last, file)):
            return end
        start, lines = bytes_at(file, 0, 2 * SOUGHT), last.splitlines(keepends=True)
        for kept in (b"".join(lines[k:]) for k in range(1, len(lines))):
            if (at := (b"\n" + start).find(b"\n" + kept)) >= 0 and _is_telling(kept):
                return at + len(kept)
        return None

    def may_reach(self, file: BinaryIO) -> bool:
        """Whether a file looks like a copy that has yet to be written up to here."""
        size, start = os.fstat(file.fileno()).st_size, bytes_at(file, 0, KEPT)
        end = bytes_at(file, max(size - SOUGHT, 0), SOUGHT).partition(b"\n")[2]
        if size < self.offset and self.head.startswith(start):
            is_beyond_tail = size < self.offset - len(self.tail) + SOUGHT
            return size < MARK or (_is_telling(start) and (is_beyond_tail or end in self.tail))
        return not size or (end in self.tail and _is_telling(end))
