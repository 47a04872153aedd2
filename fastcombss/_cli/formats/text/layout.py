"""The shape of a delimited file, judged from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...._results.display import counted
from ..request import Request
from .cells import is_date, is_missing, is_number, trimmed

#: In order of preference. NONE stands for one column.
DELIMITERS, NONE = ("\t", ";", "|", ",", " "), "\x1f"
#: A spreadsheet's error values and overflow marks are cells, and "#" can name a column.
_NO_COMMENT = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+\s*$|[,;\t])")
_COMMA_DECIMAL = re.compile(r"[+\u2212-]?\d[\d.]*,\d+(?:[eE][+-]?\d+)?")


class Row(NamedTuple):
    """One record, without the empty cells at its end."""

    line: int
    cells: list[str]
    delimited: bool  #: it is not an empty line, though all its cells may be empty


class Layout(NamedTuple):
    """Where the data begin and what each column holds."""

    first_line: int
    names: list[str]  #: "" where there is none
    kinds: list[str]  #: "number", "date", "text" or "empty"
    skipped: int  #: lines of text above the header
    delimiter: str = NONE


def _tidied(line: str, delimiter: str) -> str:
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    if line[:1] == "#" and not _NO_COMMENT.match(line):
        return "#\n"
    return line + "\n" if line.strip(" ") else "\n"


def rows_of(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """The records in some lines, numbered from ``first``. A comment's only cell is "#"."""
    lines = (_tidied(line, delimiter) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        for record in reader:
            cells = [trimmed(cell) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if first + reader.line_num > line + 1 and any(
                delimiter in c.partition("\n")[2] for c in record
            ):
                raise csv.Error("a quoted cell swallows the rows after it")
            yield Row(line, cells, len(record) > 1 or record == [""])
            line = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; is a quotation mark left open?") from None


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _filled(rows: Iterable[Row]) -> list[Row]:
    """The rows that are neither empty nor comments."""
    return [row for row in rows if row.cells and row.cells != ["#"]]


def _commas_are_decimal(lines: Sequence[str], mark: str | None, column_given: bool) -> bool:
    """Tell one column of "1,5" from two columns of whole numbers, or ask."""
    data = [line for line in lines if is_number(line) or is_missing(line.strip('"'))]
    split = [line for line in data if "," in line]
    start = lines.index(data[0]) if data else 0
    if mark == "." or not split or len(data) < 0.9 * (len(lines) - start):
        return False
    if not all(map(_COMMA_DECIMAL.fullmatch, split)):
        return False
    if mark == "," or (start and "," in lines[start - 1]):
        return mark == ","
    return _wholes_are_data(data, split[0], start > 0, column_given)


def _wholes_are_data(data: list[str], example: str, headed: bool, column_given: bool) -> bool:
    """Whether what comes before the commas is a number's whole part, rather than a column."""
    firsts = [line.partition(",")[0] for line in data]
    if any("." in first and not re.fullmatch(r"-?\d{1,3}(\.\d{3})+", first) for first in firsts):
        return False
    counting = all(f.isdigit() for f in firsts) and sorted(set(firsts), key=int) == firsts
    if headed and not counting:
        return True
    if not headed and (counting or column_given):
        return False
    raise ValueError(
        f"{example!r:.30} could be one number with a decimal comma, or two columns: "
        "pass --decimal comma or --decimal point"
    )


def _splits(delimiter: str, head: Sequence[str], lines: Sequence[str]) -> bool:
    """Whether most lines fall into cells, one of them a number or a date."""
    if delimiter != " " and not any(delimiter in line for line in head):
        return False
    rows = _filled(rows_of(head, delimiter))
    split = sum(row.delimited and any(map(_is_value, row.cells)) for row in rows)
    if delimiter == " ":
        return split > sum(is_date(line) or (" " not in line and is_number(line)) for line in lines)
    return split > sum(not row.delimited and _is_value(row.cells[0]) for row in rows)


def _find_delimiter(head: Sequence[str], mark: str | None, column_given: bool) -> str:
    """The first delimiter that splits the lines."""
    lines = [line.strip() for line in head if line.strip() and not line.startswith("#")]
    for delimiter in DELIMITERS:
        if delimiter == "," and _commas_are_decimal(lines, mark, column_given):
            return NONE
        if _splits(delimiter, head, lines):
            return delimiter
    return NONE


def _kind(cells: Sequence[str]) -> str:
    kinds = Counter(
        "number" if is_number(cell) else "date" if is_date(cell) else "text"
        for cell in cells
        if not is_missing(cell)
    )
    kind = max(("number", "date"), key=kinds.__getitem__)
    return "empty" if not kinds else kind if 3 * kinds[kind] >= kinds.total() else "text"


def _fits(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether a row has nothing but what its columns hold."""
    tests = {"number": is_number, "date": is_date}
    pairs = [(cell, tests[kind]) for cell, kind in zip(cells, kinds, strict=False) if kind in tests]
    return bool(pairs) and all(is_missing(cell) or test(cell) for cell, test in pairs)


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
    kinds = list(map(_kind, columns))
    words = sum(not is_number(cell) and not is_missing(cell) for cell in columns[0])
    if kinds[0] == "number" in kinds[1:] and 5 * words > max(len(body), 5):
        kinds[0] = "text"
    named = {_key_column(rows, key.strip().casefold(), width) for key in keys}
    return ["text" if k in named else kind for k, kind in enumerate(kinds)]


def _key_column(rows: Sequence[Row], key: str, width: int) -> int:
    """The column with this number, or with this name in some row; or else ``width``."""
    if key.isdecimal() and int(key) < width:
        return int(key)
    folded = ([cell.casefold() for cell in row.cells] for row in rows)
    return next((cells.index(key) for cells in folded if key in cells), width)


def _find_data(rows: Sequence[Row], keys: list[str]) -> tuple[int, list[str]]:
    """The first row of data, and the kind of each column."""
    filled = [row.cells for row in rows if any(map(_is_value, row.cells))]
    if not filled:
        raise ValueError("found no numbers: the input must be a table with a column of them")
    widths = Counter(map(len, filled))
    width = max(w for w, count in widths.items() if 10 * count >= max(widths.values()))
    kinds = _kinds(rows, filled[len(filled) // 10 :], width, keys)
    start = next((i for i, row in enumerate(rows) if _fits(row.cells, kinds)), None)
    if start is None:
        raise ValueError(f"line {rows[0].line}: found no row with a number in each numeric column")
    # pandas names unnamed columns 0, 1, ... beside an unnamed index.
    if rows[start].cells == ["", *map(str, range(width - 1))] and start + 1 < len(rows):
        start += 1
    return start, kinds


def _check_header(rows: Sequence[Row], start: int, kinds: list[str]) -> None:
    """Refuse a row above the data that could be a spoilt row of them."""
    header, width = rows[start - 1], len(kinds)
    under_text = start > 1 and rows[start - 2].line == header.line - 1
    spoilt = width == 1 and under_text and re.search(r"^#|\d[.,\uff0e]\d", header.cells[0])
    spoilt = spoilt or (width == 1 and re.fullmatch(r"[\W\d]*\d[\W\d]*", header.cells[0]))
    if width == 1 and rows[start].cells == ["-"]:
        raise ValueError(
            f"line {rows[start].line}: '-' could be a unit or a missing value: "
            "remove it, or write NA"
        )
    below = [row.cells for row in rows[start:]]
    is_data = len(header.cells) == width and _belongs_below(header.cells, below, kinds)
    if spoilt or is_data or (width > 1 and _is_value(header.cells[0])):
        raise ValueError(
            f"line {header.line}: {' '.join(header.cells)!r:.60} is neither a header nor a row "
            "of numbers: correct it, or write NA for a missing value"
        )


def _find_table(head: Sequence[Row], keys: list[str]) -> Layout:
    """Find the first row of data, and the header above it."""
    rows = _filled(head)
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


def find_layout(head: list[str], request: Request) -> Layout:
    """From the first lines of a file."""
    if head[0].strip().strip('"').lower().startswith("sep="):  # Excel's own hint
        head = ["", *head[1:]]
    named = bool(request.columns or request.by or request.time)
    delimiter = _find_delimiter(head, request.decimal, named)
    layout = _find_table(list(rows_of(head, delimiter)), request.by)._replace(delimiter=delimiter)
    above = head[layout.first_line - 2] if layout.first_line > 1 else ""
    if above.startswith("# ") and not any(layout.names):  # as numpy.savetxt writes a header
        names = next(rows_of([above[2:]], delimiter)).cells
        layout = layout._replace(names=names) if len(names) == len(layout.names) else layout
    if layout.skipped:
        above = f"the header {layout.names[0]!r:.30}" if layout.names[0] else "the table"
        request.note(f"skipped {counted(layout.skipped, 'line')} of text above {above}")
    return layout
