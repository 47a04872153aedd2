"""Parquet and Feather, through pyarrow. Only the wanted columns are read."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._input.adapters import UNNAMED, as_column
from ..._support.extras import require
from .limits import check_unpacked
from .request import Request
from .roles import find_roles
from .sheet import Chronology, Keys, Labels, Sheet, numbered
from .text.blocks import HEAD
from .text.cells import LONGEST_CELL, kind_of, too_long
from .text.columns import padded, with_clock
from .text.spelled_dates import Dates

PARQUET = b"PAR1"
#: Feather's second version may be compressed, and its first never is.
PACKED_FEATHER = b"ARROW1"
MAGIC = (PARQUET, PACKED_FEATHER, b"FEA1")
#: Rows of text that are converted at a time.
STEP = 1 << 16
#: These formats may unpack to so many times as much as text may, at 8 bytes a row.
QUICKER = 20
_NUMBERS = ("int", "uint", "float", "double", "halffloat", "decimal", "bool", "duration")


class Field(NamedTuple):
    """A column that is yet to be read."""

    name: str
    type: Any
    load: Callable[[], Any]
    is_index: bool = False  #: of a pandas frame
    period: str | None = None  #: the pandas type, if the numbers count periods


def library() -> Any:
    """pyarrow."""
    return require("pyarrow", "parquet", "a Parquet or Feather file")


@contextlib.contextmanager
def reading(what: str) -> Iterator[None]:
    """Give pyarrow's errors, and those of damaged metadata, a cause and a remedy."""
    errors = library().ArrowException, OSError, LookupError, UnicodeError, OverflowError
    try:
        yield
    except MemoryError:
        raise
    except errors as error:
        raise ValueError(f"{what} cannot be read ({error}): save it again") from None


def _plain_type(kind: Any) -> Any:
    kind = getattr(kind, "storage_type", kind)
    kind = kind.value_type if hasattr(kind, "index_type") else kind
    return library().large_string() if "string" in str(kind).partition("<")[0] else kind


def _plain(chunk: Any) -> Any:
    """Without a dictionary, an extension or a view, which few of pyarrow's functions take."""
    chunk = getattr(chunk, "storage", chunk)
    if hasattr(chunk, "dictionary"):
        return _plain(chunk.dictionary).take(chunk.indices)
    try:
        return chunk.cast(_plain_type(chunk.type))
    except NotImplementedError:
        return library().array(chunk.to_pylist(), _plain_type(chunk.type))


def _checked(column: Any) -> Any:
    column.validate(full=True)  # or damaged offsets would be followed
    return library().chunked_array(list(map(_plain, column.chunks)), _plain_type(column.type))


def _pandas_notes(schema: Any) -> tuple[list[Any], dict[str, str]]:
    """What pandas wrote of its index, and the type of each column."""
    with contextlib.suppress(ValueError, LookupError, TypeError):
        notes = schema.pandas_metadata
        types = {own["field_name"]: str(own["numpy_type"]) for own in notes["columns"]}
        return list(notes["index_columns"]), types
    return [], {}


def _fields(schema: Any, rows: int, load: Callable[[int], Any]) -> list[Field]:
    index, types = _pandas_notes(schema)
    fields = [
        Field(
            own.name,
            _plain_type(own.type),
            functools.partial(lambda k: _checked(load(k)), k),
            own.name in index or own.name.startswith(UNNAMED),
            types[own.name] if types.get(own.name, "").startswith("period[") else None,
        )
        for k, own in enumerate(schema)
    ]
    for own in index:  # a RangeIndex is only described, and a table cut from its frame outlives it
        if isinstance(own, dict) and own.get("name") is not None:
            steps = own["start"], own["stop"], own["step"]
            if len(range(*steps)) == rows:
                column = library().chunked_array([np.arange(*steps)])
                fields.append(Field(str(own["name"]), column.type, column.slice, True))
    return fields


def _check_rows(rows: int, source: Any) -> None:
    size = source.stat().st_size if isinstance(source, Path) else len(source.getbuffer())
    check_unpacked(8 * rows, size, "save the signal as a .npy file", QUICKER)


def parquet_fields(source: Any) -> tuple[list[Field], int]:
    """The columns of a file, and its number of rows. It is open only while it is read."""
    parquet = require("pyarrow.parquet", "parquet", "a Parquet file")
    with parquet.ParquetFile(source) as file:
        schema, metadata = file.schema_arrow, file.metadata
    _check_rows(metadata.num_rows, source)

    def load(k: int) -> Any:
        name = schema.field(k).name
        with parquet.ParquetFile(source, metadata=metadata) as file:
            table = file.read([name])
        return table.column(table.schema.get_all_field_indices(name)[schema.names[:k].count(name)])

    return _fields(schema, metadata.num_rows, load), metadata.num_rows


def _feather_fields(source: Any, magic: bytes) -> list[Field]:
    feather = require("pyarrow.feather", "parquet", "a Feather file")
    if magic != PACKED_FEATHER:
        table = feather.read_table(source)
        return _fields(table.schema, table.num_rows, table.column)
    kind = require("pyarrow.dataset", "parquet", "a Feather file").IpcFileFormat()
    # Arrow's threads must not be left holding a file of Python's when the command ends.
    arrow, is_path = library(), isinstance(source, Path)
    with arrow.OSFile(str(source)) if is_path else arrow.BufferReader(source.getvalue()) as file:
        outline = kind.make_fragment(file)
        schema, rows = outline.physical_schema, outline.count_rows()
    _check_rows(rows, source)
    return _fields(schema, rows, lambda k: feather.read_table(source, [k]).column(0))


def _texts(column: Any) -> list[str]:
    return ["" if item is None else str(item) for item in column.to_pylist()]


def _kind(field: Field, head: Callable[[], list[str]]) -> str:
    name = str(field.type)
    if field.period or name.startswith(("timestamp", "date")):
        return "date"
    if name.startswith("duration") and field.is_index:
        return "date"
    if name.startswith(_NUMBERS):  # an unnamed index of integers may be left over from filtering
        return "other" if field.name.startswith(UNNAMED) and "int" in name else "number"
    if name != "large_string":
        return "date" if name.startswith("time") else "other"
    return "date" if kind_of(text.strip() for text in head()) == "date" else "text"


def _numbers(column: Any, name: str) -> Any:
    column = column.cast("int8") if str(column.type) == "bool" else column
    return as_column(column, f"column {name!r}").values


def _values(column: Any, name: str, request: Request) -> Any:
    if str(column.type).startswith("duration"):
        request.note(f"the durations in column {name!r} are read as seconds")
        return column.to_numpy() / np.timedelta64(1, "s")
    return _numbers(column, name)


def _spelled(*columns: Any) -> tuple[Labels, Chronology]:
    """From dates as text, or from days and their times of day."""
    dates = Dates("row")
    for start in range(0, len(columns[0]), STEP):
        cells = [[text.encode() for text in _texts(own[start : start + STEP])] for own in columns]
        if max(map(len, cells[0])) > LONGEST_CELL:
            raise too_long("the column of dates")
        for (days, *clocks), rows in padded(cells, range(start, start + len(cells[0]))):
            dates.add(days, rows, *clocks)
    return dates.finish()


def _periods(column: Any, kind: str) -> tuple[Labels, Chronology]:
    pandas = require("pandas", "pandas", "a column of periods")
    ordinals = column.fill_null(np.iinfo(np.int64).min).to_numpy()
    periods = pandas.arrays.PeriodArray(ordinals, dtype=pandas.api.types.pandas_dtype(kind))
    labels = Labels(lambda rows: map(str, periods[rows]), range(len(column)))
    return labels, Chronology({"": np.asarray(periods.to_timestamp())})


def _without_midnights(column: Any) -> Any:
    """Timestamps that are all whole days as dates, and any other column as it is."""
    if getattr(column.type, "tz", "no timestamp") is not None:
        return column
    stamps = column.to_numpy()
    are_days = np.all((stamps == stamps.astype("M8[D]")) | np.isnat(stamps))
    return column.cast("date32") if are_days else column


def _labelled(field: Field, column: Any, kind: str) -> tuple[Any, Chronology]:
    name, times = str(column.type), Chronology({}, "it holds text")
    if field.period:
        return _periods(column, field.period)
    if name.startswith(("timestamp", "date", "duration")):
        times = Chronology({"": column.to_numpy()}, is_local=not getattr(column.type, "tz", None))
        column = _without_midnights(column)
    elif name.startswith(_NUMBERS):
        return numbered(_numbers(column, field.name))
    elif kind == "date":
        return _spelled(column)

    def fetch(rows: Any) -> list[str]:
        with reading(f"column {field.name!r}"):
            return _texts(column.take(rows))

    return Labels(fetch, range(len(column))), times


def _keys(field: Field, column: Any) -> Keys:
    keys = Keys()
    if column.type.num_fields:
        raise ValueError(f"column {field.name!r} holds lists or records: pass another as --by")
    for chunk in column.chunks:
        coded = chunk.dictionary_encode(null_encoding="encode")
        distinct: Any = _texts(coded.dictionary)
        if field.period:
            distinct = _periods(coded.dictionary, field.period)[0][np.arange(len(distinct))]
        keys.add(distinct, coded.indices.to_numpy())
    return keys


def sheet_of(fields: list[Field], request: Request) -> Sheet:
    """The wanted ones among some columns."""

    @functools.cache
    def column(k: int) -> Any:
        request.progress(f"column {fields[k].name!r}")
        return fields[k].load()

    def head(k: int) -> list[str]:
        own = _without_midnights(column(k)[:HEAD])
        return _texts(own.cast("int64") if str(own.type).startswith("duration") else own)

    names = [field.name for field in fields]
    kinds = [_kind(field, functools.partial(head, k)) for k, field in enumerate(fields)]
    index = [k for k, field in enumerate(fields) if field.is_index and kinds[k] != "other"]
    roles = with_clock(find_roles(names, kinds, request, head, index), names, kinds, head)
    values = [_values(column(k), names[k], request) for k in roles.numeric]
    keys = [_keys(fields[k], column(k)) for k in roles.by]
    if len({len(column(k)) for k in (*roles.numeric, *roles.by, roles.label) if k is not None}) > 1:
        raise OSError("its columns differ in length")
    if (k := roles.label) is None:
        return Sheet(names, roles, values, keys, None, Chronology({}))
    if roles.clock is not None:
        days = _without_midnights(column(k))
        return Sheet(names, roles, values, keys, *_spelled(days, column(roles.clock)))
    return Sheet(names, roles, values, keys, *_labelled(fields[k], column(k), kinds[k]))


def read(source: Any, request: Request) -> Sheet:
    """From a file's path, or from its bytes in memory."""
    with open(source, "rb") if isinstance(source, Path) else contextlib.nullcontext(source) as file:
        magic = file.read(len(PACKED_FEATHER))
    is_parquet = magic.startswith(PARQUET)
    with reading(f"the {'Parquet' if is_parquet else 'Feather'} file"):
        return sheet_of(
            parquet_fields(source)[0] if is_parquet else _feather_fields(source, magic), request
        )
