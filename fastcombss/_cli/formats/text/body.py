"""From blocks of lines to the cells of some columns.

NumPy splits a block. Only one that it cannot, or that has blank or comment lines, is gone through
row by row, to skip those or to name the line that is wrong.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ....kernels.machine.arrays import Table
from ..request import Request
from .blocks import Block
from .cells import MISSING, characters, is_missing
from .layout import Layout, Row, rows_of

#: The wanted columns of some rows, and the line of each row.
Cells = tuple[list[Table], Sequence[int]]


def _narrowed(cells: Table) -> Table:
    """A contiguous copy of a column, with no more padding than it needs."""
    letters = characters(cells := np.ascontiguousarray(cells))
    low, high = 1, cells.itemsize
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if letters[:, middle].any() else (low, middle)
    return cells.astype(f"S{low}")


class Body:
    """The rows below the header. If they are ``keyed``, the last wanted column labels them."""

    def __init__(self, layout: Layout, wanted: list[int], keyed: bool, request: Request) -> None:
        self.delimiter, self.width = layout.delimiter, len(layout.names)
        self.wanted, self.keyed, self.blank_lines = wanted, keyed, request.blank_lines
        self.odd_line = re.compile(rf'\n(?:#|[ \t"{re.escape(self.delimiter)}]*\n)')
        self.blanks: list[Row] = []
        self.last: Row | None = None
        self.skipped = 0

    def _by_numpy(self, block: Block) -> Cells | None:
        text, lines, longest = block.text, block.lines, block.longest
        padded_quotes = '"' in text and self.delimiter != " " and f'{self.delimiter} "' in text
        if self.blanks or padded_quotes or self.odd_line.search(f"\n{text}\n"):
            return None
        if not text.isascii():  # so that each character stands for a byte of UTF-8
            longest = max(map(len, lines := text.encode().decode("latin-1").split("\n")))
        spare = len(lines[0]) - len(lines[0].rstrip(self.delimiter)) if self.delimiter != " " else 0
        count = max(self.width, lines[0].count(self.delimiter) + 1 if spare else 0)
        if len(self.wanted) > 1:  # the widths of the first rows are a guess, which is checked below
            longest = min(longest, 16 + 2 * max(map(len, lines[0].split(self.delimiter))))
        dtype = [(str(k), f"S{longest + 1 if k in self.wanted else 1}") for k in range(count)]
        delimiter = None if self.delimiter == " " else self.delimiter
        try:
            table = np.loadtxt(
                lines, dtype, None, delimiter, quotechar='"', ndmin=1, encoding="latin-1"
            )
        except ValueError:
            return None
        columns = [_narrowed(table[str(k)]) for k in self.wanted]
        if (
            len(table) != len(lines)
            or any(column.itemsize > longest for column in columns)
            or any((table[str(k)] != b"").any() for k in range(self.width, count))
            or (self.keyed and _has_missing(columns[-1]))
            or lines[-1].count('"') % 2
        ):
            return None
        self.last = next(rows_of(block.lines[-1:], self.delimiter, block.first + len(lines) - 1))
        return columns, range(block.first, block.first + len(lines))

    def _is_point(self, blank: Row) -> bool:
        quoted = self.width == 1 and blank.delimited
        return self.blank_lines == "missing" or (quoted and not self.blank_lines)

    def _points(self, block: Block) -> Iterator[Row]:
        """A blank row counts only if it is meant as a missing value, and data follow."""
        for row in rows_of(block.lines, self.delimiter, block.first):
            if row.cells == ["#"]:
                self.skipped += 1
            elif not row.cells or (self.keyed and all(map(is_missing, row.cells))):
                self.blanks.append(row)
            elif len(row.cells) > self.width:
                raise ValueError(
                    f"line {row.line} has {len(row.cells)} cells, but the table has {self.width} "
                    "columns: correct it, and quote cells that hold the delimiter"
                )
            else:
                for blank in self.blanks:
                    if self._is_point(blank):
                        yield blank
                    elif self.blank_lines or (
                        self.width > 1 and (self.keyed or not blank.delimited)
                    ):
                        self.skipped += 1
                    else:
                        raise ValueError(
                            f"line {blank.line} is blank, which could be a missing value or mere "
                            "spacing: pass --blank-lines missing or --blank-lines skip"
                        )
                self.blanks, self.last = [], row
                yield row

    def _of_rows(self, rows: list[Row]) -> Cells:
        columns = [
            [r.cells[k].encode() if k < len(r.cells) else b"" for r in rows] for k in self.wanted
        ]
        return [np.array(column, "S") for column in columns], [row.line for row in rows]

    def cells(self, block: Block) -> Cells:
        """Those of the next block."""
        return self._by_numpy(block) or self._of_rows(list(self._points(block)))

    def rest(self) -> Cells:
        """Those of the empty rows that end the file."""
        return self._of_rows([row for row in self.blanks if row.delimited and self._is_point(row)])


def _has_missing(cells: Table) -> bool:
    """Whether any cell ``is_missing``. Only short ones that start with no digit are looked at."""
    letters = characters(cells)
    suspects = cells[letters[:, 0] - 48 > 9]
    short = (
        suspects[(characters(suspects)[:, 4:5] <= 32).all(axis=1)] if len(suspects) else suspects
    )
    return any(cell.decode().strip().lower() in MISSING for cell in np.unique(short))
