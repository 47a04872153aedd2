"""What every format's reader is given, and how it finds the column that was asked for."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Request(NamedTuple):
    """What the user has said about the file, and how to answer."""

    column: str | None
    decimal: str | None
    blank_lines: str | None
    note: Callable[[str], None]
    progress: Callable[[float], None]


def pick_column(names: list[str], wanted: str) -> int:
    """The column with this name, or else with this number, from 0."""
    for fold in (str, str.casefold):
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


def choices(names: list[str], columns: Any) -> str:
    """Columns as ``--column`` takes them."""
    return ", ".join(repr(names[k]) if names[k] else str(k) for k in columns)
