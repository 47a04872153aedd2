"""Split a block into columns of padded UTF-8, with NumPy. None means that its rows are uneven."""

import numpy as np

from ....kernels.machine.arrays import Table
from .cells import characters

#: The cells of a column are padded to the longest, which may take this many bytes.
PADDED = 1 << 24
#: NumPy would take these bytes of UTF-8 for spaces, so they swap with two that it never has.
_SWAP = bytes.maketrans(b"\x85\xa0\xfe\xff", b"\xfe\xff\x85\xa0")


def split_plain(text: str, delimiter: str, count: int, wanted: list[int]) -> list[Table] | None:
    """For rows of ``count`` cells without quotes. This is three times as fast as ``split_any``."""
    raw = np.frombuffer(data := text.encode(), np.uint8)
    is_end = raw == ord("\n")
    ends = np.flatnonzero(is_end | (raw == ord(delimiter)))
    rows = int(np.count_nonzero(is_end))
    if len(ends) != count * rows or not is_end[ends[count - 1 :: count]].all():
        return None
    starts, columns = np.append(0, ends[:-1] + 1), []
    for k in wanted:
        lengths = ends[k::count] - starts[k::count]
        if (size := max(int(lengths.max()), 1)) * max(rows, size) > PADDED:
            return None
        windows = np.ndarray(len(data), f"S{size}", data + bytes(size), strides=1)
        columns.append(cells := windows[starts[k::count]])
        if lengths.min() < size:
            letters = characters(cells)
            letters *= np.tri(size + 1, size, -1, np.uint8).take(lengths, axis=0)
    return columns


def split_any(text: str, delimiter: str, count: int, wanted: list[int]) -> list[Table] | None:
    """Also for quoted cells, and for cells that any number of spaces keep apart."""
    lines = text.encode().translate(_SWAP).decode("latin-1").split("\n")[:-1]  # byte by byte
    size, spaced = max(map(len, lines)) + 1, delimiter == " "
    unsure = (
        not lines[0].strip()
        or lines[-1].count('"') % 2
        or (not spaced and f'{delimiter} "' in text)
    )
    if unsure or size * len(lines) * len(wanted) > 4 * PADDED:
        return None
    dtype = [(str(k), f"S{size if k in wanted else 1}") for k in range(count)]
    mark = None if spaced else delimiter
    try:
        table = np.loadtxt(lines, dtype, None, mark, quotechar='"', ndmin=1, encoding="latin-1")
    except ValueError:
        return None
    return [_restored(table[str(k)]) for k in wanted] if len(table) == len(lines) else None


def _restored(cells: Table) -> Table:
    """With no more padding than they need, and with their own bytes."""
    cells = np.ascontiguousarray(cells)
    cells = cells.astype(f"S{np.count_nonzero(characters(cells).any(axis=0)) or 1}")
    return np.frombuffer(cells.tobytes().translate(_SWAP), cells.dtype)
