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
from collections.abc import Iterator, Sequence
from typing import Any

from ..._support.extras import require
from .limits import check_unpacked
from .request import Request, folded
from .sheet import Sheet
from .text import delimited
from .text.blocks import HEAD
from .text.cells import is_number
from .workbook import UNSAVED, mended

MAGIC = b"PK\x03\x04"
#: No sheet has more.
MOST_ROWS = 1 << 20
#: A duration of more days is a moment, of which a format such as mm:ss.0 hides the day.
LONGEST_DURATION = 10_000
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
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


def _opened(file: Any) -> tuple[Any, io.BytesIO]:
    """The workbook, and the archive that it is read from."""
    with _reading(), zipfile.ZipFile(file) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if not (books := [name for name in sizes if re.fullmatch(r"xl/workbook.*\.xml", name)]):
        raise ValueError(
            "the input is a zip file but no .xlsx workbook: unpack it, or save it as CSV or .npy"
        )
    check_unpacked(sum(sizes.values()), file.seek(0, io.SEEK_END), "save the sheet as CSV")
    openpyxl = require("openpyxl", "excel", "an .xlsx workbook")
    with _reading():
        file = mended(file, books[0])
        return openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False), file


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


def _is_number(cell: Any) -> bool:
    """Whether it is one, or may be read as one."""
    return isinstance(cell, bool) or cell == UNSAVED or is_number(str(cell).strip())


def _chosen(book: Any, request: Request) -> Any:
    """The sheet that was showing when the book was saved, or else the first, if it has a table."""
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not shown:
        raise ValueError("the workbook has no visible sheet: unhide one")
    shown.sort(key=lambda sheet: sheet is not book.active)
    heads = (next(_batches(sheet), []) for sheet in shown)
    counts = [sum(any(map(_is_number, row)) for row in head) for head in heads]
    tables = [
        sheet for sheet, count in zip(shown, counts, strict=True) if count >= min(10, max(counts))
    ]
    if sum(map(bool, counts)) > 1:
        request.note(
            f"sheet {tables[0].title!r} is read; "
            "for another, save the workbook with that one showing"
        )
    return tables[0]


def _named(columns: list[Cells], names: list[str]) -> set[int]:
    """Those that have one of these names in a cell."""
    wanted = set(map(folded, names))
    texts = ({folded(cell) for cell in own if isinstance(cell, str)} for own in columns)
    return {k for k, own in enumerate(texts) if own & wanted}


def _table_in(columns: list[Cells], request: Request) -> range:
    """The columns that are well filled or named, and their neighbours that have a heading."""
    counts = [len(own) - own.count(None) for own in columns]
    most = max(counts, default=0)
    full = [k for k, count in enumerate(counts) if 2 * count > most]
    if not full:
        return range(0)
    rows = zip(*columns, strict=True)
    header = next((row for row in rows if 2 * sum(row[k] is None for k in full) < len(full)), ())
    headed = {k for k, cell in enumerate(header) if cell is not None}
    kept = {*full, *_named(columns, request.names)}
    kept |= {k for k in headed if sum(map(_is_number, columns[k])) > 1 + most / 10}
    first, last = min(kept), max(kept)
    while first - 1 in headed:
        first -= 1
    while last + 1 in headed:
        last += 1
    return range(first, last + 1)


class _Writer:
    """Cells as text. The first rows show where the table is, and what its columns hold."""

    def __init__(self, head: list[Cells], epoch: datetime.datetime, request: Request) -> None:
        columns: list[Cells] = list(itertools.zip_longest(*head))
        self.table, self.epoch, self.request = _table_in(columns, request), epoch, request
        columns = columns[self.table.start : self.table.stop]
        self.timed = {k for k, own in enumerate(columns) if any(map(_is_timed, own))}
        #: Where TRUE is a word, and not 1: in keys, and wherever another column is the signal.
        self.words = _named(columns, request.by) | {int(k) for k in request.by if k.isdecimal()}
        kinds = [set(map(type, own)) for own in columns]
        if not request.columns and (
            any(int in own for own in kinds[1:]) or float in set().union(*kinds)
        ):
            self.words = set(range(len(columns)))
        self.unsaved: dict[int, int] = {}  #: the first line of such a formula, in each column

    def _text(self, k: int, cell: Any) -> str:
        if isinstance(cell, float):  # 1.250 could be in thousands, but not 1.2500
            text = re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
            return text.replace(".", self.request.decimal or ".")
        if isinstance(cell, datetime.datetime) and not (k in self.timed or _is_timed(cell)):
            return str(cell.date())
        if isinstance(cell, datetime.timedelta):
            is_moment = cell.days > LONGEST_DURATION
            return str(self.epoch + cell) if is_moment else self._text(k, cell.total_seconds())
        if isinstance(cell, bool) and k not in self.words:
            return str(int(cell))
        return "" if cell is None else " ".join(str(cell).strip().splitlines())

    def cells(self, line: int, row: list[Any]) -> list[str]:
        """Those of the table, or none if the row is blank there."""
        own = row[self.table.start : self.table.stop]
        if len(row) - row.count(None) > len(own) - own.count(None):
            self.request.note("skipped the cells beside the table")
        while UNSAVED in own:
            self.unsaved.setdefault(k := own.index(UNSAVED), line)
            own[k] = 0
        return list(map(self._text, itertools.count(), own)) if own.count(None) < len(own) else []


def _is_timed(cell: Any) -> bool:
    return isinstance(cell, datetime.datetime) and cell.time() != datetime.time()


def _merged(file: Any, sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By its first row, the column and last row of each cell that is merged.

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
        out = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
        for row in map(list, batch):
            line += 1
            row += [None] * (writer.table.stop - len(row))
            for k, (cell, last) in held.items():
                if line <= last and k < len(row):
                    row[k] = cell
            held |= {k: (row[k], last) for k, last in merged.get(line, ()) if k < len(row)}
            out.writerow(writer.cells(line, row))
        yield text.getvalue()
    yield ""


def _unsaved(line: int) -> str:
    return (
        f"formulas from line {line} have no saved values: "
        "open the workbook in a spreadsheet, work them out, and save it"
    )


def read(source: Any, request: Request) -> Sheet:
    """From a file's path, or from its bytes in memory."""
    is_held = isinstance(source, io.BytesIO)
    book, file = _opened(source if is_held else io.BytesIO(source.read_bytes()))
    sheet = _chosen(book, request)
    writer = _Writer(next(_batches(sheet), []), book.epoch, request)
    texts, unsaved = _texts(sheet, _merged(file, sheet), writer, request), writer.unsaved
    try:
        found = delimited.read(texts, request._replace(delimiter="\t"))
    except ValueError as error:
        if unsaved:
            raise ValueError(f"{_unsaved(min(unsaved.values()))}; as it is, {error}") from None
        raise
    for k, line in unsaved.items():
        if k in (*found.roles.numeric, *found.roles.by, found.roles.label, found.roles.clock):
            raise ValueError(_unsaved(line))
        request.note(_unsaved(line))
    return found
