"""A report as a comment for a pull request."""

import re
from collections.abc import Iterator
from typing import TextIO

from .findings import Finding
from .wording import SECTIONS, Report

#: In bytes. GitHub takes 65,536 characters, and a job may add some of its own.
LONGEST = 60_000
_HEADER = (
    "| At | Series | Change | Before | After | Range |\n| --- | --- | ---: | ---: | ---: | --- |"
)


def _code(text: str) -> str:
    """A code span, in which nothing is markup, a link or a mention."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " * (len(fence) > 1)
    return f"{fence}{pad}{text}{pad}{fence}" if text.strip() else ""


def _rows(report: Report, findings: list[Finding]) -> Iterator[str]:
    """Only the first row of each build names it."""
    last = None
    for finding in findings:
        at, name, change, *levels, span = report.line(finding)
        levels = [own if re.fullmatch(r"[-+.,\w ]*", own) else _code(own) for own in levels]
        cells = [_code(at) * (at != last), _code(name), f"**{change}**", *levels, _code(span)]
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
        last = at


def write(report: Report, out: TextIO) -> None:
    """Rows that do not fit are counted, and the earlier sections have the first claim."""
    ending = [*report.notes(), *map(_code, report.remarks())]
    blocks, room = [f"## {report.title()}"], LONGEST - len("".join(ending).encode())
    for kind, findings in report.sections().items():
        heading, meaning = SECTIONS[kind]
        rows = []
        for row in _rows(report, findings):
            if (room := room - len(row.encode()) - 1) < 0:
                break
            rows.append(row)
        more = len(findings) - len(rows)
        blocks += [f"### {heading}", meaning, "\n".join([_HEADER, *rows]) * bool(rows)]
        blocks.append(f"{more:,} more do not fit here: `--format html` lists all." * bool(more))
    print(*filter(None, blocks + ending), sep="\n\n", file=out)
