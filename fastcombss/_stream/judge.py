"""A suspect in odd noise: a glance dismisses most, and the default's network judges the others."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._default.changes import find_changes
from .._default.reading import Search
from .._noise.held import new_readings
from .._noise.series import Series, Terms, quantile, running_median
from ..kernels.contrasts import best_step
from ..kernels.machine.arrays import Floats, Ints
from .history import SIZES, History, Wobble
from .lesson import doubted

#: A suspect is judged once it is LASTING. It may prove SAME points younger, and changes that
#: close are one. An excursion that is long over must have lasted a STALE share of the time since.
LASTING, SAME, STALE = 25, 4, 0.5
#: An outage need only be BRIEF. Its jump is EXTREME: so many times the largest contrast before it.
BRIEF, EXTREME = 12, 5.0
#: The wobble of fewer points says too little to dismiss a step, or to call it extreme.
YOUNG = 100
#: A glance keeps a suspect from the first share of the evidence, and passes it on from the second.
PROMISING, WORTH = 0.35, 0.6
#: The network sees so many values, and may name a change this much earlier than the suspect.
WINDOW, EARLIER = 1024, 100
#: A change needs these log odds, less TRADE for each e-fold of its evidence over what was asked.
ODDS, TRADE = 2.5, 1.0
#: A candidate with lower log odds than this is no suspect.
HOPE = -1.5


class Change(NamedTuple):
    """One that may deserve an alarm."""

    position: int
    before: float  #: the level
    jump: float
    error: float  #: of the jump
    time: int | None = None  #: as bits, if it is no longer remembered


class Step(NamedTuple):
    """A change that the network has found, measured on the light values from start to stop."""

    start: int
    at: int
    stop: int
    before: float
    jump: float
    error: float
    odds: float


def _variances(wobble: Wobble) -> Floats:
    """For each width that is known. Sums are not trusted to grow quieter as they grow longer."""
    return (np.maximum.accumulate(wobble.variances * SIZES) / SIZES)[: wobble.known(2)]  # type: ignore[no-any-return]


def _candidates(history: History, first: int) -> tuple[Ints, Floats]:
    """Those from this value on, and their log odds."""
    values, ticks = history.even[first:], history.ticks[first:]
    rows = np.arange(len(values))
    series = Series(values, None, rows if ticks[-1] - ticks[0] in (0, len(rows) - 1) else ticks)
    if (kept := new_readings(values)) is not None:
        series, rows = series.take(kept), kept
    recorded = history.recorded[first + rows]
    if history.counts or np.array_equal(recorded, series.values):
        recorded = series.values
    rated = find_changes(series, recorded, Search(Terms(len(rows)), True, None, ())).rated
    return first + rows[rated.places], rated.odds


def _steps(history: History, odds: dict[int, float], evidence: float) -> Iterator[Step]:
    """Those at some of the edges, each on as many values as make its jump surest."""
    wobble, sums = history.wobble(max(min(odds), min(history.n, 2 * YOUNG))), history.light.sums
    variances = _variances(wobble)
    variances *= doubted(evidence, 2 * (wobble.points + 1) / SIZES)[: len(variances)]
    width, edges = int(SIZES[variances.argmin()]), history.edges.tolist()
    for start, at, stop in zip(edges, edges[1:], edges[2:], strict=False):
        if at in odds:
            start, stop = max(start, at - width), min(stop, at + width)
            before = float(sums[at] - sums[start]) / (at - start)
            jump = float(sums[stop] - sums[at]) / (stop - at) - before
            sides = np.log([at - start, stop - at]), np.log(SIZES[: len(variances)])
            error = math.sqrt(np.exp(np.interp(*sides, np.log(variances))).mean())
            yield Step(start, at, stop, before, jump, error, odds[at])


def _grouped(steps: list[Step], n: int) -> list[list[Step]]:
    """Close steps count as one."""
    groups = [steps[:1]]
    for one, two in itertools.pairwise(steps):
        if two.at - one.at >= max(LASTING, STALE * (n - two.at)):
            groups.append([])
        groups[-1].append(two)
    return groups


def _change(history: History, group: list[Step], main: Step) -> Change:
    """In the caller's terms."""
    first, last, light = group[0], group[-1], history.light
    since = history.ticks[main.at] - history.ticks[-1]
    before, jump = first.before + light.anchor + light.slope * since, sum(own.jump for own in group)
    if history.counts:
        before = history.mean(first.start, first.at)
        jump = history.mean(last.at, last.stop) - before
    error = abs(jump * main.error / main.jump)
    return Change(int(history.places[main.at]), float(before), jump, error)


def _by_network(
    history: History, last: int, suspect: int, evidence: float
) -> tuple[list[Change], list[int]]:
    """The changes that are clear and have lasted, and the rows of those that may yet."""
    n, at, since = history.n, history.row(suspect), history.row(last + SAME + 2)
    rows, odds = _candidates(history, first := max(min(n - WINDOW, at - WINDOW // 2), 0))
    settled = history.edges[history.edges <= max(first, since)]
    history.edges = np.unique([*settled, *rows[odds >= 0], n])
    sure, waiting = [], rows[(odds < 0) & (odds > HOPE) & (rows >= max(at - BRIEF, since))].tolist()
    new = (odds >= 0) & (rows >= max(at - EARLIER, since))
    likely = dict(zip(rows[new].tolist(), odds[new].tolist(), strict=True))
    for group in _grouped(list(_steps(history, likely, evidence)), n) if likely else ():
        jumps = np.array([own.jump for own in group])
        if abs(jumps.sum()) <= np.abs(jumps).max() / 2:  # they lead back
            continue
        main, end = group[(jumps * np.sign(jumps.sum())).argmax()], group[-1].at
        share = 2 * math.log(abs(main.jump) / main.error) - math.log(evidence)
        is_clear = max(own.odds for own in group) + TRADE * share >= ODDS and share > HOPE
        if is_clear and n - end >= LASTING - SAME:
            sure.append(_change(history, group, main))
            waiting = [own for own in waiting if own > end + SAME]
        else:
            waiting.append(end)
    return sure, waiting


def _step_at(values: Floats, start: int, at: int, stop: int, least: float) -> Step | None:
    """One between medians that is at least this large, and sharp beside its quieter side."""
    start, stop = max(start, at - BRIEF), min(stop, at + BRIEF)
    before, after = (quantile(own, 0.5) for own in (values[start:at], values[at:stop]))
    misses = np.abs(values[start:at] - before), np.abs(values[at:stop] - after)
    least = max(least, EXTREME * min(quantile(own, 0.5) for own in misses))
    is_large = abs(after - before) > least
    return Step(start, at, stop, before, after - before, least / 20, math.inf) if is_large else None


def _outage(history: History, wobble: Wobble, start: int, first: int) -> list[Change]:
    """The start and any end of a run far beyond all wobble. The network may call it a burst."""
    light, n, start = history.light, history.n, max(start, first - 2 * LASTING)
    values = history.even - light.anchor - light.slope * (history.ticks - history.ticks[-1])
    least = EXTREME * max(wobble.largest[1], 3 * math.sqrt(wobble.variances[1]))
    misses = values[start:] - quantile(values[start:first], 0.5)
    peak = (middles := running_median(misses, 1))[np.abs(middles).argmax()]
    if abs(peak) <= least:
        return []
    sums = np.append(0, (np.clip(misses / peak, 0.0, 1 / 3) - 1 / 6).cumsum())
    end = start + int((sums - np.minimum.accumulate(sums)).argmax())
    at = start + int(sums[: end - start + 1].argmin())
    has_ended = n - end >= SAME
    if at - start < BRIEF or end - at < (BRIEF if has_ended else LASTING - SAME):
        return []
    steps = [_step_at(values, start, at, end, least)]
    steps += [_step_at(values, at, end, n, least)] if has_ended else []
    return [_change(history, [own], own) for own in itertools.takewhile(bool, steps) if own]


def judge(
    history: History, last: int, suspect: int, evidence: float
) -> tuple[list[Change], list[int]]:
    """The changes since the ``last`` that deserve an alarm, and the positions of any that may yet.

    The history is left with the edges that have been found.
    """
    n, start = history.n, history.row(last)
    if (first := max(history.row(suspect) - BRIEF, start + 3)) > n - BRIEF or n < LASTING:
        return [], [suspect]
    wobble, at, score = history.wobble(first), 0, math.inf
    if is_known := wobble.points[2] >= YOUNG:
        variances = np.append(_variances(wobble), [np.inf] * len(SIZES))
        at, score = best_step(history.light.sums, variances, start, first, LASTING - SAME)
    sure, waiting = list[Change](), [at] * (score > PROMISING * evidence)
    if score >= WORTH * evidence:
        sure, waiting = _by_network(history, last, suspect, evidence)
    if is_known and not sure and (sure := _outage(history, wobble, start, first)):
        waiting = []
    return sure, history.places[sorted(waiting)].tolist()
