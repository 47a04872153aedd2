"""From delimited text to one column of numbers, and its labels."""

import array
import codecs
import io
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._input.adapters import Column
from ..._results.display import counted
from .cells import is_date, is_missing, to_dates, to_numbers
from .layout import Layout, Row, find_delimiter, find_layout, rows_of
from .request import Request, choices, pick_column

#: Lines from which the layout is judged. Every later line is still checked against it.
HEAD = 1000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOTAL = re.compile(r"(grand )?(total|sum|average|mean)\b", re.IGNORECASE)
_FOREIGN = {
    b"PK\x03\x04": "a zip file, such as a workbook or .npz: save it as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it, or pipe it in through zcat",
    b"PAR1": "a Parquet file: read it in Python, and call fastcombss.detect",
}


def _encoding(data: bytes, note: Callable[[str], None]) -> str:
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise ValueError(f"the input is {what}")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and b"\0" in data:
        zeros = [data[k:400:2].count(0) / max(len(data[k:400:2]), 1) for k in (0, 1)]
        if max(zeros) < 0.7 or min(zeros) > 0.1:
            raise ValueError("the input is binary: it must be a .npy file or delimited text")
        marked = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    try:
        data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise ValueError(f"the input is damaged {marked.upper()}: save it again") from None
        note("the input is not UTF-8, so it is read as Windows-1252; numbers are not affected")
        return "cp1252"
    return marked or "utf-8-sig"


def _ambiguous(layout: Layout, columns: list[int]) -> ValueError:
    return ValueError(
        "cannot tell which column is the signal: pass --column with one of "
        + choices(layout.names, columns)
    )


def _signal_column(layout: Layout, wanted: str | None, complete: bool) -> int:
    if wanted is not None:
        return pick_column(layout.names, wanted)
    numeric = [
        k
        for k, kind in enumerate(layout.kinds)
        if kind == "number" or (kind == "empty" and layout.names[k] and not complete)
    ]
    if not numeric:
        raise ValueError("found no column of plain numbers: remove any units or currency signs")
    if len(numeric) > 2 or (len(numeric) == 2 and numeric[0] != 0):
        raise _ambiguous(layout, numeric)
    return numeric[-1]


def _data_rows(rows: Iterator[Row], layout: Layout, request: Request, keyed: bool) -> Iterator[Row]:
    """The rows that count as points. A blank row counts only if it is meant as a missing value."""
    width, blanks, skipped = len(layout.names), list[Row](), 0

    def is_point(blank: Row) -> bool:
        quoted = width == 1 and blank.delimited
        return request.blank_lines == "missing" or (quoted and not request.blank_lines)

    last = None
    for row in rows:
        if row.line < layout.first_line:
            continue
        if row.cells == ["#"]:
            skipped += 1
        elif not row.cells or (keyed and all(map(is_missing, row.cells))):
            blanks.append(row)
        elif len(row.cells) > width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, but the table has {width} columns: "
                "correct it, and quote cells that hold the delimiter"
            )
        else:
            for blank in blanks:
                if is_point(blank):
                    yield blank
                elif request.blank_lines or (width > 1 and (keyed or not blank.delimited)):
                    skipped += 1
                else:
                    raise ValueError(
                        f"line {blank.line} is blank, which could be a missing value or mere "
                        "spacing: pass --blank-lines missing or --blank-lines skip"
                    )
            blanks.clear()
            yield (last := row)
    yield from (blank for blank in blanks if blank.delimited and is_point(blank))
    if last and width > 1 and (_TOTAL.match(last.cells[0]) or (keyed and not last.cells[0])):
        raise ValueError(f"line {last.line}, the last, looks like a total: remove it, or label it")
    if skipped:
        request.note(
            f"skipped {counted(skipped, 'blank or comment line')}; positions do not count them"
        )


def _labels(cells: list[str], lines: Any, kind: str, delimiter: str, mark: str | None) -> Any:
    """The first column as labels, or None if it is neither dates nor increasing numbers."""
    if kind == "date":
        for line, cell in zip(lines, cells, strict=True):
            if not is_date(cell) and not is_missing(cell):
                raise ValueError(
                    f"line {line}: {cell!r:.40} is not a date like the others in its column: "
                    "correct it, or remove the row if it is a total or a note"
                )
        return np.array(cells, dtype=object)
    numbers = to_numbers(cells, lines, delimiter, mark)
    if all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        numbers = np.array([int(cell) for cell in cells])
    known = numbers[~np.isnan(numbers)]
    return numbers if np.all(known[1:] > known[:-1]) else None


def read(data: bytes, request: Request) -> tuple[Column, str]:
    """The signal in a delimited file, and the name of its labels."""
    note = request.note
    encoding, raw = _encoding(data, note), io.BytesIO(data.replace(b"\r\r\n", b"\r\n"))
    text = io.TextIOWrapper(raw, encoding, errors="replace", newline=None)
    head = list(itertools.islice(text, HEAD))
    if head and head[0].strip().strip('"').lower().startswith("sep="):  # Excel's own hint
        head[0] = "\n"
    delimiter = find_delimiter(head, request.decimal, request.column is not None)
    layout = find_layout(list(rows_of(head, delimiter)))
    above = head[layout.first_line - 2] if layout.first_line > 1 else ""
    if above.startswith("# ") and not any(layout.names):  # as numpy.savetxt writes a header
        names = next(rows_of([above[2:]], delimiter)).cells
        layout = layout._replace(names=names) if len(names) == len(layout.names) else layout
    if layout.skipped:
        above = f"the header {layout.names[0]!r:.30}" if layout.names[0] else "the table"
        note(f"skipped {counted(layout.skipped, 'line')} of text above {above}")
    column = _signal_column(layout, request.column, len(head) < HEAD)
    keyed = column > 0 and layout.kinds[0] in ("number", "date")

    cells, keys, lines = list[str](), list[str](), array.array("q")
    rows = rows_of(itertools.chain(head, text), delimiter)
    for row in _data_rows(rows, layout, request, keyed):
        lines.append(row.line)
        cells.append(row.cells[column] if column < len(row.cells) else "")
        if keyed:
            keys.append(row.cells[0] if row.cells else "")
        if not len(lines) % 20_000:
            request.progress(0.7 * raw.tell() / len(data))
    values = to_numbers(cells, lines, delimiter, request.decimal)
    labels = _labels(keys, lines, layout.kinds[0], delimiter, request.decimal) if keyed else None
    if request.column is None and len(layout.names) > 1:
        if keyed and labels is None:
            raise _ambiguous(layout, [0, column])
        if column == 0 and np.all(np.diff(values) > 0):
            raise ValueError(
                "the only column of plain numbers is the first, which looks like an index: remove "
                "any units or currency signs from the signal, or pass --column 0"
            )
    if not any(layout.names) and (cells[0] == "0" or layout.kinds[0] == "text"):
        note(f"line {lines[0]} is read as data; remove it if it is a header")
    dates = to_dates(keys) if keyed and layout.kinds[0] == "date" else None
    return Column(values, labels, layout.names[column] or None, dates), layout.names[0]
