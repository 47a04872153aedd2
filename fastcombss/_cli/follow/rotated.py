"""The files that a log has been rotated to: that which was being read, and those that followed."""

import bz2
import contextlib
import gzip
import itertools
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from .place import Place

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)
_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def opened(path: Path) -> BinaryIO:
    """Unpacked, if it is packed."""
    return _OPENERS.get(path.suffix, open)(path, "rb")  # type: ignore[no-any-return]


def _name(path: Path) -> str:
    return path.stem if path.suffix in _OPENERS else path.name


def _files(folder: Path) -> list[Path]:
    """A file comes before its packed copy, which may be half written."""
    with contextlib.suppress(OSError):
        return sorted(own for own in folder.iterdir() if own.is_file() and not own.is_symlink())
    return []


def holding(place: Place, log: Path) -> Path | None:
    """The file, beside a log or where that was, which has what has been read of it."""
    real, found = log.resolve(), {}
    names = [log.absolute(), real, Path(place.path or real)]
    stems = tuple(re.split(r"(?<=.)[-._\d]", own.name)[0] for own in names)
    for path in itertools.chain(*map(_files, {own.parent.resolve() for own in names})):
        with contextlib.suppress(*DAMAGE):
            is_same = (status := path.stat()).st_ino == place.inode
            if path != real and (is_same or path.name.startswith(stems)):
                with opened(path) as file:
                    if place.is_in(file):
                        found[path] = is_same, path.suffix not in _OPENERS, status.st_mtime
    return max(found, key=found.__getitem__, default=None)


def _turn(path: Path, log: Path) -> int | None:
    """It rises with the time at which a log was given this name, such as log.2 or log-20250131."""
    for name in (log.name, log.resolve().name):
        if match := re.fullmatch(rf"{re.escape(name)}[-._](\d[-._\d]*)", _name(path)):
            digits = re.sub(r"\D", "", match[1])
            return -int(digits) if len(digits) < 6 else int(digits.ljust(20, "0"))
    return None


def following(path: Path, log: Path, warn: Callable[[str], None]) -> list[Path]:
    """The files between this one and the log itself, in order, as far as their names are sure."""
    turn, pattern = _turn(path, log), re.sub(r"\d+", "0", _name(path))
    later, time = dict[int, Path](), path.stat().st_mtime
    for other in _files(path.parent):
        if _name(other) == _name(path) or other == log.resolve():
            continue
        own, age = _turn(other, log), time - other.stat().st_mtime
        if turn is not None and own is not None and own > turn and (own > 0) == (turn > 0):
            later.setdefault(own, other)
        elif re.sub(r"\d+", "0", _name(other)) == pattern and (
            age <= 0 if turn is None else age < 0
        ):
            warn(f"{other} is not read, and may hold rows that came after those of {path.name}")
    if turn is not None and len(later) < -1 - turn:
        warn(f"a file is missing between {path} and {log.name}, so its rows are lost")
    return [later[own] for own in sorted(later)]
