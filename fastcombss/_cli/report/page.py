"""A report as one HTML file, which needs no other."""

from collections.abc import Iterator
from html import escape
from typing import TextIO

from .chart import chart
from .findings import Finding
from .wording import SECTIONS, Report

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; --regression: #d1453b; --improvement: #16915f;
  --pending: #c98500; --recovered: #888; --rule: #8884 }
body { font: 15px/1.4 system-ui, sans-serif; max-width: 78em; margin: 1.5em auto; padding: 0 1em }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin: 1.6em 0 .4em }
section { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { padding: .2em .6em; text-align: left; vertical-align: top }
tr.first td { border-top: 1px solid var(--rule) }
tr > :nth-child(2), figcaption { overflow-wrap: anywhere; min-width: 12em }
tr > :nth-child(n+3):nth-child(-n+5) { text-align: right; white-space: nowrap }
td:first-child, td:last-child { font: .9em/1.55 ui-monospace, monospace }
td:nth-child(3) { color: var(--own); font-weight: 600 } a { color: inherit }
.regression { --own: var(--regression) } .improvement { --own: var(--improvement) }
.pending { --own: var(--pending) } .recovered { --own: var(--recovered) }
main { display: grid; gap: 1.2em;
  grid-template-columns: repeat(auto-fill, minmax(min(30em, 100%), 1fr)) }
figure { margin: 0; align-self: end } figure:target { outline: 2px solid var(--pending) }
svg { width: 100%; font-size: 12px } text { fill: currentColor }
path { fill: none; stroke-linejoin: round; stroke-linecap: round }
.frame { fill: none; stroke: var(--rule) } .band { fill: var(--own); opacity: .25 }
</style>"""
_HEADER = "<tr><th>At<th>Series<th>Change<th>Before<th>After<th>Range"


def _rows(report: Report, findings: list[Finding], numbers: dict[object, int]) -> Iterator[str]:
    """Only the first row of each build names it."""
    last = None
    for finding in findings:
        at, name, *rest = map(escape, report.line(finding))
        link = f'<a href="#s{numbers[finding.key, finding.channel]}">{name}</a>'
        start = "<tr><td>" if at == last else f'<tr class="first"><td>{at}'
        yield "</td><td>".join([start, link, *rest]) + "</td></tr>"
        last = at


def _figure(report: Report, number: int, findings: list[Finding]) -> str:
    first = findings[0]
    names = dict.fromkeys(report.name(key) for own in findings for key in own.members)
    caption = escape(report.subject(first._replace(parameter="")))
    members = f"<details><summary>Which</summary>{'<br>'.join(map(escape, names))}</details>"
    return (
        f'<figure id="s{number}"><figcaption>{caption}{members * bool(names)}</figcaption>'
        f"{chart(report, findings)}</figure>"
    )


def write(report: Report, out: TextIO) -> None:
    """The tables, and then a chart of each series in them."""
    sections, series = report.sections(), dict[object, list[Finding]]()
    for findings in sections.values():
        for own in findings:
            series.setdefault((own.key, own.channel), []).append(own)
    numbers, title = {key: k for k, key in enumerate(series)}, report.title()
    parts = [_HEAD, f"<title>{title}</title></head><body><h1>{title}</h1>"]
    for kind, findings in sections.items():
        heading, meaning = SECTIONS[kind]
        parts += [
            f'<section class="{kind}"><h2>{heading}</h2>',
            f"<p>{meaning}</p>" * bool(meaning),
        ]
        parts += ["<table>", _HEADER, *_rows(report, findings, numbers), "</table></section>"]
    parts += [f"<p>{escape(note)}</p>" for note in (*report.notes(), *report.remarks())]
    figures = [_figure(report, k, findings) for k, findings in enumerate(series.values())]
    print(*filter(None, parts), "<main>", *figures, "</main></body></html>", sep="\n", file=out)
