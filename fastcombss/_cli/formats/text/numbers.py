"""From cells to numbers, with either decimal mark."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from ....kernels.machine.arrays import Floats, Table
from ..request import Request
from .cells import CURRENCY, FAILED, MISSING, amount, characters, is_missing, is_number, text_of
from .decimals import plain_decimals

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


def _to_number(cell: str, mark: str, other: str) -> float:
    whole, point, fraction = cell.partition(mark)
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
    return None if _GROUPED[marks[0]].fullmatch(cell) else marks[0]


def _at_once(cells: Table, mark: str) -> tuple[Floats, Table]:
    """The numbers that need no look at single cells, and the rows that do."""
    numbers = plain_decimals(cells, mark)
    rows = np.flatnonzero(np.isnan(numbers))
    if len(rows) > 100:
        has_digit = (characters(cells[rows]) - 48 < 10).any(axis=1)
        if all(text_of(cell).lower() in MISSING for cell in np.unique(cells[rows[~has_digit]])):
            rows = rows[has_digit]
        raw = cells[rows].tobytes()
        if b"_" not in raw and (mark == "." or b"." not in raw):
            with contextlib.suppress(ValueError):
                numbers[rows] = np.frombuffer(raw.replace(mark.encode(), b"."), cells.dtype)
                rows = rows[:0]
    return numbers, rows


class Numbers:
    """A column of numbers, gathered block by block. The first with a mark settles which it is."""

    def __init__(self, request: Request, unit: str) -> None:
        self.mark, self.note = request.decimal, request.note
        self.semicolons = request.delimiter == ";"
        self.blocks: list[Table] = []
        self.counted = unit  #: by the numbers in messages
        self.units: dict[str, str] = {}  #: a cell with each, and under "" one with none

    def _find_mark(self, cells: Table, lines: Sequence[int]) -> str | None:
        """The mark that the cells prove, or an error if they could mean two things."""
        raw, doubtful = cells.tobytes(), None
        has_hundreds = any(
            len(c := amount(text_of(cell))[0]) == 3 and c.isdecimal() for cell in cells[:10_000]
        )
        if b"," not in raw and not (b"." in raw and (self.semicolons or has_hundreds)):
            return "." if b"." in raw else None
        for line, cell in zip(lines, map(text_of, cells), strict=True):
            if not (set(".,") & set(number := amount(cell)[0]) and is_number(number)):
                continue
            if proven := _mark_of(number):
                return proven
            if re.match(r"\W*[$£].*,", cell):  # where these lead, a comma marks thousands
                return "."
            doubtful = doubtful or (line, cell)
        return self._guess_mark(*doubtful, b"." in raw) if doubtful else None

    def _guess_mark(self, line: int, cell: str, has_points: bool) -> str:
        if has_points or not self.semicolons:
            raise ValueError(
                f"{self.counted} {line}: {cell!r:.40} could have a decimal mark or a "
                "thousands separator: pass --decimal point or --decimal comma"
            )
        self.note(
            f"the comma in {cell!r} is read as a decimal mark, as semicolons divide the "
            "cells; if it marks thousands, pass --decimal point"
        )
        return ","

    def _of_cell(self, cell: str) -> float:
        if is_missing(cell):
            if FAILED.fullmatch(cell) and cell.upper() != "#N/A":
                self.note(f"a spreadsheet's {cell} is read as a missing value")
            return np.nan
        text, unit = amount(cell)
        number = _to_number(text, *(",." if self.mark == "," else ".,"))
        if cell[-1] == ")":
            self.note("a number in brackets is read as negative")
        if number:
            self.units.setdefault(unit, cell)
        return number

    def _refuse_mixed_units(self, cells: Table, lines: Sequence[int]) -> None:
        """Only a currency may be left out here and there."""
        named = self.units.keys() - {""}
        if len(self.units) < 2 or (len(named) == 1 and re.fullmatch(CURRENCY, min(named))):
            return
        texts = list(map(text_of, cells.tolist()))
        places = {cell: texts.index(cell) if cell in texts else -1 for cell in self.units.values()}
        first, *_, odd = sorted(places, key=places.__getitem__)
        raise ValueError(
            f"{self.counted} {lines[places[odd]]}: {odd!r:.40} is not in the unit of "
            f"{first!r:.40}: write all the values in one unit, or write NA if one is missing"
        )

    def add(self, cells: Table, lines: Sequence[int]) -> None:
        """Missing values become NaN."""
        if self.mark is None and ((characters(cells) | 2) == ord(".")).any():  # or a comma
            self.mark = self._find_mark(cells, lines)
        numbers, rows = _at_once(cells, self.mark or ".")
        if "" not in self.units and (plain := np.abs(numbers) > 0).any():
            self.units[""] = text_of(cells[plain.argmax()])
        for row, cell in zip(rows.tolist(), map(text_of, cells[rows].tolist()), strict=True):
            try:
                numbers[row] = self._of_cell(cell)
            except ValueError:
                raise ValueError(
                    f"{self.counted} {lines[row]}: {cell!r:.40} is not a number with a decimal "
                    f"{'comma' if self.mark == ',' else 'point'}: "
                    "correct it, or write NA if it is missing"
                ) from None
        self._refuse_mixed_units(cells, lines)
        if np.isinf(numbers).any():
            where = f"{self.counted} {lines[int(np.isinf(numbers).argmax())]}"
            raise ValueError(f"{where}: the value is infinite: correct it, or write NA")
        self.blocks.append(numbers)

    def add_labels(self, cells: Table, lines: Sequence[int]) -> None:
        """As ``add``, but whole numbers keep all their digits, and missing ones are masked."""
        letters = characters(cells)
        is_whole, fits = letters[:, 0] > 0, (letters - 48 < 10) | (letters == 0)
        is_whole &= fits.all() or fits.all(axis=1)
        if cells.itemsize < 20 and all(is_missing(text_of(cell)) for cell in cells[~is_whole]):
            with contextlib.suppress(OverflowError):
                known = cells if is_whole.all() else np.where(is_whole, cells, b"0")
                exact = (plain_decimals(known, ".") if cells.itemsize < 16 else known).astype("i8")
                return self.blocks.append(
                    exact if is_whole.all() else np.ma.array(exact, mask=~is_whole)
                )
        self.add(cells, lines)

    def joined(self) -> Table:
        """All of them. The blocks are let go."""
        blocks, self.blocks = self.blocks, []
        return (np.ma if any(map(np.ma.is_masked, blocks)) else np).concatenate(blocks)  # type: ignore[no-any-return]
