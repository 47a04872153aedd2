"""Excel workbooks, through openpyxl. A sheet's rows are read as those of a delimited file are.

calamine is faster, but ends the process on a sheet with a stray cell in a far corner.
"""

import collections
import contextlib
import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..._support.extras import require
from .limits import check_unpacked
from .request import Request
from .sheet import Sheet
from .text import delimited
from .text.blocks import HEAD
from .text.cells import is_number

MAGIC = b"PK\x03\x04"
#: No sheet has more.
MOST_ROWS = 1 << 20
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
Cells = Sequence[Any]


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    """A damaged workbook can raise nearly anything, and a sound one warns of its styles."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"the workbook or zip file is damaged ({error!s:.200}): save it again, or as CSV"
        ) from None


def _check_archive(file: Any) -> None:
    with _reading(), zipfile.ZipFile(file) as archive:
        members = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook.*\.xml", member.filename) for member in members):
        raise ValueError(
            "the input is a zip file but no .xlsx workbook: unpack it, or save it as CSV or .npy"
        )
    size = sum(member.file_size for member in members)
    check_unpacked(size, file.seek(0, io.SEEK_END), "save the sheet as CSV")


def _batches(sheet: Any) -> Iterator[list[Cells]]:
    sheet.reset_dimensions()  # which some programs write wrongly
    rows = sheet.iter_rows(values_only=True)
    for _ in range(0, MOST_ROWS + HEAD, HEAD):
        with _reading():
            batch = list(itertools.islice(rows, HEAD))
        if not batch:
            return
        yield batch
    raise ValueError(f"the sheet has more than Excel's {MOST_ROWS:,} rows: save it as CSV")


def _numbers_in(rows: Iterable[Cells]) -> int:
    """How many rows have a number."""
    return sum(any(c is not None and is_number(str(c).strip()) for c in row) for row in rows)


def _chosen(book: Any, request: Request) -> Any:
    """The sheet that was showing when the book was saved, or else the first, if it has a table."""
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not shown:
        raise ValueError("the workbook has no visible sheet: unhide one")
    shown.sort(key=lambda sheet: sheet is not book.active)
    counts = [_numbers_in(next(_batches(sheet), [])) for sheet in shown]
    tables = [
        sheet for sheet, count in zip(shown, counts, strict=True) if count >= min(10, max(counts))
    ]
    if sum(map(bool, counts)) > 1:
        request.note(
            f"sheet {tables[0].title!r} is read; "
            "for another, save the workbook with that one showing"
        )
    return tables[0]


def _refuse_bare_formulas(formulas: Any, values: list[Cells], request: Request) -> None:
    """A program that writes a formula seldom works it out."""
    with _reading():
        bare = [
            (line, k)
            for line, pair in enumerate(zip(next(_batches(formulas), []), values, strict=False), 1)
            for k, (formula, value) in enumerate(zip(*pair, strict=False))
            if value is None and formula is not None
        ]
    for k, count in collections.Counter(k for _, k in bare).items():
        if count > sum(k < len(row) and row[k] is not None for row in values):
            line = min(line for line, own in bare if own == k)
            message = (
                f"formulas from line {line} have no saved values: "
                "open the workbook in a spreadsheet, and save it"
            )
            if not request.columns:
                raise ValueError(f"{message}, or pass --column for another column")
            request.note(message)


class _Writer:
    """Cells as text. The first rows show the margin, and whether dates have times of day."""

    def __init__(self, head: list[Cells], mark: str | None) -> None:
        cells = [(k, cell) for row in head for k, cell in enumerate(row) if cell is not None]
        self.margin, self.mark = min((k for k, _ in cells), default=0), mark or "."
        self.timed = {
            k for k, cell in cells if isinstance(cell, datetime.datetime) and _is_timed(cell)
        }

    def _text(self, k: int, cell: Any) -> str:
        if isinstance(cell, float):  # 1.250 could be in thousands, but not 1.2500
            return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell)).replace(".", self.mark)
        if isinstance(cell, datetime.datetime) and not (k in self.timed or _is_timed(cell)):
            return str(cell.date())
        if isinstance(cell, datetime.timedelta):
            return self._text(k, cell.total_seconds())
        return "" if cell is None else " ".join(str(cell).splitlines())

    def lines(self, rows: Iterable[Cells]) -> str:
        writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
        for row in rows:
            cells = list(itertools.starmap(self._text, enumerate(row)))[self.margin :]
            writer.writerow(cells if any(cells) else [])
        return text.getvalue()


def _is_timed(moment: datetime.datetime) -> bool:
    return moment.time() != datetime.time()


def _merged(file: Any, sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By its first row, the column and last row of each cell that is merged downwards.

    openpyxl tells of these only if it holds the whole workbook in memory.
    """
    found = collections.defaultdict(list)
    with _reading(), zipfile.ZipFile(file) as archive:
        columns = require("openpyxl.utils", "excel", "an .xlsx workbook").column_index_from_string
        for letters, first, last in _MERGED.findall(archive.read(sheet._worksheet_path)):
            found[int(first)].append((columns(letters.decode()) - 1, int(last)))
    return found


def _texts(sheet: Any, merged: dict[int, Any], writer: _Writer, request: Request) -> Iterator[str]:
    """A merged cell, as pandas makes of a key, holds for each row that it spans."""
    line, held = 0, dict[int, tuple[Any, int]]()
    for batch in _batches(sheet):
        request.progress(f"row {line:,}")
        rows = list(map(list, batch))
        for row in rows:
            line += 1
            for k, (cell, last) in held.items():
                if line <= last and k < len(row):
                    row[k] = cell
            held |= {k: (row[k], last) for k, last in merged.get(line, ()) if k < len(row)}
        yield writer.lines(rows)
    yield ""


def read(source: Any, request: Request) -> Sheet:
    """From a file's path, or from its bytes in memory."""
    file = source if isinstance(source, io.BytesIO) else io.BytesIO(source.read_bytes())
    _check_archive(file)
    openpyxl = require("openpyxl", "excel", "an .xlsx workbook")
    with _reading():
        values, formulas = (
            openpyxl.load_workbook(file, read_only=True, data_only=saved, keep_links=False)
            for saved in (True, False)
        )
    sheet = _chosen(values, request)
    head = next(_batches(sheet), [])
    _refuse_bare_formulas(formulas[sheet.title], head, request)
    texts = _texts(sheet, _merged(file, sheet), _Writer(head, request.decimal), request)
    return delimited.read(texts, request._replace(delimiter="\t"))
