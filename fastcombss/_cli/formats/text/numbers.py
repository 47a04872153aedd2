"""From cells to numbers, with either decimal mark."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from ....kernels.machine.arrays import Floats, Table
from ..request import Request
from .cells import characters, is_missing, is_number, text_of, tidy
from .decimals import plain_decimals

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


def _to_number(cell: str, mark: str, other: str) -> float:
    whole, point, fraction = tidy(cell).partition(mark)
    if other in fraction or (other in whole and not _GROUPED[other].fullmatch(whole)):
        raise ValueError(cell)
    text = whole.replace(other, "") + "." * len(point) + fraction
    return float(text.replace("_", "?"))  # Python alone reads 1_0 as ten


def _mark_of(cell: str) -> str | None:
    """The decimal mark that a number with a point or a comma proves, if any."""
    marks = [mark for mark in ".," if mark in cell]
    if len(marks) == 2:
        return max(marks, key=cell.rfind)
    if cell.count(marks[0]) > 1:
        return "," if marks[0] == "." else "."
    return None if _GROUPED[marks[0]].fullmatch(tidy(cell)) else marks[0]


def _at_once(cells: Table, mark: str) -> tuple[Floats, Table]:
    """The numbers that need no look at single cells, and the rows that do."""
    numbers = plain_decimals(cells, mark)
    rows = np.flatnonzero(np.isnan(numbers))
    if len(rows) > 100:
        has_digit = (characters(cells[rows]) - 48 < 10).any(axis=1)
        if all(is_missing(text_of(cell)) for cell in np.unique(cells[rows[~has_digit]])):
            rows = rows[has_digit]
        raw = cells[rows].tobytes()
        if b"_" not in raw and (mark == "." or b"." not in raw):
            with contextlib.suppress(ValueError):
                numbers[rows] = np.frombuffer(raw.replace(mark.encode(), b"."), cells.dtype)
                rows = rows[:0]
    return numbers, rows


class Numbers:
    """A column of numbers, gathered block by block. The first with a mark settles which it is."""

    def __init__(self, delimiter: str, request: Request) -> None:
        self.mark, self.semicolons, self.note = request.decimal, delimiter == ";", request.note
        self.blocks: list[Table] = []

    def _find_mark(self, cells: Table, lines: Sequence[int]) -> str | None:
        """The mark that the cells prove, or an error if they could mean two things."""
        raw, doubtful = cells.tobytes(), None
        has_hundreds = any(
            len(c := text_of(cell)) == 3 and c.isdecimal() for cell in cells[:10_000]
        )
        if b"," not in raw and not (b"." in raw and (self.semicolons or has_hundreds)):
            return "." if b"." in raw else None
        for line, cell in zip(lines, map(text_of, cells), strict=True):
            if not (set(".,") & set(cell) and is_number(cell)):
                continue
            if proven := _mark_of(cell):
                return proven
            doubtful = doubtful or (line, cell)
        return self._guess_mark(*doubtful, b"." in raw) if doubtful else None

    def _guess_mark(self, line: int, cell: str, has_points: bool) -> str:
        if has_points or not self.semicolons:
            raise ValueError(
                f"line {line}: {cell!r} could have a decimal mark or a "
                "thousands separator: pass --decimal point or --decimal comma"
            )
        self.note(
            f"the comma in {cell!r} is read as a decimal mark, as semicolons divide the "
            "cells; if it marks thousands, pass --decimal point"
        )
        return ","

    def add(self, cells: Table, lines: Sequence[int]) -> None:
        """Missing values become NaN."""
        if self.mark is None and ((characters(cells) | 2) == ord(".")).any():  # or a comma
            self.mark = self._find_mark(cells, lines)
        mark, other, name = (",", ".", "comma") if self.mark == "," else (".", ",", "point")
        numbers, rows = _at_once(cells, mark)
        for row, cell in zip(rows.tolist(), map(text_of, cells[rows].tolist()), strict=True):
            try:
                numbers[row] = np.nan if is_missing(cell) else _to_number(cell, mark, other)
            except ValueError:
                raise ValueError(
                    f"line {lines[row]}: {cell!r:.40} is not a number with a decimal {name}: "
                    "correct it, or write NA if it is missing"
                ) from None
        if np.isinf(numbers).any():
            line = lines[int(np.isinf(numbers).argmax())]
            raise ValueError(f"line {line}: the value is infinite: correct it, or write NA")
        self.blocks.append(numbers)

    def add_labels(self, cells: Table, lines: Sequence[int]) -> None:
        """As ``add``, but whole numbers keep all their digits."""
        letters = characters(cells)
        if (
            cells.itemsize < 20
            and np.all((letters - 48 < 10) | (letters == 0))
            and letters[:, 0].all()
        ):
            with contextlib.suppress(OverflowError):
                exact = plain_decimals(cells, ".") if cells.itemsize < 16 else cells
                return self.blocks.append(exact.astype(np.int64))
        self.add(cells, lines)

    def joined(self) -> Table:
        """All of them. The blocks are let go."""
        blocks, self.blocks = self.blocks, []
        return np.concatenate(blocks)
