"""Read a delimited file, a block at a time."""

import copy
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...._results.display import counted
from ....kernels.machine.arrays import Table
from ..request import Request, Roles, find_roles
from ..sheet import Chronology, Keys, Sheet, numbered
from .blocks import HEAD, Block, blocks
from .body import Body
from .cells import text_of
from .layout import Layout, find_layout, rows_of
from .numbers import Numbers
from .spelled_dates import Dates, Texts

_TOTAL = re.compile(r"(grand )?(total|sum|average|mean)\b", re.IGNORECASE)


def _roles(head: list[str], layout: Layout, request: Request) -> Roles:
    rows = [row.cells for row in rows_of(head[layout.first_line - 1 :], layout.delimiter)]

    rows = [row + [""] * len(layout.names) for row in rows if row and row != ["#"]]
    # A column that is empty so far may yet hold numbers.
    pairs = zip(layout.names, layout.kinds, strict=True)
    kinds = ["number" if k == "empty" and name and len(head) == HEAD else k for name, k in pairs]
    roles = find_roles(layout.names, kinds, request, lambda k: [row[k] for row in rows])
    zero = rows and rows[0][roles.values[0]] == "0"
    if not any(layout.names) and (zero or layout.kinds[0] == "text"):
        request.note(f"line {layout.first_line} is read as data; remove it if it is a header")
    return roles


def _refuse_total(body: Body, roles: Roles) -> None:
    if body.last is None or body.width == 1 or 0 in roles.by:
        return
    line, cells, _ = body.last
    if _TOTAL.match(cells[0]) or (body.keyed and roles.label == 0 and not cells[0]):
        raise ValueError(f"line {line}, the last, looks like a total: remove it, or label it")


class _Columns:
    """The wanted columns, gathered block by block. ``kind`` is that of the labels, if any."""

    def __init__(self, layout: Layout, roles: Roles, request: Request) -> None:
        self.kind = None if roles.label is None else layout.kinds[roles.label]
        self.wanted = [*roles.values, *roles.by, *([] if roles.label is None else [roles.label])]
        self.values = [Numbers(layout.delimiter, request) for _ in roles.values]
        self.keys, self.numbers = [Keys() for _ in roles.by], Numbers(layout.delimiter, request)
        self.texts = Dates() if self.kind == "date" else Texts()

    def add(self, columns: list[Table], lines: Sequence[int]) -> None:
        for own, cells in zip(self.values, columns, strict=False):
            own.add(cells, lines)
        for key, cells in zip(self.keys, columns[len(self.values) :], strict=False):
            distinct, codes = np.unique(cells, return_inverse=True)
            key.add(map(text_of, distinct.tolist()), codes)
        if self.kind == "number":
            self.numbers.add_labels(columns[-1], lines)
        elif self.kind:
            self.texts.add(columns[-1], lines)

    def sheet(self, names: list[str], roles: Roles) -> Sheet:
        if not self.values[0].blocks:
            raise ValueError("found no row of data below the header")
        labelled: tuple[Any, Chronology] = None, Chronology({})
        if self.kind == "number":
            labelled = numbered(self.numbers.joined())
        elif self.kind:
            labelled = self.texts.finish()
        return Sheet(names, roles, [own.joined() for own in self.values], self.keys, *labelled)


class Reader:
    """The layout of a file whose first lines these are, and the state of reading its body."""

    def __init__(self, head: list[str], request: Request) -> None:
        self.layout, self._request = find_layout(head, request), request
        self.roles = _roles(head, self.layout, request)
        self.columns = columns = _Columns(self.layout, self.roles, request)
        self.body = Body(self.layout, columns.wanted, columns.kind in ("number", "date"), request)

    def sheet_of(self, block: Block) -> Sheet | None:
        """The rows of one more block alone, if it has any. An error leaves the reader as it was."""
        columns, body = _Columns(self.layout, self.roles, self._request), copy.copy(self.body)
        body.blanks = body.blanks.copy()
        for own, before in zip(columns.values, self.columns.values, strict=True):
            own.mark = before.mark
        for part in body.cells(block):
            columns.add(*part)
        sheet = columns.sheet(self.layout.names, self.roles) if columns.values[0].blocks else None
        self.columns, self.body = columns, body
        return sheet


def read(chunks: Iterator[bytes], request: Request) -> Sheet:
    """The columns that are wanted."""
    rest = blocks(chunks, request.note)
    first = next(rest, None)
    if first is None or not first.text.strip():
        raise ValueError("the input is empty")
    lines = first.lines()
    reader = Reader(lines[:HEAD], request)
    layout, roles, columns, body = reader.layout, reader.roles, reader.columns, reader.body
    first = Block(layout.first_line, "\n".join([*lines[layout.first_line - 1 :], ""]))
    for block, following in itertools.pairwise(itertools.chain([first], rest, [None])):
        found = body.cells(block) if block and block.text else ()
        if following is None:
            _refuse_total(body, roles)
        for part in found:
            columns.add(*part)
    for part in body.rest():
        columns.add(*part)
    if body.skipped:
        skipped = counted(body.skipped, "blank or comment line")
        request.note(f"skipped {skipped}; positions do not count them")
    return columns.sheet(layout.names, roles)
