"""A folder of Parquet parts, as Spark, Dask, DuckDB, pandas and polars write it."""

import decimal
import functools
import itertools
import re
import stat
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._results.display import counted
from .arrow import PARQUET, Field, library, parquet_fields, reading, sheet_of
from .request import Request, folded
from .sheet import Sheet
from .stamps import are_stamps, names_time

#: Tables that keep such a log also keep the parts that they have replaced, or never committed.
_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi", "_spark_metadata": "Spark Streaming"}
_LOGS["metadata/*.metadata.json*"] = "Iceberg"
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_RANDOM = re.compile(r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")
Part = tuple[dict[str, Field], int]


def _level(folder: str) -> tuple[str, str | None]:
    """The column and the value in a name such as host=a. The column is "" in any other."""
    name, equals, text = map(urllib.parse.unquote, folder.partition("="))
    return name * len(equals), None if text == "__HIVE_DEFAULT_PARTITION__" else text


def _rank(path: Path) -> list[Any]:
    """part.2 comes before part.10, and x=-7.75 before x=-7.5."""
    name, text = _level(path.name)
    if _NUMBER.fullmatch(text or ""):
        return [f"{name}=", decimal.Decimal(text or "")]
    pieces = re.split("([0-9]+)", path.name)
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]


def _refuse_table(folder: Path) -> None:
    for log, kind in _LOGS.items():
        if any(folder.glob(log)):
            raise ValueError(
                f"{folder} is a table of {kind}, which may hold old parts: export it as Parquet"
            )


def _files(folder: Path, seen: list[Path], request: Request) -> Iterator[Path]:
    """In order, all but the markers and checksums. ``seen`` are the trees that are being read."""
    _refuse_table(folder)
    for path in sorted(folder.iterdir(), key=_rank):
        if path.name[0] in "._" and not ("=" in path.name and path.is_dir()):
            continue
        if not stat.S_ISDIR(path.stat().st_mode):  # a broken link is an error
            yield path
        elif path.is_symlink() and any(map(path.resolve().is_relative_to, seen)):
            request.note(f"skipped the link {path}, as its parts are read under another name")
        else:
            seen += [path.resolve()] * path.is_symlink()
            yield from _files(path, seen, request)


def _is_part(path: Path) -> bool:
    if path.suffix.lower() in (".parquet", ".parq", ".pq") or not path.is_file():
        return path.is_file()
    with open(path, "rb") as file:
        return file.read(4) == PARQUET


def _repeated(value: Any, kind: Any, rows: int) -> Any:
    pyarrow = library()
    return pyarrow.chunked_array([pyarrow.repeat(pyarrow.scalar(value, kind), rows)])


def _part(path: Path) -> Part:
    """Its columns, and its number of rows."""
    with reading(str(path)):
        fields, rows = parquet_fields(path)
    if len(named := {field.name: field for field in fields}) < len(fields):
        raise ValueError(f"{path} has two columns of one name: rename one")
    return named, rows


def _level_values(name: str, texts: list[Any], rows: int, request: Request) -> list[Any]:
    """Numbers if they are asked for, are dates, or tell all rows apart. Keys stay text."""
    known = [text for text in texts if text is not None]
    if folded(name) in map(folded, request.by) or not all(map(_NUMBER.fullmatch, known)):
        return texts
    is_asked = folded(name) in map(folded, request.names)
    is_dated = names_time(name) and are_stamps(np.array(known, float))
    if not (is_asked or is_dated or len(set(known)) == rows):
        return texts
    kind = int if all(re.fullmatch(r"[+-]?\d{1,18}", text) for text in known) else float
    return [text and kind(text) for text in texts]


def _add_levels(parts: list[Part], levels: list[dict[str, Any]], request: Request) -> None:
    """A column for each kind of folder that is named as host=a."""
    for name in filter(None, dict.fromkeys(itertools.chain(*levels))):
        texts, total = [own.get(name) for own in levels], sum(rows for _, rows in parts)
        values = _level_values(name, texts, total, request)
        kind = library().large_string() if values is texts else library().array(values).type
        for (fields, rows), value in zip(parts, values, strict=True):
            load = functools.partial(_repeated, value, kind, rows)
            fields.setdefault(name, Field(name, kind, load, is_index=values is not texts))


def _joined(name: str, parts: list[Part]) -> Field:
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


def _paths(folder: Path, request: Request) -> list[Path]:
    """Those of the parts."""
    inner = root = folder.resolve()
    while "=" in inner.name or inner.name == "data":
        _refuse_table(inner := inner.parent)
    files = list(_files(folder, [root], request))
    if not (paths := list(filter(_is_part, files))):
        raise ValueError(f"{folder} is a folder with no Parquet parts: name one file in it")
    if others := len(files) - len(paths):
        request.note(f"skipped {counted(others, 'file')} in the folder, as not Parquet")
    return paths


def _have_no_order(paths: list[Path]) -> bool:
    """Whether any parts that lie side by side were named at random."""
    draws = {(path.parent, own) for path in paths for own in _RANDOM.findall(path.name)[:1]}
    return len(draws) > len(dict(draws))


def read(folder: Path, request: Request) -> Sheet:
    """The parts end to end, in the order of their names."""
    parts = list(map(_part, paths := _paths(folder, request)))
    levels = [dict(map(_level, path.relative_to(folder).parts[:-1])) for path in paths]
    _add_levels(parts, levels, request)
    parts = [part for part in parts if part[1]] or parts
    names = dict.fromkeys(name for fields, _ in parts for name in fields)
    if uneven := [name for name in names if not all(name in fields for fields, _ in parts)]:
        request.note(f"some parts have no column {uneven[0]!r}, so it is missing in their rows")
    with reading(f"a part in {folder}"):
        sheet = sheet_of([_joined(name, parts) for name in names], request)
    is_timed = sheet.times.readings and sheet.names[sheet.roles.label or 0] not in levels[0]
    if not is_timed and _have_no_order(paths):
        request.note(
            "the parts have random names, so their rows may be out of order: "
            "pass --time with a column that orders them, or number the parts"
        )
    return sheet
