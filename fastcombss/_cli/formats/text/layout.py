"""The shape of a delimited file, judged from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...._results.display import counted
from ..request import Request, folded
from .cells import LONGEST_CELL, is_date, is_missing, is_number, is_value, kind_of, too_long
from .delimiters import NONE, find_delimiter
from .rows import Row, filled, rows_of


class Layout(NamedTuple):
    """Where the data begin and what each column holds."""

    first_line: int
    names: list[str]  #: "" where there is none
    kinds: list[str]  #: "number", "date", "text" or "empty"
    skipped: int  #: lines of text above the header
    delimiter: str = NONE
    hashed: int = 0  #: as in ``rows_of``


def _fits(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether a row has nothing but what its columns hold."""
    tests = {"number": is_number, "date": is_date}
    pairs = [(cell, tests[kind]) for cell, kind in zip(cells, kinds, strict=False) if kind in tests]
    return bool(pairs) and all(is_missing(cell) or test(cell) for cell, test in pairs)


def _begins_data(rows: Sequence[Row], kinds: Sequence[str]) -> bool:
    """Whether the first of two rows does. A date on a line of its own above a header is a title."""
    is_alone = not rows[0].delimited and len(kinds) > 1
    return all(_fits(row.cells, kinds) for row in rows[: 1 + is_alone])


def _belongs_below(
    header: Sequence[str], body: Sequence[Sequence[str]], kinds: Sequence[str]
) -> bool:
    """Whether a would-be header has a date, or text that is spelled like that of its column."""
    for k, (cell, kind) in enumerate(zip(header, kinds, strict=False)):
        below = [cells[k] for cells in body if k < len(cells)]
        if kind == "date" and is_date(cell):
            return True
        if kind == "text" and len(cell) > 1:
            shape = _shape(cell)
            if cell in below or (
                "0" in shape and 2 * list(map(_shape, below)).count(shape) > len(below)
            ):
                return True
    return False


def _shape(cell: str) -> str:
    """With each number or hash as 0."""
    return re.sub(r"\b[\da-f]{7,}\b|\d+", "0", cell)


def _kinds(
    rows: Sequence[Row], body: Sequence[list[str]], width: int, keys: list[str]
) -> list[str]:
    """Keys are text whatever they look like, and so are first cells that are often no numbers."""
    columns = [[cells[k] for cells in body if k < len(cells)] for k in range(width)]
    kinds = list(map(kind_of, columns))
    words = sum(not is_number(cell) and not is_missing(cell) for cell in columns[0])
    if kinds[0] == "number" in kinds[1:] and 5 * words > max(len(body), 5):
        kinds[0] = "text"
    named = {_key_column(rows, folded(key), width) for key in keys}
    return ["text" if k in named else kind for k, kind in enumerate(kinds)]


def _key_column(rows: Sequence[Row], key: str, width: int) -> int:
    """The column with this number, or with this name in some row; or else ``width``."""
    if key.isdecimal() and int(key) < width:
        return int(key)
    texts = (list(map(folded, row.cells)) for row in rows)
    return next((cells.index(key) for cells in texts if key in cells), width)


def _check_lengths(rows: Sequence[Row]) -> None:
    for row in rows:
        if any(len(cell.encode()) > LONGEST_CELL for cell in row.cells):
            raise too_long(f"line {row.line}")


def _find_data(rows: Sequence[Row], keys: list[str]) -> tuple[int, list[str]]:
    """The first row of data, and the kind of each column."""
    valued = [row.cells for row in rows if any(map(is_value, row.cells))]
    if not valued:
        _check_lengths(rows)
        raise ValueError("found no numbers: the input must be a table with a column of them")
    widths = Counter(map(len, valued))
    width = max(w for w, count in widths.items() if 10 * count >= max(widths.values()))
    kinds = _kinds(rows, valued[len(valued) // 10 :], width, keys)
    start = next((i for i in range(len(rows)) if _begins_data(rows[i : i + 2], kinds)), None)
    if start is None:
        raise ValueError(f"line {rows[0].line}: found no row with a number in each numeric column")
    # pandas names unnamed columns 0, 1, ... beside an unnamed index.
    if rows[start].cells == ["", *map(str, range(width - 1))] and start + 1 < len(rows):
        start += 1
    return start, kinds


def _check_header(rows: Sequence[Row], start: int, kinds: list[str]) -> None:
    """Refuse a row above the data that could be a spoilt row of them."""
    header, width = rows[start - 1], len(kinds)
    _check_lengths([header])
    under_text = start > 1 and rows[start - 2].line == header.line - 1
    spoilt = width == 1 and under_text and re.search(r"^#|\d[.,\uff0e]\d", header.cells[0])
    spoilt = spoilt or (width == 1 and re.fullmatch(r"\W*\d[\W\d]*", header.cells[0]))
    if width == 1 and rows[start].cells == ["-"]:
        raise ValueError(
            f"line {rows[start].line}: '-' could be a unit or a missing value: "
            "remove it, or write NA"
        )
    below = [row.cells for row in rows[start:]]
    is_data = len(header.cells) == width and _belongs_below(header.cells, below, kinds)
    if spoilt or is_data or (width > 1 and is_value(header.cells[0])):
        raise ValueError(
            f"line {header.line}: {' '.join(header.cells)!r:.60} is neither a header nor a row "
            "of numbers: correct it, or write NA for a missing value"
        )


def _find_table(head: Sequence[Row], keys: list[str]) -> Layout:
    """Find the first row of data, and the header above it."""
    rows = filled(head)
    start, kinds = _find_data(rows, keys)
    header, width = rows[start - 1], len(kinds)
    if not start:
        first = next(row for row in head if row.delimited or row is rows[0])
        return Layout(first.line, [""] * width, kinds, 0)
    _check_header(rows, start, kinds)
    if len(header.cells) == 1 and width > 1:
        return Layout(rows[start].line, [""] * width, kinds, start)
    if len(header.cells) < width:
        raise ValueError(
            f"line {header.line}: the header has {len(header.cells)} names, but the rows have "
            f"{width} cells: name each column, and quote numbers that hold a comma"
        )
    kinds += ["empty"] * (len(header.cells) - width)
    below_header = next(row.line for row in head if row.line > header.line)
    return Layout(below_header, header.cells, kinds, start - 1)


def _table(head: list[str], request: Request, hashed: int) -> Layout:
    named = bool(request.columns or request.by or request.time)
    delimiter = request.delimiter or find_delimiter(head, request.decimal, named, hashed)
    layout = _find_table(list(rows_of(head, delimiter, 1, hashed)), request.by)
    keyed = layout.kinds[0] == "text"
    return layout._replace(delimiter=delimiter, hashed=len(layout.names) * keyed)


def _table_with_any_hashes(head: list[str], request: Request) -> Layout:
    """Lines that begin with # are comments, unless they can be rows that begin with a key."""
    if not any(re.match(r"#\S", line) for line in head):
        return _table(head, request, 0)
    try:
        layout = _table(head, request, 0)
    except ValueError:
        if (layout := _table(head, request, 2)).hashed:
            return layout
        raise
    return (
        layout if any(layout.names) or not layout.hashed else _table(head, request, layout.hashed)
    )


def _with_commented_header(layout: Layout, head: list[str]) -> Layout:
    """As numpy.savetxt writes it."""
    above = head[layout.first_line - 2] if layout.first_line > 1 else ""
    if any(layout.names) or not above.startswith("#"):
        return layout
    names = next(rows_of([above[1:].lstrip()], layout.delimiter)).cells
    fits = len(names) == len(layout.names) and not (above[1:2] != " " and any(map(is_value, names)))
    return layout._replace(names=names) if fits else layout


def find_layout(head: list[str], request: Request) -> Layout:
    """From the first lines of a file."""
    if head[0].strip().strip('"').lower().startswith("sep="):  # Excel's own hint
        hint = head[0].strip('" ')[4:5]
        request = request._replace(
            delimiter=request.delimiter or (hint if hint in head[-1] else None)
        )
        head = ["", *head[1:]]
    layout = _with_commented_header(_table_with_any_hashes(head, request), head)
    if layout.skipped:
        above = f"the header {layout.names[0]!r:.30}" if layout.names[0] else "the table"
        request.note(f"skipped {counted(layout.skipped, 'line')} of text above {above}")
    return layout
