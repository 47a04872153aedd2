"""Which character divides the cells of a file."""

import re
from collections.abc import Sequence

from .cells import amount, is_date, is_missing, is_number, is_value
from .rows import Row, filled, rows_of
from .spelling import spelling_of

#: In order of preference. NONE stands for one column.
DELIMITERS, NONE = ("\t", ";", "|", ",", " "), "\x1f"
_COMMA_DECIMAL = re.compile(r"[+-]?\d[\d.]*,\d+(?:[eE][+-]?\d+)?")


def _commas_are_decimal(lines: Sequence[str], mark: str | None, column_given: bool) -> bool:
    """Tell one column of "1,5" from two columns of whole numbers, or ask."""
    data = [line for line in lines if is_number(line) or is_missing(line.strip('"'))]
    start = lines.index(data[0]) if data else 0
    data = [amount(line)[0] for line in data]
    split = [line for line in data if "," in line]
    if mark == "." or not split or len(data) < 0.9 * (len(lines) - start):
        return False
    if not all(map(_COMMA_DECIMAL.fullmatch, split)):
        return False
    if mark == "," or (start and "," in lines[start - 1]):
        return mark == ","
    return _wholes_are_data(data, split[0], start > 0, column_given)


def _wholes_are_data(data: list[str], example: str, headed: bool, column_given: bool) -> bool:
    """Whether what comes before the commas is a number's whole part, rather than a column."""
    firsts = [line.partition(",")[0] for line in data]
    if any("." in first and not re.fullmatch(r"-?\d{1,3}(\.\d{3})+", first) for first in firsts):
        return False
    counting = all(f.isdigit() for f in firsts) and sorted(set(firsts), key=float) == firsts
    if headed and not counting:
        return True
    if not headed and (counting or column_given):
        return False
    raise ValueError(
        f"{example!r:.30} could be one number with a decimal comma, or two columns: "
        "pass --decimal comma or --decimal point"
    )


def _is_one_cell(line: str) -> bool:
    """Whether a line is a value even if it has spaces. A date and then a number are two."""
    start, _, last = line.rpartition(" ")
    if is_number(line):
        return not start or bool(amount(line)[1])
    before = spelling_of(start.strip()) if is_number(last) else None
    return spelling_of(line) is not None and not (before and before.is_whole)


def _splits(row: Row) -> bool:
    return row.delimited and any(map(is_value, row.cells))


def _rows_if_split(delimiter: str, head: Sequence[str], hashed: int) -> list[Row]:
    """The rows, if more of them fall into cells with a value than are a value as they stand."""
    if delimiter != " " and not any(delimiter in line for line in head):
        return []
    try:
        rows = filled(rows_of(head, delimiter, 1, hashed))
    except ValueError:  # a quotation mark is left open; if this is the delimiter, that comes again
        rows = filled(rows_of((line.replace('"', "") for line in head), delimiter, 1, hashed))
    if delimiter == " ":
        whole = sum(_is_one_cell(line.strip()) for line in head)
    else:
        whole = sum(not row.delimited and is_value(row.cells[0]) for row in rows)
    return rows if sum(map(_splits, rows)) > whole else []


def _evidence(rows: list[Row]) -> tuple[bool, bool]:
    """Whether the last row that is split has a date, and as many cells as a header above it."""
    last = next(row for row in reversed(rows) if _splits(row))
    names = (row for row in rows if row.line < last.line and not _splits(row))
    is_headed = any(row.delimited and len(row.cells) >= len(last.cells) for row in names)
    return any(map(is_date, last.cells)), is_headed


def _likeliest(found: dict[str, list[Row]]) -> str:
    """A delimiter that splits few of the later rows, or not the header, is just in some notes."""
    middle = min(rows[len(rows) // 2].line for rows in found.values())
    counts = {
        own: sum(_splits(row) for row in rows if row.line >= middle) for own, rows in found.items()
    }
    first, *others = (own for own in found if 2 * counts[own] >= max(counts.values()))
    for own in (own for own in others if own != " "):
        was_dated, was_headed = _evidence(found[first])
        is_dated, is_headed = _evidence(found[own])
        is_clean = first not in found[own][-1].cells[0]
        if not was_headed and (is_dated > was_dated or (is_headed and is_clean)):
            return own
    return first


def find_delimiter(head: Sequence[str], mark: str | None, column_given: bool, hashed: int) -> str:
    """From the first lines. ``hashed`` is as in ``rows_of``."""
    lines = [line.strip() for line in head if line.strip() and not line.startswith("#")]
    found = {own: rows for own in DELIMITERS if (rows := _rows_if_split(own, head, hashed))}
    delimiter = _likeliest(found) if found else NONE
    if delimiter in (",", " ") and _commas_are_decimal(lines, mark, column_given):
        return NONE
    return delimiter
