"""From blocks of lines to the cells of some columns.

NumPy splits a block. Only one that it cannot, or that has blank or comment lines, is gone through
row by row, to skip those or to name the line that is wrong.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ....kernels.machine.arrays import Table
from ..request import Request
from .blocks import Block
from .cells import MISSING, characters, is_missing
from .columns import Cells, padded
from .layout import Layout
from .rows import Row, rows_of
from .splitting import split_any, split_plain


class Body:
    """The rows below the header. If they are ``keyed``, the last wanted column labels them."""

    def __init__(self, layout: Layout, wanted: list[int], keyed: bool, request: Request) -> None:
        self.delimiter, self.width = layout.delimiter, len(layout.names)
        self.wanted, self.keyed, self.blank_lines = wanted, keyed, request.blank_lines
        self.hashed, self.note = layout.hashed, request.note
        self.blank_row = re.compile(rf'\n[ \t"{re.escape(self.delimiter)}]*\n')
        self.blanks: list[Row] = []
        self.last: Row | None = None
        self.skipped = 0

    def _by_numpy(self, block: Block) -> Cells | None:
        first, text = block
        if self.blanks or not self.delimiter.isascii() or _has_hash(text):
            return None
        first_cells = text[: text.index("\n")].split(self.delimiter)
        ends_empty = self.delimiter != " " and first_cells[self.width :] == [""]
        split = split_any if self.delimiter == " " or '"' in text else split_plain
        spare = [self.width] * ends_empty
        columns = split(text, self.delimiter, self.width + ends_empty, self.wanted + spare)
        if (
            columns is None
            or (spare and (columns.pop() != b"").any())
            or (self.keyed and _has_missing(columns[-1]))
            or ((characters(columns[0])[:, 0] <= 32).any() and self.blank_row.search("\n" + text))
        ):
            return None
        lines = range(first, first + len(columns[0]))
        self.last = next(
            rows_of([text[text.rfind("\n", 0, -1) + 1 : -1]], self.delimiter, lines[-1])
        )
        return columns, lines

    def _is_point(self, blank: Row) -> bool:
        quoted = self.width == 1 and blank.delimited
        return self.blank_lines == "missing" or (quoted and not self.blank_lines)

    def _points(self, block: Block) -> Iterator[Row]:
        """A blank row counts only if it is meant as a missing value, and data follow."""
        for row in rows_of(block.lines(), self.delimiter, block.first, self.hashed):
            if row.cells == ["#"]:
                self.skipped += 1
            elif not row.cells or (self.keyed and all(map(is_missing, row.cells))):
                self.blanks.append(row)
            elif len(row.cells) > self.width:
                raise ValueError(
                    f"line {row.line} has {len(row.cells)} cells, but the table has {self.width} "
                    "columns: quote cells that hold the delimiter, or pass --delimiter"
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

    def _of_rows(self, rows: list[Row]) -> Iterator[Cells]:
        columns = [
            [r.cells[k].encode() if k < len(r.cells) else b"" for r in rows] for k in self.wanted
        ]
        return padded(columns, [row.line for row in rows])

    def cells(self, block: Block) -> Iterable[Cells]:
        """Those of the next block."""
        found = self._by_numpy(block)
        if found:
            return [found]
        rows = list(self._points(block))
        if self.hashed and any(row.cells and row.cells[0][:1] == "#" for row in rows):
            self.note(
                "rows that begin with # are read as data; a comment begins with # and a space"
            )
        return self._of_rows(rows)

    def rest(self) -> Iterator[Cells]:
        """Those of the empty rows that end the file."""
        return self._of_rows([row for row in self.blanks if row.delimited and self._is_point(row)])


def _has_hash(text: str) -> bool:
    """Whether a line begins with one."""
    return "#" in text and "\n#" in "\n" + text


def _has_missing(cells: Table) -> bool:
    """Whether any cell ``is_missing``. Only short ones that start with no digit are looked at."""
    letters = characters(cells)
    suspects = cells[letters[:, 0] - 48 > 9]
    short = (
        suspects[(characters(suspects)[:, 4:5] <= 32).all(axis=1)] if len(suspects) else suspects
    )
    return any(cell.decode().strip().lower() in MISSING for cell in np.unique(short))
