"""What a report lists, whether the gate or a detection found it."""

import fnmatch
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._results.groups import Groups
from ..._results.result import Result
from ..history import History
from ..output import New, clearest, results_of

REGRESSION, IMPROVEMENT, PENDING, RECOVERED = "regression", "improvement", "pending", "recovered"
#: Only these tell a regular expression from a shell pattern.
_REGULAR = re.compile(r"[\^$|\\+]|\.\*")


class Finding(NamedTuple):
    """One change in one series."""

    key: Any
    result: Result
    row: int | None  #: its number among the result's changes, unless it is pending
    position: int
    lower: int
    upper: int
    build: int
    before: float
    after: float
    probability: float
    verdict: str
    channel: int = 0
    parameter: str = ""  #: "slope" or "sd", if it is not the level that moved
    #: For an event, the keys of the series that moved together, and the number that could have.
    members: tuple[Any, ...] = ()
    among: int = 0

    @property
    def share(self) -> float:
        """Its size as a share of the level before."""
        jump = self.after - self.before
        return jump / abs(self.before) if self.before else float(np.copysign(np.inf, jump))

    def is_among(self, new: New, recent: Any) -> bool:
        """Whether it is new and recent, if there are flags for those changes and builds."""
        is_new = new is None or self.row is None or new[id(self.result)][self.row]
        return bool(is_new and (recent is None or recent[self.build]))


def is_failing(findings: list[Finding], is_gate: bool, way: str | None) -> bool:
    """Whether any is a regression at the gate, or has lasted and goes the way of ``--fail-on``."""
    signs = {"up": (1,), "down": (-1,), "any": (-1, 0, 1), None: ()}[way]
    lasted = [own for own in findings if own.verdict in (REGRESSION, IMPROVEMENT)]
    goes = any(np.sign(own.after - own.before) in signs for own in lasted)
    return goes or (is_gate and any(own.verdict == REGRESSION for own in lasted))


def _matcher(pattern: str) -> Callable[[str], object]:
    try:
        regular = re.compile(pattern) if _REGULAR.search(pattern) else None
    except re.error:  # as c++ and *.*ops are
        regular = None
    shell = re.compile(f"(.*[.:])?{fnmatch.translate(pattern)}")
    return lambda name: pattern in name or shell.match(name) or (regular and regular.search(name))


def worse_ways(
    history: History, patterns: list[str], warn: Callable[[str], None]
) -> dict[Any, list[int]]:
    """For each channel of each series, 1 if a rise is worse, and -1 if a fall is."""
    channels = list(map(str, history.grouped.signals.names))
    ways = {key: [1] * len(channels) for key in history.grouped.keys}
    for pattern in patterns:
        matches, count = _matcher(pattern), 0
        for key, own in ways.items():
            for k, channel in enumerate(channels):
                if any(map(matches, filter(None, [channel, *history.benchmark(key)]))):
                    own[k], count = -1, count + 1
        if not count:
            warn(f"--higher-is-better {pattern!r:.60} matches no name, so a rise is still worse")
    return ways


def _sides(result: Result, channel: int, move: str) -> tuple[str, Any, Any]:
    """The parameter behind a column of differences, and its values before and after each change."""
    part = result._parts[channel]
    if move == "jump":
        return "", *part.levels_beside(result.changepoints)
    own = part.parameters()[name := move.removesuffix("_change")]
    return name, own[:-1], own[1:]


def _of_result(key: Any, result: Result, builds: Any, ways: list[int]) -> Iterator[Finding]:
    table, sides = result.changes(), {}
    for row, moves in enumerate(clearest(result)):
        places = [int(table[name][row]) for name in ("position", "lower", "upper")]
        for channel, move, sign in moves:
            if (channel, move) not in sides:
                sides[channel, move] = _sides(result, channel, move)
            parameter, before, after = sides[channel, move]
            verdict = REGRESSION if sign * ways[channel] > 0 else IMPROVEMENT
            figures = map(float, (before[row], after[row], table["probability"][row]))
            known: Any = *places, int(builds[places[0]]), *figures, verdict, channel, parameter
            yield Finding(key, result, row, *known)


def findings_in(found: Result | Groups, history: History, ways: dict[Any, Any]) -> list[Finding]:
    """Those of a detection: one for each channel that moved at each change."""
    is_grouped = isinstance(found, Groups)
    builds = history.by_key(history.builds) if is_grouped else {None: range(len(history))}
    changed = ((key, result) for key, result in results_of(found).items() if result.n_changes)
    return [
        own for key, result in changed for own in _of_result(key, result, builds[key], ways[key])
    ]
