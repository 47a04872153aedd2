"""From lines to rows of cells, one at a time."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .blocks import LONGEST
from .cells import FAILED, is_date, is_missing, is_number, is_value, trimmed

#: A spreadsheet's error values and overflow marks are cells, and "#" can name a column.
_NO_COMMENT = re.compile(rf"(?:{FAILED.pattern})(?![ \w])|#(?:N/A|[A-Z/0]+[!?]|#+\s*$|[,;\t])")


class Row(NamedTuple):
    """One record, without the empty cells at its end."""

    line: int
    cells: list[str]
    delimited: bool  #: it is not an empty line, though all its cells may be empty


def _is_comment(line: str, delimiter: str, hashed: int) -> bool:
    if line[:1] != "#" or _NO_COMMENT.match(line):
        return False
    if not hashed or not line[1:2].strip():
        return True
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    rest = list(map(trimmed, cells[1:]))
    return len(cells) < hashed or not (any(map(is_value, rest)) or all(map(is_missing, rest)))


class _Lines:
    """What the csv module reads. Within a quoted cell no line is blank, or a comment."""

    def __init__(self, lines: Iterable[str], delimiter: str, hashed: int) -> None:
        self.lines, self.delimiter, self.hashed = lines, delimiter, hashed
        self.is_quoted = self.has_ended = False

    def __iter__(self) -> Iterator[str]:
        for line in self.lines:
            line = line.replace("\t", " ").strip() if self.delimiter == " " else line
            if not self.is_quoted:
                is_comment = _is_comment(line, self.delimiter, self.hashed)
                line = "#" if is_comment else line if line.strip(" ") else ""
            self.is_quoted = True  # until the reader gives a record
            yield line + "\n"
        self.has_ended = True


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a line within a cell has numbers and dates just where the row itself has them."""
    tests = {k: is_date if is_date(c) else is_number for k, c in enumerate(cells) if is_value(c)}
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(
        all(test(parts[k].strip()) for k, test in (tests or {-1: is_value}).items())
        for parts in inner
        if len(parts) >= max(len(cells), 2)
    )


def rows_of(lines: Iterable[str], delimiter: str, first: int = 1, hashed: int = 0) -> Iterator[Row]:
    """The records in some lines, numbered from ``first``. A comment's only cell is "#".

    If ``hashed`` is not 0, a line of so many cells may begin with a key such as #general.
    """
    csv.field_size_limit(LONGEST)
    source, line = _Lines(lines, delimiter, hashed), first
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            cells, source.is_quoted = [trimmed(cell) for cell in record], False
            while cells and not cells[-1]:
                cells.pop()
            spans_lines = first + reader.line_num > line + 1
            if spans_lines and (source.has_ended or _swallows_rows(cells, delimiter)):
                raise csv.Error("a quoted cell swallows the rows after it")
            yield Row(line, cells, len(record) > 1 or record == [""])
            line = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; is a quotation mark left open?") from None


def filled(rows: Iterable[Row]) -> list[Row]:
    """The rows that are neither empty nor comments."""
    return [row for row in rows if row.cells and row.cells != ["#"]]
