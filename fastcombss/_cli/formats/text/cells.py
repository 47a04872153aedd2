"""What the text in a cell means: a number, a date, or nothing."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ....kernels.machine.arrays import Table
from .spelling import spelling_of

#: The most bytes in a cell that is used.
LONGEST_CELL = 10_000
MISSING = frozenset({"", "na", "n/a", "<na>", "nan", "-nan", "nat", "null", "none", "-", "?"})
#: What a spreadsheet shows for a formula that fails, in any language.
FAILED = re.compile(r"#(?:N/[ADB]|NV|[¡¿]?[^\W\d][\w/.]{1,12}[!?])|Err:\d{3}", re.IGNORECASE)
CURRENCY = r"(?:[A-Z]{0,2}\$|[¢-¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|kr\.?|zł|Kč)"
_PLAIN = re.compile(r"-?\d++\.?\d*+")
_NUMBER = re.compile(r"[+-]?(?:[.,]?\d[\d.,]*(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_AMOUNT = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])?(?P<before>{CURRENCY})?\s*+(?P<inner>\()?"
    r"(?P<number>[+-]?[.,]?\d[\d.,]*+(?:[eE][+-]?\d+)?|-)(?(inner)\))"
    r"\s*+(?P<after>[^\d\s().,:+-][^\d\s()]{0,7})?(?(open)\))"
)
_IN_AMOUNTS = re.compile(rf"[%‰]|{CURRENCY}|")


def amount(cell: str) -> tuple[str, str]:
    """A number without its spaces and with a plain minus, and its unit or currency if it has one.

    Accounts put a negative number in brackets, and write no money as a dash.
    """
    if _PLAIN.fullmatch(cell):
        return cell, ""
    cell = _SPACED_THOUSANDS.sub("", cell.replace("\u2212", "-"))
    if not (match := _AMOUNT.fullmatch(cell)):
        return cell, ""
    number, unit = match["number"], (match["before"] or "") + (match["after"] or "")
    if number == "-":
        return ("0", unit) if re.fullmatch(CURRENCY, unit) else (cell, "")
    return "-" * bool(match["open"] or match["inner"]) + (match["sign"] or "") + number, unit


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says so."""
    return cell.lower() in MISSING or FAILED.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Whether the cell is a date or a time."""
    return spelling_of(cell) is not None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark, a percentage or a sum of money."""
    if _PLAIN.fullmatch(cell):
        return True
    number, unit = amount(cell)
    return bool(_NUMBER.fullmatch(number) and _IN_AMOUNTS.fullmatch(unit)) and not is_date(cell)


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def kind_of(cells: Iterable[str]) -> str:
    """What a column holds: "number", "date", "text" or "empty"."""
    kinds = Counter(
        "number" if is_number(cell) else "date" if is_date(cell) else "text"
        for cell in cells
        if not is_missing(cell)
    )
    kind = max(("number", "date"), key=kinds.__getitem__)
    return "empty" if not kinds else kind if 3 * kinds[kind] >= kinds.total() else "text"


def too_long(place: str) -> ValueError:
    """The error for a cell beyond the limit."""
    return ValueError(
        f"{place} has a cell longer than the limit of {LONGEST_CELL:,} bytes: "
        "shorten it, or pass --delimiter if it is several cells"
    )


def trimmed(cell: str) -> str:
    """A cell without what cannot be seen around it."""
    return cell.strip().strip("\ufeff\u200b\x1a")


def text_of(cell: bytes) -> str:
    """Columns are arrays of padded UTF-8. This is one item as text."""
    return trimmed(cell.decode())


def characters(cells: Table) -> Table:
    """The bytes of a contiguous column, with a row for each cell."""
    return cells.view(np.uint8).reshape(len(cells), -1)
