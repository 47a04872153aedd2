"""What the user has said about a file, and from that which column is what."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

#: Gives the first cells of a column.
Head = Callable[[int], list[str]]


class Request(NamedTuple):
    """The flags for reading, and how to answer."""

    columns: list[str]
    by: list[str]
    time: str | None
    decimal: str | None
    blank_lines: str | None
    note: Callable[[str], None]
    progress: Callable[[str], None]


class Roles(NamedTuple):
    """Numbers of columns."""

    values: list[int]
    by: list[int]
    label: int | None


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


def choices(names: list[str], columns: Iterable[int]) -> str:
    """Columns as ``--column`` takes them."""
    shown = [repr(names[k]) if names[k] else str(k) for k in columns]
    return ", ".join(shown[:20] + ["..."] * (len(shown) > 20))


def ambiguous(names: list[str], columns: Iterable[int]) -> ValueError:
    """The error for columns that could each be the signal."""
    return ValueError(
        f"cannot tell which column is the signal: pass --column with one of "
        f"{choices(names, columns)}, or with each of several channels"
    )


def named_roles(names: list[str], request: Request) -> Roles:
    """The columns that the flags name."""
    values, by = (
        [pick_column(names, name) for name in each] for each in (request.columns, request.by)
    )
    time = None if request.time is None else pick_column(names, request.time)
    named = [*values, *by, time]
    if twice := [k for k in (*values, *by) if named.count(k) > 1]:
        raise ValueError(
            f"column {choices(names, twice[:1])} is named twice: "
            "--column, --by and --time must all differ"
        )
    return Roles(values, by, time)


def _counts(cells: list[str]) -> bool:
    """Whether these numbers only rise, or only fall, as those of the rows would."""
    try:
        numbers = [float(cell) for cell in cells if cell]
    except ValueError:
        return False
    return sorted(set(numbers)) in (numbers, numbers[::-1])


def _signal_column(
    names: list[str], kinds: list[str], free: list[int], timed: bool, head: Head
) -> int:
    """The only column of numbers among the free ones, but for a first that may count the rows."""
    numeric = [k for k in free if kinds[k] == "number"]
    if not numeric:
        raise ValueError("found no column of plain numbers: remove any units or currency signs")
    dated = timed or any(kinds[k] == "date" for k in free)
    if len(numeric) > 1 + (numeric[0] == free[0] and (not dated or _counts(head(free[0])))):
        raise ambiguous(names, numeric)
    return numeric[-1]


def find_roles(names: list[str], kinds: list[str], request: Request, head: Head) -> Roles:
    """Those, and the ones that the kinds of the columns leave no doubt about.

    A kind is "number", "date", "text" or anything else.
    A first column may count the rows, or name them.
    """
    values, by, label = named_roles(names, request)
    free = [k for k in range(len(names)) if k not in (*by, label)]

    def is_distinct(column: int) -> bool:
        rows = list(zip(*map(head, (column, *by)), strict=True))
        return 2 * len(set(rows)) > len(rows)

    values = values or [_signal_column(names, kinds, free, label is not None, head)]
    if label is None and (others := [k for k in free if k not in values]):
        label, first = next((k for k in others if kinds[k] == "date"), None), free[0]
        named = kinds[first] == "number" or (kinds[first] == "text" and is_distinct(first))
        label = first if label is None and first in others and named else label
    return Roles(values, by, label)
