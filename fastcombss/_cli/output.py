"""A result as a table, as CSV, as JSON or as a picture."""

import csv
import dataclasses
import json
import math
import re
from typing import Any, TextIO

from .._results import display
from .._results.result import Result
from .._support.extras import require


def in_flags(message: object) -> str:
    """The library's message, with its arguments spelled as flags."""
    text = re.sub(
        r"\b(robust|drift|period)=(True|False)",
        lambda m: f"--{'no-' * (m[2] == 'False')}{m[1]}",
        str(message),
    )
    names = "n_changes|min_size|min_jump"
    return re.sub(
        rf"\b({names}|rule|method|penalty|period)=(?:'([^']*)'|(\d[\d.e+-]*\d|\d))|\b({names})\b",
        lambda m: f"--{(m[1] or m[4]).replace('_', '-')} {m[2] or m[3] or ''}".rstrip(),
        text,
    )


def _changes(result: Result) -> dict[str, Any]:
    table = result.changes()
    first = {name: table.pop(name) for name in ("position", "label") if name in table}
    rest = {name: column for name, column in table.items() if not name.endswith("_label")}
    return first | {"mean_before": result.means[:-1], "mean_after": result.means[1:]} | rest


def write_table(result: Result, out: TextIO) -> None:
    """For people: every change, and any hints."""
    table = [display.table_text(_changes(result), None)] if result.n_changes else []
    hints = display.notes([in_flags(hint) for hint in result.hints])
    print(*result._heading(), *table, *hints, sep="\n", file=out)


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    dangerous = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
    return f"'{cell}" if dangerous else cell


def write_csv(result: Result, out: TextIO) -> None:
    """A row for each change."""
    table, writer = _changes(result), csv.writer(out, lineterminator="\n")
    writer.writerow(table)
    writer.writerows(zip(*(map(inert, column.tolist()) for column in table.values()), strict=True))


def _plain(column: Any) -> list[Any]:
    """JSON has no NaN and no infinity."""
    return [None if isinstance(x, float) and not math.isfinite(x) else x for x in column.tolist()]


def write_json(result: Result, out: TextIO) -> None:
    """One object, with the result's attributes and the columns of its changes."""
    lists = ("changepoints", "labels", "means", "outliers")
    scalars = (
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
    document["changes"] = {name: _plain(column) for name, column in _changes(result).items()}
    print(json.dumps(document, allow_nan=False), file=out)


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def new_figure() -> Any:
    """A figure that needs no screen."""
    return require("matplotlib.figure", "plot", "--plot").Figure((9, 3.4), layout="constrained")


def save_plot(result: Result, axis_name: str, figure: Any, file: str) -> None:
    """Draw the result, against dates if its labels are ISO dates."""
    labels = result._source.labels
    if labels is not None and labels.dtype == object:
        axis_name += " (UTC)" if re.search(r":\d\d.*(z|[+-][\d:]+)$", labels[0].lower()) else ""
        labels = result._source.dates
    dated = dataclasses.replace(result, _source=dataclasses.replace(result._source, labels=labels))
    ax = dated.plot(figure.add_subplot())
    if not ax.get_xlabel():
        ax.set_xlabel(display.printable(axis_name), parse_math=False)
    figure.savefig(file, dpi=130)
