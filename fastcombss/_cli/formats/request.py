"""What the user has said about a file, and the columns that those words name."""

import itertools
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple


class Request(NamedTuple):
    """The flags for reading, and how to answer."""

    columns: list[str]
    by: list[str]
    time: str | None
    beside: dict[str, list[str]]  #: further columns, by the flag that names them
    delimiter: str | None
    decimal: str | None
    blank_lines: str | None
    note: Callable[[str], None]
    progress: Callable[[str], None]
    each: bool = False  #: every column of numbers is a signal of its own
    gate: bool = False  #: the rows are builds

    @property
    def names(self) -> list[str]:
        """All that the flags give for columns."""
        beside = itertools.chain(*self.beside.values())
        return [*self.columns, *self.by, *beside, *filter(None, [self.time])]


def folded(name: str) -> str:
    """A name without its case, a leading #, or any difference in how it is encoded."""
    return unicodedata.normalize("NFKC", name).casefold().removeprefix("#").strip()


def pick_column(names: list[str], wanted: str) -> int:
    """The column with this name, or else with this number, from 0."""
    for fold in (str, folded):
        matches = [k for k, name in enumerate(names) if fold(name) == fold(wanted.strip())]
        if len(matches) > 1:
            raise ValueError(f"columns {matches} are all named {wanted!r}: pass one's number")
        if matches:
            return matches[0]
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    raise ValueError(
        f"there is no column {wanted!r}: choose from {choices(names, range(len(names)))}"
    )


def choices(names: list[str], columns: Iterable[int]) -> str:
    """Columns as ``--column`` takes them."""
    shown = [
        str(k)
        if not names[k]
        else f"{k} ({names[k]!r})"
        if names.count(names[k]) > 1
        else repr(names[k])
        for k in itertools.islice(columns, 21)
    ]
    return ", ".join(shown[:20] + ["..."] * (len(shown) > 20))


def ambiguous(names: list[str], columns: Iterable[int]) -> ValueError:
    """The error for columns that could each be the signal."""
    return ValueError(
        f"cannot tell which column is the signal: pass --column with one of "
        f"{choices(names, columns)}, or with each of several channels; "
        "or --each to fit every column on its own"
    )
