"""Whole lines from a pipe, or from a file that grows and may be rotated."""

import contextlib
import os
import select
import sys
import time
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ..formats.text.blocks import CHUNK, LONGEST
from . import rotated
from .place import Place, bytes_at

#: Seconds between looks for more.
POLL = 0.1
Say = Callable[[str], None]


class Lines(NamedTuple):
    """Some whole ones, or none if none came in a moment."""

    data: bytes = b""
    is_first: bool = False  #: in their file or pipe


def _whole_lines(data: bytes) -> int:
    """The length of those at the start. NUL bytes end a line, and so does the limit."""
    end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1), data.rfind(b"\0")) + 1
    return end if len(data) - end <= LONGEST else len(data)


def _piped(pipe: BinaryIO) -> Iterator[Lines]:
    held, is_first = b"", True
    while True:
        with contextlib.suppress(OSError):  # Windows cannot wait on a pipe
            while not select.select([pipe], [], [], POLL)[0]:
                yield Lines()
        data = os.read(pipe.fileno(), CHUNK)
        held += data or b"\n" * bool(held)
        if end := _whole_lines(held):
            yield Lines(held[:end], is_first)
            held, is_first = held[end:], False
        if not data:
            return


class Input:
    """A pipe, or a file with the ``place`` up to which its lines have been given."""

    def __init__(self, name: str | None, place: Place, note: Say, warn: Say) -> None:
        self._path, self.place, self._note, self._warn = Path(name or "-"), place, note, warn
        self._is_stdin = name in (None, "-")
        self._is_drained = False  #: the file of the place has been read to its end
        self._rest = b""  #: the half line that was there

    def lines(self) -> Generator[Lines, None, None]:
        """Those of a pipe until it ends, or those of a file for ever."""
        seen: object = ()
        while not (self._is_stdin or (self._path.exists() and not self._path.is_file())):
            if seen != (seen := self._status()):
                yield from self._visit()
            if seen == self._status():
                time.sleep(POLL)
                yield Lines()
        name = sys.stdin.fileno() if self._is_stdin else self._path
        with open(name, "rb", buffering=0, closefd=not self._is_stdin) as pipe:
            yield from _piped(pipe)

    def _status(self) -> tuple[int, int, int] | None:
        with contextlib.suppress(FileNotFoundError):
            now = self._path.stat()
            return now.st_ino, now.st_size, now.st_mtime_ns
        return None

    def _visit(self) -> Iterator[Lines]:
        """Follow the file that has the name now, for as long as it is the log."""
        try:
            file = open(self._path, "rb", buffering=0)  # noqa: SIM115
        except FileNotFoundError:
            yield from self._rotated()
            self._note(f"waiting for {self._path}, which does not exist")
            return
        with file:
            if not self.place.is_surely_in(file):
                yield from self._rotated()
            if (offset := self._offset_in(file)) is not None:
                self._enter(file, self._path, offset)
                yield from self._follow(file)

    def _offset_in(self, file: BinaryIO) -> int | None:
        """Where the new rows begin, or None if it is too early to tell."""
        place, path = self.place, self._path
        if place.is_in(file):
            return place.offset
        if offset := place.find_in(file):
            self._note(f"{path} was written anew, so the rows that had been read are skipped")
            return offset
        if place.may_reach(file):
            if os.fstat(file.fileno()).st_size > len(place.head.partition(b"\n")[0]) + 1:
                self._note(f"{path} begins with rows that had been read: waiting for new ones")
            return None
        if not self._is_drained:
            self._warn(
                f"{path} was cut short or replaced, and its old content is not found: "
                "any rows that had not been read are lost"
            )
        return 0

    def _enter(self, file: BinaryIO, path: Path, offset: int) -> None:
        if self._rest and not offset:
            self._warn(f"left out half a line at the end of a file: {self._rest!r:.60}")
        self.place, self._is_drained, self._rest = Place.within(file, path, offset), False, b""

    def _new_lines(self, file: BinaryIO, may_change: bool = False) -> Iterator[Lines]:
        """Up to the end of a file. Half a line waits for its own."""
        held = b""
        while data := bytes_at(file, self.place.offset + len(held), CHUNK):
            if may_change and not self.place.is_in(file):
                return
            if end := _whole_lines(held := held + data):
                is_first, self.place = not self.place.offset, self.place.after(held[:end])
                yield Lines(held[:end], is_first)
            self._rest = held = held[end:]

    def _follow(self, file: BinaryIO) -> Iterator[Lines]:
        """Until it is cut short or written anew, or another file with its name is being written."""
        while True:
            now = self._status()
            yield from self._new_lines(file, may_change=True)
            if not self.place.is_in(file):
                return
            if now and now[0] != self.place.inode and now[1]:
                self._is_drained = True
                return
            time.sleep(POLL)
            yield Lines()

    def _rotated(self) -> Iterator[Lines]:
        """The rest of the file that was being read, wherever it is now, and the files after it."""
        if not self.place.offset or (path := rotated.holding(self.place, self._path)) is None:
            return
        try:
            for k, own in enumerate([path, *rotated.following(path, self._path, self._warn)]):
                with rotated.opened(own) as file:
                    self._enter(file, own, 0 if k else self.place.offset)
                    yield from self._new_lines(file)
            self._is_drained = True
        except rotated.DAMAGE as error:
            self._warn(f"a rotated file cannot be read ({error}), so its last rows are lost")


def reader_has_left() -> bool:
    """Whether standard output is a pipe that nobody reads any more."""
    with contextlib.suppress(AttributeError, OSError):
        (poll := select.poll()).register(sys.stdout, 0)
        return bool(poll.poll(0))
    return False
