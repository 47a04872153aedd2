"""What a reader gives: the columns that are wanted, in the order of the file."""

import dataclasses
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...kernels.machine.arrays import Ints, Table
from .roles import Roles


@dataclasses.dataclass(frozen=True)
class Labels:
    """A column of text, which becomes Python's strings only where it is looked at."""

    fetch: Callable[[Ints], Iterable[str]]  #: by the file's rows
    rows: Ints | range
    dtype = np.dtype(object)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Labels(self.fetch, self.rows[index])
        rows = self.rows
        wanted = rows.start + rows.step * index if isinstance(rows, range) else rows[index]
        texts = np.fromiter(self.fetch(np.atleast_1d(wanted)), object)
        return texts if np.ndim(index) else texts[0]

    def tolist(self) -> list[str]:
        """As an array has it."""
        return list(self[np.arange(len(self))])


def _key(text: str) -> str:
    """Keys that look alike are alike, whatever their spaces and accents are made of."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\xa0\u2007\u202f]", " ", text))


class Keys:
    """A column of keys, gathered block by block."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.blocks: list[Table] = []

    def add(self, distinct: Iterable[str], codes: Table) -> None:
        """Rows that hold ``distinct[code]``."""
        own = [self.numbers.setdefault(_key(text), len(self.numbers)) for text in distinct]
        self.blocks.append(np.array(own, np.int32)[codes])


class Chronology(NamedTuple):
    """What the column of labels says of the order of the rows."""

    #: Dates or numbers. Where the parts of a date could be in several orders, each of those.
    readings: dict[str, Table]
    trouble: str | None = None  #: why there is no reading, or why it is not to be sorted by
    is_local: bool = True  #: the dates are those of a clock that may be put back in autumn
    offsets: Table | None = None  #: the minutes by which the text of each is ahead of UTC
    names_months: bool = False  #: so the first reading, as of 05-Feb-25, is by far the most usual


class Sheet(NamedTuple):
    """Columns of equal length."""

    names: list[str]  #: of all the file's columns, with "" where there is none
    roles: Roles
    values: list[Any]  #: the columns of ``roles.numeric``
    keys: list[Keys]
    labels: Labels | Table | None  #: an array if they are numbers
    times: Chronology


def numbered(numbers: Table) -> tuple[Table, Chronology]:
    """The labels and the times of a column of numbers, which may be masked."""
    if not np.ma.is_masked(numbers):
        return np.asarray(numbers), Chronology({"": np.asarray(numbers)})
    holed: Any = numbers
    if numbers.dtype.kind == "f" or not 2**53 < numbers.max() < 2**63:
        return numbered(holed.astype(float).filled(np.nan))
    # Floats would round these, which are Unix time in nanoseconds.
    times = holed.astype(np.int64).filled(np.iinfo(np.int64).min).view("M8[ns]")
    return np.array(holed.tolist(), object), Chronology({"": times}, is_local=False)
