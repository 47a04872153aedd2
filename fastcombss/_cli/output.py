"""A result, or those of groups, as a table, as CSV or as JSON."""

import csv
import json
import re
from typing import Any, TextIO

import numpy as np

from .._results import display
from .._results.groups import Groups
from .._results.result import Result


def in_flags(message: object) -> str:
    """The library's message, with its arguments spelled as flags."""
    text = re.sub(
        r"\b(robust|drift|period)=(True|False)",
        lambda m: f"--{'no-' * (m[2] == 'False')}{m[1]}",
        str(message),
    )
    text = re.sub(r"""\bmodel=["'](\w+)["']""", r"--model \1", text)
    text = text.replace("pass one, or give each to detect_many", "pass --column once")
    names = "n_changes|min_size|min_jump"
    return re.sub(
        rf"\b({names}|rule|method|penalty|period)=(?:'([^']*)'|(\d[\d.e+-]*\d|\d))|\b({names})\b",
        lambda m: f"--{(m[1] or m[4]).replace('_', '-')} {m[2] or m[3] or ''}".rstrip(),
        text,
    )


def _changes(result: Result) -> dict[str, Any]:
    table = result.changes()
    first = {name: table.pop(name) for name in ("position", "label") if name in table}
    rest = {
        name: column for name, column in table.items() if name not in ("lower_label", "upper_label")
    }
    return first | ({} if result.channels else result._sides()) | rest


def _for_people(result: Result) -> dict[str, Any]:
    """The same, but with the channels that moved in one column."""
    table = _changes(result)
    if not result.channels:
        return table
    first = {name: table[name] for name in ("position", "label") if name in table}
    return first | result._sides() | {name: table[name] for name in ("lower", "upper", "p_value")}


def write_table(found: Result | Groups, out: TextIO) -> None:
    """For people: every change, and any hints. Those of groups come largest first."""
    if isinstance(found, Groups):
        heading, hints, failed = [found._title()], found._hints(), found._failed()
        table = found._largest_first(found._changed(), _for_people)
    else:
        heading, hints, failed, table = found._heading(), list(found.hints), [], _for_people(found)
    rows = [display.table_text(table, None)] if len(table["p_value"]) else []
    notes = [*map(in_flags, failed), *display.notes(list(map(in_flags, hints)))]
    print(*heading, *rows, *notes, sep="\n", file=out)


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    cell = "; ".join(map(str, cell)) if isinstance(cell, tuple) else cell
    dangerous = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
    return f"'{cell}" if dangerous else cell


def write_csv(found: Result | Groups, out: TextIO) -> None:
    """A row for each change."""
    table = (
        found._stacked(found._changed(), _changes) if isinstance(found, Groups) else _changes(found)
    )
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(inert, table))
    writer.writerows(zip(*(map(inert, column.tolist()) for column in table.values()), strict=True))


def _plain(column: Any) -> list[Any]:
    """JSON has no NaN and no infinity."""
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column, None)
    return list(column.tolist())


def _document(result: Result, no_changes: dict[str, Any]) -> dict[str, Any]:
    """A result's attributes and the columns of its changes. ``no_changes`` keeps an empty table."""
    lists = ("changepoints", "labels", "means", "outliers")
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
    document: dict[str, Any] = {name: _plain(getattr(result, name)) for name in lists}
    document |= {name: getattr(result, name) for name in scalars}
    document["allowed_for"] = result._allowed_for()
    if result.n_changes or not no_changes:
        document["changes"] = {name: _plain(column) for name, column in _changes(result).items()}
        no_changes |= {name: [] for name in document["changes"]}
    document.setdefault("changes", no_changes)
    if result.model != "mean":
        document["segments"] = {name: _plain(column) for name, column in result.segments().items()}
    return document


def write_json(found: Result | Groups, out: TextIO) -> None:
    """One object. For groups, it lists such an object for each."""
    no_changes: dict[str, Any] = {}
    if isinstance(found, Groups):

        def named(key: Any) -> dict[str, Any]:
            return {"key": dict(zip(found.by, key, strict=True))}

        document = {
            "by": found.by,
            "groups": [named(key) | _document(each, no_changes) for key, each in found.items()],
            "failures": [named(k) | {"reason": in_flags(why)} for k, why in found.failures.items()],
        }
    else:
        document = _document(found, no_changes)
    print(json.dumps(document, allow_nan=False), file=out)


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def _directions(result: Result) -> Any:
    """The sign of each change's clearest difference, or of the jump in each channel that moved."""
    if result.model in ("mean", "poisson") and not result.channels:
        return np.sign(np.diff(result.means))
    table = result.changes()
    pairs = [
        ("jump", "std_error"),
        ("slope_change", "slope_std_error"),
        ("sd_change", "sd_std_error"),
    ]
    pairs += [(f"jump_{name}", f"std_error_{name}") for name in result.channels or ()]
    scores = np.nan_to_num([table[x] / (table[error] + 1e-200) for x, error in pairs if x in table])
    clearest = np.take_along_axis(scores, np.abs(scores).argmax(axis=0)[None], 0)[0]
    moved = [
        table[f"jump_{name}"][k] for k, own in enumerate(table.get("channels", ())) for name in own
    ]
    return np.sign(np.append(clearest, moved))


def moves(found: Result | Groups, way: str) -> bool:
    """Whether there is a change that goes "up", "down" or "any" way."""
    changed = [r for r in (found.values() if isinstance(found, Groups) else [found]) if r.n_changes]
    sign = {"up": 1, "down": -1}.get(way)
    return any(sign is None or sign in _directions(result) for result in changed)
