"""What the text in a cell means: a number, a date, or nothing."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...kernels.machine.arrays import Floats

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "?"})
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?:\s?[ap]m)?(?:\s?(?:z|utc|[+-]\d{2}:?\d{0,2}))?"
_DAY = (
    r"\d{4}-\d{1,2}-\d{1,2}|\d{4}[-/]\d{2}|\d{1,2}/\d{4}|\d{4}-?[qw]\d{1,2}"
    r"|\d{4}([./])\d{1,2}\1\d{1,2}|\d{1,2}([./-])\d{1,2}\2(?:\d{2}|\d{4})"
    rf"|(?:\d{{1,2}}\.?[ -])?{_MONTH}[ -](?:\d{{1,2}},? )?\d{{2,4}}"
)
_DATE = re.compile(rf"(?:{_DAY})(?:(?:t|,?\s){_TIME})?|{_TIME}", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:[.,]?\d[\d.,]*(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


def _tidy(cell: str) -> str:
    return _SPACED_THOUSANDS.sub("", cell.replace("\u2212", "-"))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says so."""
    return cell.lower() in MISSING


def is_date(cell: str) -> bool:
    """Whether the cell is a date or a time. It stays text, so the order of its parts is moot."""
    return _DATE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(_tidy(cell)) is not None and not is_date(cell)


def _decimal_mark(cells: Sequence[str], lines: Sequence[int], delimiter: str) -> str:
    """The mark that the cells prove, or an error if they could mean two things."""
    doubtful, has_hundreds = None, any(len(c) == 3 and c.isdecimal() for c in cells[:10_000])
    for row, cell in enumerate(cells):
        marks = [mark for mark in ".," if mark in cell]
        if not marks or not is_number(cell):
            continue
        if len(marks) == 2:
            return max(marks, key=cell.rfind)
        if cell.count(marks[0]) > 1:
            return "," if marks[0] == "." else "."
        if not _GROUPED[marks[0]].fullmatch(_tidy(cell)):
            return marks[0]
        if doubtful is None and (marks[0] == "," or delimiter == ";" or has_hundreds):
            doubtful = row
    if doubtful is not None:
        raise ValueError(
            f"line {lines[doubtful]}: {cells[doubtful]!r} could have a decimal mark or a "
            "thousands separator: pass --decimal point or --decimal comma"
        )
    return "."


def _to_number(cell: str, mark: str, other: str) -> float:
    if cell.isascii() and other not in cell and " " not in cell and "'" not in cell:
        text = cell.replace(mark, ".")
    else:
        whole, point, fraction = _tidy(cell).partition(mark)
        if other in fraction or (other in whole and not _GROUPED[other].fullmatch(whole)):
            raise ValueError(cell)
        text = whole.replace(other, "") + "." * len(point) + fraction
    return float(text.replace("_", "?"))  # Python alone reads 1_0 as ten


def to_numbers(
    cells: Sequence[str], lines: Sequence[int], delimiter: str, mark: str | None
) -> Floats:
    """A column as numbers, with NaN where it is missing."""
    mark = mark or _decimal_mark(cells, lines, delimiter)
    other, name = (",", "point") if mark == "." else (".", "comma")
    numbers = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            numbers[row] = _to_number(cell, mark, other)
        except ValueError:
            if not is_missing(cell):
                raise ValueError(
                    f"line {lines[row]}: {cell!r:.40} is not a number with a decimal {name}: "
                    "correct it, or write NA if it is missing"
                ) from None
    if np.isinf(numbers).any():
        line = lines[int(np.isinf(numbers).argmax())]
        raise ValueError(f"line {line}: the value is infinite: correct it, or write NA")
    return numbers


def to_dates(cells: Sequence[str]) -> Any:
    """A column as datetime64 in UTC, or None unless it is of ISO dates."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that zones are dropped
        try:
            return np.array(cells, dtype="datetime64[us]")
        except ValueError:
            return None
