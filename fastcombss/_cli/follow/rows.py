"""From lines, a few at a time, to the values of each key."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ...kernels.machine.arrays import Floats
from .. import order
from ..formats.json_text import is_json
from ..formats.request import Request
from ..formats.sheet import Sheet
from ..formats.text.blocks import HEAD, Block
from ..formats.text.delimited import Reader

#: The layout is judged from this many lines. No alarm can come before them.
ENOUGH = 20


class Rows(NamedTuple):
    """Those of one key."""

    key: tuple[str, ...]
    numbers: Any  #: among the rows that came with them
    values: Floats
    labels: list[Any] | None
    dates: Any


def _by_key(sheet: Sheet) -> Iterator[Rows]:
    groups = order.Rows(sheet)
    dates = None if sheet.times.trouble else next(iter(sheet.times.readings.values()), None)
    for k, key in enumerate(groups.keys):
        rows = groups.members(k)
        labels = None if sheet.labels is None else sheet.labels[rows].tolist()
        own = None if dates is None else dates[rows]
        yield Rows(key or (), rows, sheet.values[0][rows], labels, own)


class Parser:
    """``head`` is the first lines of the input, and ``line`` the number of the next."""

    def __init__(
        self, request: Request, warn: Callable[[str], None], head: list[str], line: int
    ) -> None:
        self._request, self._warn, self.head, self.line = request, warn, head, line
        self.reader = Reader(head, request) if len(head) >= ENOUGH else None

    def _sheets(self, reader: Reader, first: int, lines: list[str]) -> Iterator[Sheet]:
        """A line that cannot be read is left out with a warning: it must not end the watch."""
        try:
            yield from filter(None, [reader.sheet_of(Block(first, "\n".join([*lines, ""])))])
        except ValueError as error:
            if half := len(lines) // 2:
                yield from self._sheets(reader, first, lines[:half])
                yield from self._sheets(reader, first + half, lines[half:])
            elif lines[0] not in self.head[: reader.layout.first_line - 1]:  # as in a new file
                self._warn(f"left out: {error}")

    def read(self, data: bytes, is_at_start: bool) -> Iterator[list[Rows]]:
        """The rows in some lines, in batches. With no lines, the input has ended."""
        lines = [line.decode("utf-8-sig", "replace") for line in data.splitlines()]
        first = 1 if is_at_start else self.line
        self.line = first + len(lines)
        if self.reader is None:
            lines, self.head = self.head + lines, (self.head + lines)[:HEAD]
            if not lines or (data and len(lines) < ENOUGH):
                return
            if is_json(lines[0]) and not self._request.delimiter:
                raise ValueError(
                    "--follow reads delimited text: convert JSON first, as with jq @csv"
                )
            self.reader = Reader(self.head, self._request)
            first = self.reader.layout.first_line
            lines, self.head = lines[first - 1 :], self.head[: first + ENOUGH]
        for sheet in self._sheets(self.reader, first, lines) if lines else ():
            yield list(_by_key(sheet))
