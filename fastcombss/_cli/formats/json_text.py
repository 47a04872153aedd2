"""JSON and JSON lines. Their records become cells of text, which are read as any others are."""

import collections
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ..._results.display import counted
from . import prometheus
from .request import Request, folded
from .roles import find_roles
from .sheet import Sheet
from .text.blocks import HEAD
from .text.cells import is_missing, is_value, kind_of, trimmed
from .text.columns import Columns, padded, with_clock

#: The most levels of arrays and objects, and the most fields among the first records.
DEEPEST, MOST_FIELDS = 100, 10_000
#: The most characters in the name of a field, with those of the objects that it is in.
LONGEST_NAME = 1000
#: Records that are converted at a time.
STEP = 1 << 12
#: What may come before and between documents, with lines of comment.
_SPACE = re.compile(r"(?:[\s\x1a\x1e]++|(?://|#).*+)*+")
#: Text such as [05/Feb/2025] or [1] 9.5 does not begin so.
_START = re.compile(
    _SPACE.pattern
    + r"""(\{\s*+["'}]|\[\s*+([\[\]{"]|([-+.\deE]++|null|true|false|NaN|-?Infinity)\s*+"""
    r"(,|\]\s*+(\[|$)|$)))"
)
_WORDS = {None: "", True: "true", False: "false"}
Record = dict[str, str]


def is_json(start: str) -> bool:
    """From the first of some text."""
    return _START.match(start) is not None


def _too_deep() -> ValueError:
    return ValueError(
        f"the JSON is nested deeper than the limit of {DEEPEST} levels: "
        "pick the records out of it first, as with jq"
    )


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        twice = collections.Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"a JSON object has {twice!r:.40} twice: rename or remove one")
    return found


def _documents(text: str, mark: str) -> Iterator[Any]:
    """One value after another. Numbers stay text, so that they keep all their digits."""
    decoder = json.JSONDecoder(
        parse_float=str if mark == "." else lambda number: number.replace(".", mark),
        parse_int=str,
        parse_constant=str,
        object_pairs_hook=_object,
    )
    at = 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, at = decoder.raw_decode(text, at)
        except RecursionError:
            raise _too_deep() from None
        except json.JSONDecodeError as error:
            raise ValueError(
                f"line {error.lineno}, character {error.colno}: the JSON is damaged or cut short "
                f"({error.msg}): correct it, or pass --delimiter if this is no JSON"
            ) from None
        yield document


def _items(value: Any) -> Iterable[tuple[Any, Any]]:
    return value.items() if isinstance(value, dict) else enumerate(value)


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _flatten(value: Any, record: Record, prefix: str = "", depth: int = 1) -> Record:
    """Inner fields are named as cpu.load, and the items of an array by their numbers."""
    if depth > DEEPEST:
        raise _too_deep()
    if len(prefix) > LONGEST_NAME:
        raise ValueError(f"a field's name is longer than {LONGEST_NAME:,} characters: shorten it")
    for name, inner in _items(value):
        if type(inner) is str:
            record[f"{prefix}{name}"] = inner
        elif _is_nested(inner):
            _flatten(inner, record, f"{prefix}{name}.", depth + 1)
        else:
            record[f"{prefix}{name}"] = _WORDS[inner]
    return record


def _record(item: Any) -> Record:
    if type(item) is str:
        return {"0": item}
    return _flatten(item if _is_nested(item) else [item], {})


def _of_columns(columns: dict[str, Any]) -> list[Any]:
    """From an array for each field."""
    if len(set(map(len, columns.values()))) > 1:
        sizes = ", ".join(f"{name!r:.30} has {len(own):,}" for name, own in columns.items())
        raise ValueError(
            f"the JSON arrays differ in length ({sizes:.200}): pick some out, as with jq"
        )
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _of_objects(objects: dict[str, Any]) -> list[Any]:
    """From an object for each row, or for each field: there are more rows than fields."""
    inner = dict.fromkeys(itertools.chain(*objects.values()))
    if len(inner) <= len(objects):
        return [{"index": name} | own for name, own in objects.items()]
    if len(objects) > MOST_FIELDS or len(inner) * len(objects) > 10 * sum(
        map(len, objects.values())
    ):
        raise ValueError("the JSON objects share few names: pick the records out, as with jq")
    return [{"index": row} | {name: own.get(row) for name, own in objects.items()} for row in inner]


def _of_split(document: dict[str, Any], rows: list[Any]) -> list[Any]:
    """From the names of the columns, the rows, and perhaps an index, as pandas writes them."""
    names = list(map(str, document["columns"]))
    if len(set(names)) < len(names) or {len(row) for row in rows} != {len(names)}:
        raise ValueError('the JSON needs a different name under "columns" for each cell of a row')
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    index = document.get("index")
    return _of_columns(({"index": index} if isinstance(index, list) else {}) | columns)


def _arrays(document: dict[str, Any], depth: int = 1) -> Iterator[dict[str, list[Any]]]:
    """The arrays side by side in an object, and in each within it, even if that is in a list."""
    if depth > DEEPEST:
        raise _too_deep()
    arrays, inner = {}, list[dict[str, list[Any]]]()
    for name, own in document.items():
        only = own[0] if isinstance(own, list) and len(own) == 1 else own
        if isinstance(only, dict) and (found := list(_arrays(only, depth + 1))):
            inner += found
        elif isinstance(own, list) and own:
            arrays[name] = own
    yield from filter(None, [arrays, *inner])


def _longest(arrays: dict[str, list[Any]]) -> int:
    return max(map(len, arrays.values()))


def _of_arrays(found: list[dict[str, list[Any]]], request: Request) -> list[Any]:
    """The table is in the longest arrays. Much shorter ones are taken to describe it."""
    size = max(map(_longest, found))
    arrays, *others = (own for own in found if 2 * _longest(own) > size)
    rows = arrays.get("data", arrays.get("values", []))
    if "columns" in arrays and set(map(type, rows)) == {list}:
        return _of_split(arrays, rows)
    long = {name: own for name, own in arrays.items() if 2 * len(own) > size}
    tables = [name for name, own in long.items() if _is_nested(own[0])]
    if others or len(tables) > 1:
        raise ValueError("the JSON holds several tables: pick one out, as with jq")
    if len(found) > 1 or len(long) < len(arrays):
        request.note(
            f"the rows are those of {', '.join(map(repr, long)):.200}, the longest in the JSON"
        )
    return long[tables[0]] if tables and len(long) == 1 else _of_columns(long)


def _rows(document: Any, request: Request) -> list[Any]:
    """The items of the table in one document."""
    if isinstance(document, list) and len(document) == 1 and _is_nested(document[0]):
        is_record = isinstance(document[0], dict) and not any(_arrays(document[0]))
        document = document if is_record else document[0]
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    found, kinds = list(_arrays(document)), set(map(type, document.values()))
    if kinds == {dict} and max(map(_longest, found), default=0) < len(document):
        return _of_objects(document)
    if found:
        return _of_arrays(found, request)
    return [{"index": name, "value": own} for name, own in document.items()]


def _names(fields: list[str], head: list[Record], is_array: bool) -> tuple[list[str], bool]:
    """Those of the columns, and whether the first row gives them."""
    if not is_array:
        return fields, False
    first = [head[0].get(field, "") for field in fields]
    is_header = len(fields) > 1 and not any(is_value(cell) or is_missing(cell) for cell in first)
    return first if is_header else [""] * len(fields), is_header


def _with_named(head: list[Record], later: Iterator[Any], request: Request) -> list[Record]:
    """The first records, and the first that have each field which a flag names and those lack."""
    absent = {folded(name) for name in request.names if not name.isdecimal()}
    absent -= set(map(folded, set().union(*head)))
    for record in map(_record, later) if absent and len(head) == HEAD else ():
        if found := absent.intersection(map(folded, record)):
            head, absent = [*head, record], absent - found
        if not absent:
            break
    return head


def _cells(
    items: Iterator[Any], wanted: list[str], known: list[str], request: Request
) -> Iterator[list[list[bytes]]]:
    """Those of the wanted fields, for one batch of records after another."""
    shapes, seen, absent = set[type](), set[str](), dict.fromkeys(wanted, 0)
    while batch := list(itertools.islice(items, STEP)):
        shapes |= set(map(type, batch)) - {type(None)}
        if len(shapes) > 1 and shapes & {dict, list}:
            raise ValueError(
                "the JSON mixes records, arrays and single values: write the rows alike"
            )
        records = list(map(_record, batch))
        seen.update(*records)
        for name in absent:
            absent[name] += sum(name not in record for record in records)
        yield [[own.get(name, "").encode("utf-8", "replace") for own in records] for name in wanted]
    late = f"; later records have {sorted(seen - set(known))!s:.200}" * bool(seen - set(known))
    for name in filter(absent.get, absent):
        request.note(f"field {name!r} is absent from {counted(absent[name], 'record')}{late}")


def _sheet(items: Iterator[Any], request: Request) -> Sheet:
    first = list(itertools.islice(items, HEAD))
    items, later = itertools.tee(items)
    head = _with_named(list(map(_record, first)), later, request)
    del later  # or it would hold all the records
    fields = list(dict.fromkeys(itertools.chain(*head)))
    if not 0 < len(fields) <= MOST_FIELDS:
        raise ValueError(
            f"the JSON records have {len(fields):,} fields, but must have from 1 to the limit of "
            f"{MOST_FIELDS:,}: give an array of numbers, or a record for each point"
        )
    names, skipped = _names(fields, head, not any(isinstance(item, dict) for item in first))

    def column(k: int) -> list[str]:
        return [trimmed(record.get(fields[k], "")) for record in head[skipped:]]

    kinds = [kind_of(column(k)) for k in range(len(fields))]
    kinds = ["number" if kind == "empty" and len(head) >= HEAD else kind for kind in kinds]
    roles = with_clock(find_roles(names, kinds, request, column), names, kinds, column)
    columns, done = Columns(kinds, roles, request, "record"), int(skipped)
    wanted = [fields[k] for k in columns.wanted]
    for cells in _cells(itertools.chain(first[skipped:], items), wanted, fields, request):
        for part in padded(cells, range(done + 1, done + 1 + len(cells[0]))):
            columns.add(*part)
        request.progress(f"record {(done := done + len(cells[0])):,}")
    return columns.sheet(names)


def read(texts: Iterator[str], request: Request) -> Sheet:
    """One document that holds the rows, or a document for each row."""
    request = request._replace(decimal=request.decimal or ".")
    documents = _documents("".join(texts), request.decimal or ".")
    first = list(itertools.islice(documents, 2))
    if (series := prometheus.series_in(first[0], request)) is not None:
        for document in filter(None, itertools.chain(first[1:], documents)):
            series += (
                [document] if (own := prometheus.series_in(document, request)) is None else own
            )
        return prometheus.sheet_of(series, request)
    if len(first) > 1:
        return _sheet(itertools.chain(first, documents), request)
    return _sheet(iter(_rows(first[0], request)), request)
