"""A report in each format. Only the gate prints one as a table, as CSV or as JSON."""

import json
import math
from typing import Any, TextIO

import numpy as np

from ..._results.display import table_text
from ..output import write_rows
from . import markdown, page
from .findings import Finding
from .wording import SECTIONS, Line, Report, label_at, last_before

_FIELDS = "position label verdict percent before after from_label to_label probability together"


def write_table(report: Report, out: TextIO) -> None:
    """For people."""
    rows = [(kind, *report.line(own)) for kind, each in report.sections().items() for own in each]
    columns = zip(("verdict", *Line._fields), np.array(rows, object).T, strict=False)
    table = [table_text(dict(columns), None)] if rows else []
    print(report.title(), *table, *report.notes(), *report.remarks(), sep="\n", file=out)


def _record(own: Finding) -> dict[str, Any]:
    at, good, bad = (label_at(own, place) for place in (own.position, last_before(own), own.upper))
    figures = 100 * own.share, own.before, own.after
    cells = own.position, at, own.verdict, *figures, good, bad, own.probability, len(own.members)
    return dict(zip(_FIELDS.split(), cells, strict=True))


def write_csv(report: Report, out: TextIO) -> None:
    """A row for each finding."""
    findings = (own for each in report.sections().values() for own in each)
    rows = ([*(own.key or ()), *_record(own).values()] for own in findings)
    write_rows([[*report.history.grouped.by, *_FIELDS.split()], *rows], out)


def write_json(report: Report, out: TextIO) -> None:
    """One object, with a list for each verdict."""
    by, sections = report.history.grouped.by, report.sections()

    def named(key: Any) -> dict[str, Any]:
        return dict(zip(by, key or (), strict=True))

    def entry(own: Finding) -> dict[str, Any]:
        record = _record(own) | {"together": list(map(named, own.members))}
        unwritable = [k for k, v in record.items() if isinstance(v, float) and not math.isfinite(v)]
        return {"key": named(own.key)} | record | dict.fromkeys(unwritable)

    lists = {
        SECTIONS[kind][0].lower(): list(map(entry, sections.get(kind, ()))) for kind in SECTIONS
    }
    failures = [{"key": named(key), "reason": why} for key, why in report.failures.items()]
    print(json.dumps({"by": by, **lists, "failures": failures}, allow_nan=False), file=out)


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}
WRITERS |= {"markdown": markdown.write, "html": page.write}
