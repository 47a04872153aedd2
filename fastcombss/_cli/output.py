"""A result, or those of groups, as a table, as CSV or as JSON."""

import csv
import functools
import json
import types
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TextIO

import numpy as np

from .._results import display
from .._results.groups import Groups
from .._results.result import Result
from .spelling import in_flags

#: By the ``id`` of each result, a flag for each change that is to be reported; or None for all.
New = dict[int, Any] | None
#: The columns of differences, and of their errors.
ERRORS = {"jump": "std_error", "slope_change": "slope_std_error", "sd_change": "sd_std_error"}


def results_of(found: Result | Groups) -> Mapping[Any, Result]:
    """By key, which is None for a single signal."""
    return found if isinstance(found, Groups) else {None: found}


def hints_of(found: Result | Groups, spell: Callable[[str], str]) -> list[str]:
    """In the words that ``spell`` gives them."""
    return found._hints(spell) if isinstance(found, Groups) else list(map(spell, found.hints))


def _rows(result: Result, new: New) -> Any:
    return slice(None) if new is None else new[id(result)]


def _changes(result: Result, new: New, *, for_people: bool = False) -> dict[str, Any]:
    """For people, the channels that moved are in one column."""
    table = result.changes()
    first = {name: table.pop(name) for name in ("position", "label") if name in table}
    rest = {
        name: column for name, column in table.items() if name not in ("lower_label", "upper_label")
    }
    if result.channels and for_people:
        rest = {name: table[name] for name in ("lower", "upper", "p_value", "probability")}
    sides = result._sides() if for_people or not result.channels else {}
    return {name: own[_rows(result, new)] for name, own in (first | sides | rest).items()}


def _other_table(found: Result | Groups, name: str) -> dict[str, Any]:
    """Any but the changes, with durations in seconds."""
    return {
        key: column / np.timedelta64(1, "s") if column.dtype.kind == "m" else column
        for key, column in found._named_table(name).items()
    }


def _ranked_changes(found: Result | Groups, new: New) -> dict[str, Any]:
    """For people. Those of groups come largest first."""
    if not isinstance(found, Groups):
        return _changes(found, new, for_people=True)
    keys = found._changed()
    sizes = np.concatenate([found[key]._magnitudes()[_rows(found[key], new)] for key in keys])
    table = found._stacked(keys, lambda result: _changes(result, new, for_people=True))
    return {name: column[np.argsort(-sizes, kind="stable")] for name, column in table.items()}


def write_table(
    found: Result | Groups, out: TextIO, new: New = None, table: str = "changes"
) -> None:
    """For people: every row of a table."""
    if isinstance(found, Groups):
        heading, failed = [found._title()], found._failed(in_flags)
    else:
        heading, failed = found._heading(), []
    if new is not None:
        heading[0] += f"; {sum(map(np.count_nonzero, new.values())):,} new"
    columns = _ranked_changes(found, new) if table == "changes" else _other_table(found, table)
    rows = [display.table_text(columns, None)] if any(map(len, columns.values())) else []
    print(*heading, *rows, *failed, sep="\n", file=out)


def _inert(cell: Any, on_terminal: bool) -> Any:
    cell = "; ".join(map(str, cell)) if isinstance(cell, tuple) else cell
    if not isinstance(cell, str):
        return cell
    cell = f"'{cell}" if cell.lstrip()[:1] in ("=", "+", "-", "@") else cell
    return display.printable(cell) if on_terminal else cell


def write_rows(rows: Iterable[Iterable[Any]], out: TextIO) -> None:
    """As CSV, in which nothing is run by a spreadsheet as a formula, or obeyed by a terminal."""
    inert = functools.partial(_inert, on_terminal=out.isatty())
    # The writer quotes only the line ends that it uses, so it is left to use both.
    lines = types.SimpleNamespace(write=lambda line: out.write(line[:-2] + "\n"))
    csv.writer(lines, lineterminator="\r\n").writerows(map(inert, row) for row in rows)


def write_csv(found: Result | Groups, out: TextIO, new: New = None, table: str = "changes") -> None:
    """A header, and the rows of a table."""
    of = functools.partial(_changes, new=new)
    if table != "changes":
        columns = _other_table(found, table)
    else:
        columns = found._stacked(found._changed(), of) if isinstance(found, Groups) else of(found)
    write_rows([columns, *zip(*(own.tolist() for own in columns.values()), strict=True)], out)


def _plain(column: Any) -> list[Any]:
    """JSON has no NaN and no infinity."""
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column, None)
    return list(column.tolist())


def _listed(result: Result, table: str) -> dict[str, Any]:
    """A table under its name. The changes are in every document already."""
    if table == "changes":
        return {}
    return {table: {name: _plain(own) for name, own in _other_table(result, table).items()}}


def _document(result: Result, new: New, no_changes: dict[str, Any]) -> dict[str, Any]:
    """A result's attributes and the columns of its changes. ``no_changes`` keeps an empty table."""
    scalars = (
        "model",
        "channels",
        "n",
        "n_missing",
        "method",
        "rule",
        "penalty",
        "sigma",
        "correlation",
        "rss",
        "period",
        "drift",
    )
    rows = np.arange(result.n_changes)[_rows(result, new)]
    document: dict[str, Any] = {
        "changepoints": _plain(result.changepoints[rows]),
        "labels": _plain(result.labels[rows]),
        "means": _plain(result.means),
        "outliers": _plain(result.outliers),
    }
    document |= {name: getattr(result, name) for name in scalars}
    document["hints"] = hints_of(result, in_flags)
    document["allowed_for"] = result.allowed_for
    if result.n_changes or not no_changes:
        document["changes"] = {
            name: _plain(column) for name, column in _changes(result, new).items()
        }
        no_changes |= {name: [] for name in document["changes"]}
    document.setdefault("changes", no_changes)
    return document if result.model == "mean" else document | _listed(result, "segments")


def write_json(
    found: Result | Groups, out: TextIO, new: New = None, table: str = "changes"
) -> None:
    """One object. For groups, it lists such an object for each."""
    no_changes: dict[str, Any] = {}
    if isinstance(found, Groups):

        def named(key: Any) -> dict[str, Any]:
            return {"key": dict(zip(found.by, key, strict=True))}

        tables = {key: _listed(found[key], table) for key in found._having(table)}
        document = {
            "by": found.by,
            "groups": [
                named(key) | _document(each, new, no_changes) | tables.get(key, {})
                for key, each in found.items()
            ],
            "failures": [named(k) | {"reason": in_flags(why)} for k, why in found.failures.items()],
        }
    else:
        document = _document(found, new, no_changes) | _listed(found, table)
    print(json.dumps(document, allow_nan=False), file=out)


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def clearest(result: Result) -> list[list[tuple[int, str, int]]]:
    """For each change and channel that moved: its number, its clearest difference, and the sign."""
    if result.model in ("mean", "poisson") and not result.channels:
        return [[(0, "jump", int(sign))] for sign in np.sign(result._jumps)]
    table, names, scores = result.changes(), result.channels or (None,), []
    ends = [f"_{name}" if result.channels else "" for name in names]
    moves = [move for move in ERRORS if move + ends[0] in table]
    for end in ends:
        scores.append([table[move + end] / (table[ERRORS[move] + end] + 1e-200) for move in moves])
    found, cube = [], np.nan_to_num(scores).transpose(2, 0, 1)
    for own, moved in zip(cube, table.get("channels", [()] * result.n_changes), strict=True):
        best = np.abs(own).argmax(axis=1)
        channels = list(map(names.index, moved)) or [int(np.abs(own).max(axis=1).argmax())]
        found.append([(k, moves[best[k]], int(np.sign(own[k, best[k]]))) for k in channels])
    return found


def directions(result: Result) -> list[list[int]]:
    """For each change, those signs."""
    return [sorted({sign for *_, sign in moves}) for moves in clearest(result)]


def moves(found: Result | Groups, new: New, way: str) -> bool:
    """Whether there is a new change that goes "up", "down" or "any" way."""
    signs = {"up": {1}, "down": {-1}, "any": {-1, 0, 1}}[way]
    for result in results_of(found).values():
        if len(rows := np.arange(result.n_changes)[_rows(result, new)]):
            ways = directions(result)
            if any(signs.intersection(ways[row]) for row in rows):
                return True
    return False
