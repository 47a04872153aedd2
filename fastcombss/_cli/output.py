"""A result, or those of groups, as a table, as CSV or as JSON."""

import csv
import functools
import json
import re
import types
from collections.abc import Iterable
from typing import Any, TextIO

import numpy as np

from .._results import display
from .._results.groups import Groups
from .._results.result import Result

#: By the ``id`` of each result, a flag for each change that is to be reported; or None for all.
New = dict[int, Any] | None
#: The columns of differences, and of their errors.
ERRORS = {"jump": "std_error", "slope_change": "slope_std_error", "sd_change": "sd_std_error"}


def in_flags(message: object) -> str:
    """The library's message, with its arguments spelled as flags."""
    text = re.sub(
        r"\b(robust|drift|period|levels)=(True|False)",
        lambda m: f"--{'no-' * (m[2] == 'False')}{m[1]}",
        str(message),
    )
    text = re.sub(r"""\bmodel=["'](\w+)["']""", r"--model \1", text)
    names = "n_changes|min_size|min_jump|min_probability|run_length"
    return re.sub(
        rf"\b({names}|rule|method|penalty|period|levels)=(?:'([^']*)'|(\d[\d.e+-]*\d|\d))|\b({names})\b",
        lambda m: f"--{(m[1] or m[4]).replace('_', '-')} {m[2] or m[3] or ''}".rstrip(),
        text,
    )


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


def write_table(found: Result | Groups, out: TextIO, new: New = None) -> None:
    """For people: every change, and any hints. Those of groups come largest first."""
    if isinstance(found, Groups):
        heading, hints, failed = [found._title()], found._hints(), found._failed()
        keys = found._changed()
        sizes = np.concatenate([found[key]._magnitudes()[_rows(found[key], new)] for key in keys])
        table = found._stacked(keys, lambda result: _changes(result, new, for_people=True))
        table = {name: column[np.argsort(-sizes, kind="stable")] for name, column in table.items()}
    else:
        heading, hints, failed = found._heading(), list(found.hints), []
        table = _changes(found, new, for_people=True)
    if new is not None:
        heading[0] += f"; {len(table['p_value']):,} new"
    rows = [display.table_text(table, None)] if len(table["p_value"]) else []
    notes = [*map(in_flags, failed), *display.notes(list(map(in_flags, hints)))]
    print(*heading, *rows, *notes, sep="\n", file=out)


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


def write_csv(found: Result | Groups, out: TextIO, new: New = None) -> None:
    """A row for each change."""
    of = functools.partial(_changes, new=new)
    table = found._stacked(found._changed(), of) if isinstance(found, Groups) else of(found)
    write_rows([table, *zip(*(column.tolist() for column in table.values()), strict=True)], out)


def _plain(column: Any) -> list[Any]:
    """JSON has no NaN and no infinity."""
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column, None)
    return list(column.tolist())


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
        "hints",
    )
    rows = np.arange(result.n_changes)[_rows(result, new)]
    document: dict[str, Any] = {
        "changepoints": _plain(result.changepoints[rows]),
        "labels": _plain(result.labels[rows]),
        "means": _plain(result.means),
        "outliers": _plain(result.outliers),
    }
    document |= {name: getattr(result, name) for name in scalars}
    document["allowed_for"] = result.allowed_for
    if result.n_changes or not no_changes:
        document["changes"] = {
            name: _plain(column) for name, column in _changes(result, new).items()
        }
        no_changes |= {name: [] for name in document["changes"]}
    document.setdefault("changes", no_changes)
    if result.model != "mean":
        document["segments"] = {name: _plain(column) for name, column in result.segments().items()}
    return document


def write_json(found: Result | Groups, out: TextIO, new: New = None) -> None:
    """One object. For groups, it lists such an object for each."""
    no_changes: dict[str, Any] = {}
    if isinstance(found, Groups):

        def named(key: Any) -> dict[str, Any]:
            return {"key": dict(zip(found.by, key, strict=True))}

        document = {
            "by": found.by,
            "groups": [
                named(key) | _document(each, new, no_changes) for key, each in found.items()
            ],
            "failures": [named(k) | {"reason": in_flags(why)} for k, why in found.failures.items()],
        }
    else:
        document = _document(found, new, no_changes)
    print(json.dumps(document, allow_nan=False), file=out)


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def directions(result: Result) -> list[list[int]]:
    """For each change the sign of its clearest difference, in each channel that moved."""
    if result.model in ("mean", "poisson") and not result.channels:
        return np.sign(np.diff(result.means)).astype(int)[:, None].tolist()  # type: ignore[no-any-return]
    table, scores = result.changes(), {}
    for name in result.channels or [None]:
        end = f"_{name}" if result.channels else ""
        pairs = [(move + end, error + end) for move, error in ERRORS.items() if move + end in table]
        each = np.nan_to_num([table[move] / (table[error] + 1e-200) for move, error in pairs])
        scores[name] = np.take_along_axis(each, np.abs(each).argmax(axis=0)[None], 0)[0]
    signs = []
    for k, names in enumerate(table.get("channels", [()] * result.n_changes)):
        clearest = max((own[k] for own in scores.values()), key=abs)
        moved = [scores[name][k] for name in names] or [clearest]
        signs.append(sorted({int(np.sign(score)) for score in moved}))
    return signs


def moves(found: Result | Groups, new: New, way: str) -> bool:
    """Whether there is a new change that goes "up", "down" or "any" way."""
    signs = {"up": {1}, "down": {-1}, "any": {-1, 0, 1}}[way]
    for result in found.values() if isinstance(found, Groups) else [found]:
        if len(rows := np.arange(result.n_changes)[_rows(result, new)]):
            ways = directions(result)
            if any(signs.intersection(ways[row]) for row in rows):
                return True
    return False
