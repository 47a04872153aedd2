"""Files of state: a zip of arrays and one JSON text, which is replaced whole or not at all."""

import contextlib
import glob
import io
import json
import os
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..kernels.machine.workers import off_main_thread

#: Raise it with any change to what is stored, and migrate the older ones where they are read.
FORMAT = 2
Arrays = dict[str, Any]
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, IndexError, TypeError, ValueError)


class NewerError(ValueError):
    """What a later release has stored."""


def check_version(version: int, what: object) -> None:
    """Refuse a later format."""
    if version > FORMAT:
        raise NewerError(f"{what} was stored by a newer fastcombss: upgrade to open it")


@contextlib.contextmanager
def opened(path: Any, kind: str) -> Iterator[tuple[Any, Arrays]]:
    """The text and the arrays of a file. Whatever is wrong with them, there or here, is named."""
    content = Path(path).read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            heading = json.loads(archive.read("fastcombss.json"))
            check_version(heading["format"], path)
            if heading["kind"] != kind:
                raise ValueError(f"it holds a {heading['kind']}")
            names = (name for name in archive.namelist() if name.endswith(".npy"))
            arrays = {
                k[:-4]: np.load(io.BytesIO(archive.read(k)), allow_pickle=False) for k in names
            }
        yield heading["content"], arrays
    except NewerError:
        raise
    except (*_DAMAGE, RuntimeError, OSError) as error:
        raise ValueError(
            f"{path} is damaged, or is no {kind} of fastcombss ({error!s:.100}): "
            "restore it, or delete it to start afresh"
        ) from None


def holds_something(path: Any) -> bool:
    """Whether there is a file that is not empty."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise ValueError(f"{path} is not a regular file: give the name of one")
    return os.path.exists(path) and os.path.getsize(path) > 0


def write(path: Any, kind: str, content: Any, arrays: Arrays) -> None:
    """A file that is there must be empty, or a sound one of this kind."""
    off_main_thread(_write, path, kind, content, arrays)  # zipfile turns Ctrl-C into a ValueError


def _clear_drafts(path: Path) -> None:
    """Remove those that killed runs have left."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}"):
        with contextlib.suppress(OSError):
            draft.unlink()


def _write(path: Any, kind: str, content: Any, arrays: Arrays) -> None:
    path = Path(path).resolve()
    with opened(path, kind) if holds_something(path) else contextlib.nullcontext():
        _clear_drafts(path)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with open(draft, "xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                heading = {"format": FORMAT, "kind": kind, "content": content}
                archive.writestr("fastcombss.json", json.dumps(heading))
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w") as member:
                        np.save(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):  # a later save has cleared it, and stands
            if path.exists():
                shutil.copymode(path, draft)
            os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
