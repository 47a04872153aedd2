"""Whole lines from a pipe, or from a file that grows and may be rotated."""

import contextlib
import os
import select
import stat
import sys
import time
import zlib
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ..formats.text.blocks import CHUNK, LONGEST

#: Seconds between looks for more.
POLL = 0.1
#: A file is known again by so many bytes at its start, and before the place that was reached.
MARK = 256


class Place(NamedTuple):
    """How far a file has been read."""

    inode: int = 0
    offset: int = 0
    checksum: int = 0


def _checksum(file: BinaryIO, offset: int) -> int:
    marks = []
    for start in (0, max(offset - MARK, 0)):
        file.seek(start)
        marks.append(file.read(min(offset, MARK)))
    return zlib.crc32(b"".join(marks))


def _whole_lines(data: bytes) -> int:
    """The length of those at the start."""
    end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
    if b"\0" in data.lstrip(b"\0") or data.startswith((b"\x1f\x8b", b"BZh9")):
        raise ValueError("--follow reads plain text in UTF-8: unpack or convert the input first")
    if len(data) - end > LONGEST:
        raise ValueError(f"a line is longer than the limit of {LONGEST:,} characters: end each row")
    return end


class Pipe:
    """It has no place to come back to."""

    place, is_at_start = Place(), False

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._held, self._ended = file, b"", False

    def read(self) -> bytes | None:
        """Some lines; nothing if none came in a moment; or None at the end."""
        if self._ended:
            return None
        with contextlib.suppress(OSError):  # Windows cannot wait on a pipe
            if not select.select([self._file], [], [], POLL)[0]:
                return b""
        data = os.read(self._file.fileno(), CHUNK)
        self._ended = not data
        self._held += data or b"\n" * bool(self._held)
        end = _whole_lines(self._held)
        lines, self._held = self._held[:end], self._held[end:]
        return lines if lines or self._ended else self.read()

    def close(self) -> None:
        """Let go of the file."""
        self._file.close()


class GrowingFile:
    """``is_at_start`` says that the last lines were the first of a file."""

    def __init__(self, path: Path, place: Place) -> None:
        self._path, self.place, self.is_at_start = path, place, False
        # If it was rotated meanwhile, the rest of the old file comes first.
        others = list(os.scandir(path.parent)) if place.inode not in (0, path.stat().st_ino) else []
        moved = [entry.path for entry in others if entry.inode() == place.inode and entry.is_file()]
        self._file = open(moved[0] if moved else path, "rb", buffering=0)  # noqa: SIM115

    def _is_replaced(self) -> bool:
        """Whether another file has its name, and is being written."""
        with contextlib.suppress(FileNotFoundError):
            now = self._path.stat()
            return now.st_ino != os.fstat(self._file.fileno()).st_ino and now.st_size > 0
        return False

    def read(self) -> bytes:
        """Some lines, or nothing if none came in a moment. Half a line waits for its end."""
        replaced, (_, offset, checksum) = self._is_replaced(), self.place
        if offset and _checksum(self._file, offset) != checksum:  # cut short, or written anew
            offset = 0
        self._file.seek(offset)
        data = self._file.read(CHUNK)
        data += b"" if _whole_lines(data) else self._file.read(LONGEST)
        if end := _whole_lines(data):
            inode = os.fstat(self._file.fileno()).st_ino
            self.place = Place(inode, offset + end, _checksum(self._file, offset + end))
            self.is_at_start = not offset
            return data[:end].lstrip(b"\0")  # which fill a file that was cut short under its writer
        if replaced:
            self.close()
            self._file, self.place = open(self._path, "rb", buffering=0), Place()  # noqa: SIM115
            return self.read()
        time.sleep(POLL)
        return b""

    def close(self) -> None:
        """Let go of the file."""
        self._file.close()


def open_input(name: str | None, place: Place) -> Pipe | GrowingFile:
    """Standard input for "-" or no name."""
    if name is None or name == "-":
        return Pipe(open(sys.stdin.fileno(), "rb", buffering=0, closefd=False))
    if stat.S_ISREG(os.stat(name).st_mode):
        return GrowingFile(Path(name), place)
    return Pipe(open(name, "rb", buffering=0))


def reader_has_left() -> bool:
    """Whether standard output is a pipe that nobody reads any more."""
    with contextlib.suppress(AttributeError, OSError):
        (poll := select.poll()).register(sys.stdout, 0)
        return bool(poll.poll(0))
    return False
