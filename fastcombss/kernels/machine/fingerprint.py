"""A name for this version of the kernels, under which their compiled code is cached.

Numba notices a change to a function's own file, but not to a file that it calls.
"""

import zlib
from importlib.resources import files
from importlib.resources.abc import Traversable


def _checksum(folder: Traversable, checksum: int) -> int:
    for item in sorted(folder.iterdir(), key=lambda item: item.name):
        if item.is_dir() and item.name != "__pycache__":
            checksum = _checksum(item, checksum)
        elif item.name.endswith((".py", ".pyc")):
            checksum = zlib.crc32(item.read_bytes(), checksum)
    return checksum


FINGERPRINT = f"{_checksum(files('fastcombss.kernels'), 0):08x}"
