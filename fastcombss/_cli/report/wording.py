"""Findings in words and readable numbers. Every format prints these."""

import dataclasses
import math
import re
from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

from ..._results.display import counted, printable
from ..history import History
from .findings import IMPROVEMENT, PENDING, RECOVERED, REGRESSION, Finding

#: The sections, in order: a heading, and what it needs said.
SECTIONS = {
    REGRESSION: ("Regressions", ""),
    IMPROVEMENT: ("Improvements", ""),
    PENDING: ("Pending", "These are worse of late, but have not yet lasted. They fail nothing."),
    RECOVERED: ("Recovered", "These became worse, and are no longer. They fail nothing."),
}
RANGES = "A range a..b lies after a and up to b, as in git log."
#: Names are cut to so many characters, and an event names its series if they are this few.
LONGEST_NAME, FEW_MEMBERS = 240, 8
_SECONDS = {"ns": 1e-9, "\u00b5s": 1e-6, "ms": 1e-3, "s": 1.0}
_BYTES = {"B": 1.0, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}
#: The units that a name may end in: their scale, and their size on it.
_UNITS = {
    "seconds|secs?|s": (_SECONDS, 1.0),
    "milliseconds|millis|ms": (_SECONDS, 1e-3),
    "microseconds|us|\u00b5s": (_SECONDS, 1e-6),
    "nanoseconds|nanos|ns": (_SECONDS, 1e-9),
    "bytes": (_BYTES, 1.0),
}


class Line(NamedTuple):
    """The cells of a finding."""

    at: str
    name: str
    change: str
    before: str
    after: str
    range: str


def _scaled(size: float, unit: str, name: str) -> tuple[float, str]:
    """A factor that makes a size easy to read, and the unit that it then has."""
    is_rate = re.search(r"(?i)/|(?<![a-z])(per|ops)(?![a-z])", unit or name)
    for words, (scale, one) in () if is_rate else _UNITS.items():
        if re.search(rf"(?i)(^|[ _(\[])({words})[)\]]?$", unit or name):
            fitting = [k for k in scale if scale[k] <= size * one] or list(scale)[:1]
            return one / scale[fitting[-1]], fitting[-1]
    return 1.0, unit


def amounts(before: float, after: float, unit: str = "", name: str = "") -> list[str]:
    """Both in one unit, which the name may tell, and with the digits to tell them apart."""
    if not math.isfinite(before + after):
        return [str(before), str(after)]
    factor, unit = _scaled(min(abs(before), abs(after)) or abs(before + after), unit, name)
    before, after, texts = before * factor, after * factor, []
    ratio = max(abs(before), abs(after)) / abs(after - before) if after != before else 1.0
    digits = min(max(3, 2 + int(math.log10(ratio))), 17)
    for value in (before, after):
        is_whole = 10 ** (digits - 1) <= abs(value) < 1e15 or (value.is_integer() and factor == 1)
        number = f"{value:,.0f}" if is_whole and abs(value) < 1e15 else f"{value:#.{digits}g}"
        texts.append(f"{number} {unit}".rstrip())
    return texts


def _percent(share: float) -> str:
    if math.isinf(share):
        return "from 0"
    return f"{100 * share:+.2g}%" if abs(share) < 0.01 else f"{share:+,.{int(abs(share) < 1)}%}"


def _short(text: str) -> str:
    half, text = LONGEST_NAME // 2, printable(text)
    return text if len(text) <= LONGEST_NAME else f"{text[:half]}...{text[-half:]}"


def label_at(finding: Finding, position: int) -> Any:
    """That of a position in its series, or else the position."""
    labels = finding.result._source.labels
    return position if labels is None else labels[position : position + 1].tolist()[0]


def last_before(finding: Finding) -> int:
    """The last position with a value that is surely before the change."""
    source, position = finding.result._parts[finding.channel].source, finding.lower - 1
    while position > 0 and position in source.holes and position not in source.outliers:
        position -= 1
    return max(position, 0)


@dataclasses.dataclass(frozen=True)
class Report:
    """Findings, and what they were found in."""

    history: History
    findings: list[Finding]
    left_out: int  #: changes before ``--since``, or on record in ``--state``
    failures: dict[Any, str]
    hints: list[str]

    @cached_property
    def _telling(self) -> list[int]:
        """The key columns that tell the series apart, or else the last."""
        grouped = self.history.grouped
        numbers = range(len(grouped.by))
        return [k for k in numbers if len({key[k] for key in grouped.keys}) > 1] or [*numbers[-1:]]

    def name(self, key: Any) -> str:
        """That of a series."""
        parts = filter(None, (key[k] for k in self._telling))
        return _short(" / ".join(parts) or self.history.grouped.signals.name or "value")

    def subject(self, finding: Finding) -> str:
        """What has changed."""
        if members := finding.members:
            names = [self.name(key) for key in members if len(members) <= FEW_MEMBERS]
            where = [finding.key[k] for k in self._telling if k in self.history.settings]
            text = f"{len(members):,} of {finding.among:,} benchmarks together"
            text += f" on {' / '.join(where)}" * bool(where)
            return _short(text + (f": {', '.join(names)}" if names else ""))
        channels = finding.result.channels
        parts = [self.name(finding.key)] * (finding.key is not None or not channels)
        parts += [_short(str(channels[finding.channel]))] if channels else []
        return " / ".join(parts) + f" ({finding.parameter})" * bool(finding.parameter)

    def amounts(self, finding: Finding, low: float, high: float) -> list[str]:
        """Two values of its series."""
        if finding.members or finding.parameter == "slope":
            return amounts(low, high)
        name = str(self.history.grouped.signals.names[finding.channel])
        name = name or " ".join(self.history.benchmark(finding.key))
        return amounts(low, high, _short(self.history.units.get(finding.key, "")), name)

    def line(self, finding: Finding) -> Line:
        """An event is a share of each benchmark's level, and so has no level of its own."""
        places = finding.position, last_before(finding), finding.upper
        at, good, bad = (_short(str(label_at(finding, place))) for place in places)
        levels = self.amounts(finding, finding.before, finding.after)
        before, after = ("", "") if finding.members else levels
        change = _percent(finding.share)
        return Line(at, self.subject(finding), change, before, after, f"{good}..{bad}")

    def sections(self) -> dict[str, list[Finding]]:
        """The findings by their verdict: the latest build first, and within it the largest."""
        ranked = sorted(
            self.findings, key=lambda own: (-own.build, not own.members, -abs(own.share))
        )
        found = {kind: [own for own in ranked if own.verdict == kind] for kind in SECTIONS}
        return {kind: own for kind, own in found.items() if own}

    def title(self) -> str:
        """For example "1 regression, 2 pending in 128 series"."""
        counts = Counter(own.verdict for own in self.findings)
        parts = [counted(counts[REGRESSION], REGRESSION) if counts[REGRESSION] else "No regression"]
        parts += [counted(counts[IMPROVEMENT], IMPROVEMENT)] * bool(counts[IMPROVEMENT])
        parts += [f"{counts[kind]:,} {kind}" for kind in (PENDING, RECOVERED) if counts[kind]]
        return f"{', '.join(parts)} in {len(self.history.grouped.keys):,} series"

    def notes(self) -> list[str]:
        """Sentences of our own, with nothing of the input's in them."""
        event = "Where most benchmarks move together, the machine or its software may have changed."
        earlier = f"Left out as earlier, or as reported before: {counted(self.left_out, 'change')}."
        notes = [RANGES] * bool(self.findings) + [earlier] * bool(self.left_out)
        return [event] * any(own.members for own in self.findings) + notes

    def remarks(self) -> list[str]:
        """The first few failures, and the hints. They quote the input."""
        failed = [f"{self.name(key)}: {_short(why)}" for key, why in self.failures.items()]
        failed[FEW_MEMBERS:] = [f"{len(failed) - FEW_MEMBERS:,} more"] * (len(failed) > FEW_MEMBERS)
        hints = [f"Hint: {printable(hint):.1000}" for hint in self.hints[:FEW_MEMBERS]]
        return [f"Not fitted: {line}" for line in failed] + hints
