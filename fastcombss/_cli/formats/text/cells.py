"""What the text in a cell means: a number, a date, or nothing."""

import re

import numpy as np

from ....kernels.machine.arrays import Table

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "?"})
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?:\s?[ap]m)?(?:\s?(?:z|utc|gmt|[+-]\d{2}:?\d{0,2}))?"
_DAY = (
    r"\d{4}-\d{1,2}-\d{1,2}|\d{4}[-/]\d{2}|\d{1,2}/\d{4}|\d{4}-?[qw]\d{1,2}"
    r"|\d{4}([./])\d{1,2}\1\d{1,2}|\d{1,2}([./-])\d{1,2}\2(?:\d{2}|\d{4})"
    rf"|(?:\d{{1,2}}\.?[ -])?{_MONTH}[ -](?:\d{{1,2}},? )?\d{{2,4}}"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATE = re.compile(rf"{_WEEKDAY}(?:{_DAY})(?:(?:t|,?\s){_TIME})?|{_TIME}", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:[.,]?\d[\d.,]*(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")


def tidy(cell: str) -> str:
    """A number without its spaces, and with a plain minus."""
    return _SPACED_THOUSANDS.sub("", cell.replace("\u2212", "-"))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says so."""
    return cell.lower() in MISSING


def is_date(cell: str) -> bool:
    """Whether the cell is a date or a time."""
    return _DATE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(tidy(cell)) is not None and not is_date(cell)


def trimmed(cell: str) -> str:
    """A cell without what cannot be seen around it."""
    return cell.strip().strip("\ufeff\u200b\x1a")


def text_of(cell: bytes) -> str:
    """Columns are arrays of padded UTF-8. This is one item as text."""
    return trimmed(cell.decode())


def characters(cells: Table) -> Table:
    """The bytes of a contiguous column, with a row for each cell."""
    return cells.view(np.uint8).reshape(len(cells), -1)
