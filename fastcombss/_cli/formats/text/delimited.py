"""Read a delimited file, a block at a time."""

import copy
import itertools
import re
from collections.abc import Iterator

from ...._results.display import counted
from ..request import Request
from ..roles import Roles, find_roles
from ..sheet import Sheet
from .blocks import HEAD, Block, blocks, last_end
from .body import Body
from .columns import Columns, with_clock
from .layout import Layout, find_layout
from .rows import filled, rows_of

_TOTAL = re.compile(r"(grand )?(total|sum|average|mean)\b", re.IGNORECASE)


def _roles(head: list[str], layout: Layout, request: Request, is_cut: bool) -> Roles:
    below = rows_of(head[layout.first_line - 1 :], layout.delimiter, 1, layout.hashed)
    rows = [row.cells + [""] * len(layout.names) for row in filled(below)]

    def column(k: int) -> list[str]:
        return [row[k] for row in rows]

    # A column that is empty so far may yet hold numbers.
    pairs = zip(layout.names, layout.kinds, strict=True)
    kinds = ["number" if k == "empty" and name and is_cut else k for name, k in pairs]
    roles = with_clock(
        find_roles(layout.names, kinds, request, column), layout.names, kinds, column
    )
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


class Reader:
    """The layout of a file whose first lines these are, and the state of reading its body."""

    def __init__(self, head: list[str], request: Request) -> None:
        if is_cut := len(head) == HEAD:  # perhaps within a quoted cell
            text = "\n".join([*head, ""])
            head = Block(1, text[: last_end(text)]).lines()
        layout, self._request = find_layout(head, request), request
        self.lay_out(layout, _roles(head, layout, request, is_cut))

    def lay_out(self, layout: Layout, roles: Roles) -> None:
        """Read the following rows so."""
        self.layout, self.roles = layout, roles
        self._request = request = self._request._replace(delimiter=layout.delimiter)
        self.columns = columns = Columns(layout.kinds, roles, request)
        self.body = Body(layout, columns.wanted, columns.kind in ("number", "date"), request)

    def sheet_of(self, block: Block) -> Sheet | None:
        """The rows of one more block alone, if it has any. An error leaves the reader as it was."""
        columns, body = Columns(self.layout.kinds, self.roles, self._request), copy.copy(self.body)
        body.blanks = body.blanks.copy()
        for own, before in zip(columns.values, self.columns.values, strict=True):
            own.mark, own.units = before.mark, before.units.copy()
        for part in body.cells(block):
            columns.add(*part)
        sheet = columns.sheet(self.layout.names) if columns.values[0].blocks else None
        self.columns, self.body = columns, body
        return sheet


def read(texts: Iterator[str], request: Request) -> Sheet:
    """The columns that are wanted."""
    rest = blocks(texts)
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
    return columns.sheet(layout.names)
