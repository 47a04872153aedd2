"""A folder of Parquet parts, as Spark, Dask, DuckDB, pandas and polars write it."""

import functools
import os
import re
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._results.display import counted
from .arrow import PARQUET, Field, library, parquet_fields, reading, sheet_of
from .request import Request
from .sheet import Sheet

#: Tables that keep such a log also keep the parts that they have replaced.
_LOGS = ("_delta_log", ".hoodie")


def _rank(path: Path) -> list[Any]:
    """part.2 comes before part.10."""
    pieces = re.split("([0-9]+)", str(path))
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]


def _fail(error: OSError) -> None:
    raise error


def _files(folder: Path) -> Iterator[Path]:
    """All but the markers and checksums, whose names begin with _ or a dot."""
    for parent, folders, names in os.walk(folder, onerror=_fail):
        if any(log in folders for log in _LOGS):
            raise ValueError(
                f"{parent} is a Delta or Hudi table, which may hold old parts: export it as Parquet"
            )
        folders[:] = [name for name in folders if name[0] not in "._" or "=" in name]
        yield from (Path(parent, name) for name in names if name[0] not in "._")


def _is_part(path: Path) -> bool:
    if path.suffix.lower() in (".parquet", ".parq", ".pq") or not path.is_file():
        return path.is_file()
    with open(path, "rb") as file:
        return file.read(4) == PARQUET


def _repeated(text: str | None, rows: int) -> Any:
    pyarrow = library()
    return pyarrow.chunked_array([pyarrow.repeat(pyarrow.scalar(text, "large_string"), rows)])


def _part(path: Path, folder: Path) -> tuple[dict[str, Field], int]:
    """Its columns, with one of text for each folder named as host=a; and its number of rows."""
    with reading(str(path)):
        fields, rows = parquet_fields(path)
    named = {field.name: field for field in fields}
    if len(named) < len(fields):
        raise ValueError(f"{path} has two columns of one name: rename one")
    for level in path.relative_to(folder).parts[:-1]:
        name, equals, text = map(urllib.parse.unquote, level.partition("="))
        if equals and name not in named:
            value = None if text == "__HIVE_DEFAULT_PARTITION__" else text
            load = functools.partial(_repeated, value, rows)
            named[name] = Field(name, library().large_string(), load)
    return named, rows


def _joined(name: str, parts: list[tuple[dict[str, Field], int]]) -> Field:
    """A column of all the parts, in a type that holds each. It is missing where a part lacks it."""
    pyarrow, present = library(), [fields[name] for fields, _ in parts if name in fields]
    try:
        schemas = [pyarrow.schema([(name, own)]) for own in {field.type for field in present}]
        kind = pyarrow.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pyarrow.ArrowException:
        kind = None  # which matters only if the column is wanted

    def load() -> Any:
        if kind is None:
            types = " and ".join(sorted({str(field.type) for field in present}))
            raise ValueError(f"the parts have column {name!r} as {types}: save them alike")
        chunks: list[Any] = []
        for fields, rows in parts:
            own = fields[name].load().cast(kind) if name in fields else None
            chunks += [pyarrow.nulls(rows, kind)] if own is None else own.chunks
        return pyarrow.chunked_array(chunks, kind)

    # Where the types conflict, a column that may be the signal is not to be passed over.
    return present[0]._replace(type=pyarrow.float64() if kind is None else kind, load=load)


def read(folder: Path, request: Request) -> Sheet:
    """The parts end to end, in the order of their names."""
    files = sorted(_files(folder), key=_rank)
    if not (paths := list(filter(_is_part, files))):
        raise ValueError(f"{folder} is a folder with no Parquet parts: name one file in it")
    if others := len(files) - len(paths):
        request.note(f"skipped {counted(others, 'file')} in the folder, as not Parquet")
    parts = [_part(path, folder) for path in paths]
    parts = [part for part in parts if part[1]] or parts
    names = dict.fromkeys(name for fields, _ in parts for name in fields)
    if uneven := [name for name in names if not all(name in fields for fields, _ in parts)]:
        request.note(f"some parts have no column {uneven[0]!r}, so it is missing in their rows")
    with reading(f"a part in {folder}"):
        return sheet_of([_joined(name, parts) for name in names], request)
