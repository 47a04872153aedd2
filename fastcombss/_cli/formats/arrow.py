"""Parquet and Feather, through pyarrow. Only the wanted columns are read."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input.adapters import as_column
from ..._support.extras import require
from .request import Request, find_roles
from .sheet import Chronology, Keys, Labels, Sheet, numbered
from .text.blocks import HEAD
from .text.cells import is_date
from .text.spelled_dates import Dates

PARQUET, FEATHER = (b"PAR1",), (b"ARROW1", b"FEA1")
#: Rows of text that are converted at a time.
STEP = 1 << 16
#: Gives a column by its number.
Loader = Callable[[int], Any]


def _open(source: Any, is_parquet: bool) -> tuple[Any, Loader]:
    if is_parquet:
        file = require("pyarrow.parquet", "parquet", "a Parquet file").ParquetFile(source)
        return file.schema_arrow, lambda k: file.read([file.schema_arrow.names[k]]).column(0)
    table = require("pyarrow.feather", "parquet", "a Feather file").read_table(source)
    return table.schema, table.column


def _plain(column: Any) -> Any:
    return column.cast(column.type.value_type) if hasattr(column.type, "index_type") else column


def _kind(field: Any, column: Callable[[], Any]) -> str:
    name = str(
        getattr(field.type, "value_type", "") if hasattr(field.type, "index_type") else field.type
    )
    if name.startswith(("timestamp", "date")):
        return "date"
    if name.startswith(("int", "uint", "float", "double", "halffloat", "decimal")):
        return "index" if field.name.startswith("__index_level_") else "number"
    if not name.startswith(("string", "large_string")):
        return "other"
    texts = [text.strip() for text in column()[:HEAD].to_pylist() if text]
    return "date" if texts and 3 * sum(map(is_date, texts)) >= len(texts) else "text"


def _texts(column: Any) -> list[str]:
    return ["" if item is None else str(item) for item in column.to_pylist()]


def _labelled(column: Any, kind: str) -> tuple[Any, Chronology]:
    if kind in ("number", "index"):
        numbers = as_column(column, "--time").values
        return numbered(
            numbers.astype(float).filled(np.nan)
            if np.ma.is_masked(numbers)
            else np.asarray(numbers)
        )
    times = Chronology({}, "it holds neither dates nor numbers")
    if kind == "date" and "string" in str(column.type):
        dates = Dates("row")
        for start in range(0, len(column), STEP):
            cells = np.array([text.encode() for text in _texts(column[start : start + STEP])], "S")
            dates.add(cells, range(start, start + STEP))
        return dates.finish()
    if kind == "date":
        times = numbered(stamps := column.to_numpy())[1]
        whole_days = np.all((stamps == stamps.astype("M8[D]")) | np.isnat(stamps))
        column = (
            column.cast("date32") if whole_days and not getattr(column.type, "tz", None) else column
        )
    return Labels(lambda rows: _texts(column.take(rows)), range(len(column))), times


def _sheet(schema: Any, load: Loader, request: Request) -> Sheet:
    @functools.cache
    def column(k: int) -> Any:
        request.progress(f"column {schema.names[k]!r}")
        return _plain(load(k))

    names = list(schema.names)
    kinds = [_kind(field, lambda k=k: column(k)) for k, field in enumerate(schema)]  # type: ignore[misc]
    roles = find_roles(names, kinds, request, lambda k: _texts(column(k)[:HEAD]))
    values = [as_column(column(k), f"column {names[k]!r}").values for k in roles.values]
    keys = [Keys() for _ in roles.by]
    for own, k in zip(keys, roles.by, strict=True):
        for chunk in column(k).chunks:
            coded = chunk.dictionary_encode(null_encoding="encode")
            own.add(_texts(coded.dictionary), coded.indices.to_numpy())
    if roles.label is None:
        return Sheet(names, roles, values, keys, None, Chronology({}))
    return Sheet(names, roles, values, keys, *_labelled(column(roles.label), kinds[roles.label]))


def read(source: Any, start: bytes, request: Request) -> Sheet:
    """From a file name or a stream that can seek, which begins with ``start``."""
    what = "Parquet" if start.startswith(PARQUET) else "Feather"
    pyarrow = require("pyarrow", "parquet", f"a {what} file")
    try:
        return _sheet(*_open(source, what == "Parquet"), request)
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"the {what} file cannot be read ({error}): save it again") from None
