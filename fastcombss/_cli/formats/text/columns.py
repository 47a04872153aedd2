"""From the text of the wanted cells to a sheet."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....kernels.machine.arrays import Table
from ..request import Request
from ..roles import Head, Roles
from ..sheet import Chronology, Keys, Sheet, numbered
from .cells import LONGEST_CELL, characters, is_missing, text_of, too_long
from .numbers import Numbers
from .spelled_dates import Dates, Texts
from .spelling import spelling_of
from .splitting import PADDED

#: The wanted columns of some rows, and the line of each row.
Cells = tuple[list[Table], Sequence[int]]
_HOUR = re.compile(r"hour([ _]?(ending|of[ _]day))?|hr|stunde|heure|hora", re.IGNORECASE)


def _parts(cells: list[str]) -> set[str]:
    """What the cells of a column of dates have."""
    spellings = [spelling_of(cell) for cell in cells if not is_missing(cell)]
    return {"day" * bool(own.days) + "clock" * bool(own.clock) if own else "" for own in spellings}


def _tells_hours(column: int, roles: Roles, head: Head) -> bool:
    """Whether it has whole hours, of whole dates that the rows of a group share."""
    rows = list(zip(*map(head, (roles.label or 0, *roles.by)), strict=True))
    if column in roles.numeric + roles.by or 2 * len(set(rows)) > len(rows):
        return False
    moments = [f"{row[0]} {hour}" for row, hour in zip(rows, head(column), strict=True)]
    are_hours = all(re.fullmatch("[01]?[0-9]|2[0-4]", hour) for hour in head(column))
    return are_hours and _parts(moments) == {"dayclock"}


def with_clock(roles: Roles, names: list[str], kinds: list[str], head: Head) -> Roles:
    """If the days and the times of day are in two columns, the days are the labels."""
    dated = [k for k, kind in enumerate(kinds) if kind == "date" and k not in roles.by]
    if roles.label not in dated:
        return roles
    hours = [k for k, name in enumerate(names) if _HOUR.fullmatch(name)]
    if len(dated) + len(hours) < 2:
        return roles
    days, clocks = ([k for k in dated if _parts(head(k)) == {part}] for part in ("day", "clock"))
    clocks = clocks or [k for k in hours if _tells_hours(k, roles, head)]
    if len(days) == len(clocks) == 1 and roles.label in days + clocks:
        return roles._replace(label=days[0], clock=clocks[0])
    return roles


def padded(columns: list[list[bytes]], lines: Sequence[int]) -> Iterator[Cells]:
    """Lists of cells as arrays, in parts that are small however long a cell is."""
    step = 1 + PADDED // (1 + max(map(len, itertools.chain(*columns)), default=0))
    for part in (slice(k, k + step) for k in range(0, len(lines), step)):
        yield [np.array(own[part], "S") for own in columns], lines[part]


class Columns:
    """The wanted columns, gathered block by block. ``unit`` is what the messages count."""

    def __init__(
        self, kinds: list[str], roles: Roles, request: Request, unit: str = "line"
    ) -> None:
        self.roles, self.unit = roles, unit
        self.kind = None if roles.label is None else kinds[roles.label]  #: that of the labels
        timing = [k for k in (roles.clock, roles.label) if k is not None]
        self.wanted = [*roles.numeric, *roles.by, *timing]
        self.values = [Numbers(request, unit) for _ in roles.numeric]
        self.keys, self.numbers = [Keys() for _ in roles.by], Numbers(request, unit)
        self.dates, self.texts = Dates(unit), Texts()

    def add(self, columns: list[Table], lines: Sequence[int]) -> None:
        """The next rows of the ``wanted`` columns."""
        for cells in columns:
            if cells.itemsize > LONGEST_CELL and (long := characters(cells)[:, LONGEST_CELL]).any():
                raise too_long(f"{self.unit} {lines[np.flatnonzero(long)[0]]}")
        for own, cells in zip(self.values, columns, strict=False):
            own.add(cells, lines)
        for key, cells in zip(self.keys, columns[len(self.values) :], strict=False):
            distinct, codes = np.unique(cells, return_inverse=True)
            key.add(map(text_of, distinct.tolist()), codes)
        if self.kind == "number":
            self.numbers.add_labels(columns[-1], lines)
        elif self.kind == "date":
            self.dates.add(columns[-1], lines, None if self.roles.clock is None else columns[-2])
        elif self.kind:
            self.texts.add(columns[-1], lines)

    def sheet(self, names: list[str]) -> Sheet:
        """All that has been added."""
        if not self.values[0].blocks:
            raise ValueError("found no row of data below the header")
        labelled: tuple[Any, Chronology] = None, Chronology({})
        if self.kind == "number":
            labelled = numbered(self.numbers.joined())
        elif self.kind:
            labelled = (self.dates if self.kind == "date" else self.texts).finish()
        return Sheet(names, self.roles, [own.joined() for own in self.values], self.keys, *labelled)
