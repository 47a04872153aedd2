"""From the reports of the windows to the segments of the whole signal, and its allowance."""

import math
from typing import NamedTuple

import numpy as np

from ..._noise.allowance import Allowance
from ..._noise.drift import CERTAIN, Fitter, Wander, rate_beside, usual_gap, walk_beside
from ..._noise.merging import long_enough, merged, pooled_rows
from ..._noise.odds import MOST_ODDS, near_misses, odds_in
from ..._noise.series import Series, coarser, gains, lengths, moves_in
from ...kernels.machine.arrays import Floats, Ints, Table
from ...kernels.rules.choice import Choice
from ..reading import Reading, Search
from ..scene import LONGEST
from .windows import GRID, Report

#: The network expects a change in any signal that it is shown. Where they are rarer than that, log
#: odds fall by up to RARITY: in full below the first of these bounds, and not above the second.
RARITY, PLAIN_ODDS = 4.0, (3.0, 6.0)
#: A change is marginal if it gains less than this many penalties, as those cut into a slope do.
SLOPE_GAIN = 8.0


class Windowing(NamedTuple):
    """How a signal was cut up."""

    n: int  #: positions
    window: int
    stride: int  #: of the drift that the windows report
    clock: Table | None = None  #: the time of each position, if not the position

    @property
    def gap(self) -> float:
        """The ticks from one point to the next."""
        return 1.0 if self.clock is None else usual_gap(moves_in(self.clock[: 1 << 16]))


class Finding(NamedTuple):
    """The changes of a whole signal, and what was allowed for."""

    choice: Choice  #: its segments count the observed points that are no outliers
    changepoints: Ints
    odds: Floats  #: their logarithms
    outliers: Ints
    allowance: Allowance


def may_drift_slowly(segments: Table, penalty: float) -> bool:
    """Whether one change in twenty is a marginal one between long segments."""
    sizes = lengths(segments["stop"])
    long = np.minimum(sizes[1:], sizes[:-1]) >= 3 * GRID
    marginal = np.count_nonzero(long & (gains(segments) < SLOPE_GAIN * penalty))
    return 20 * int(marginal) >= max(len(segments) - 1, 1)


def _stacked(tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    table = np.concatenate(tables)
    offsets = np.cumsum([0] + [each["stop"][-1] for each in tables[:-1]])
    table["stop"] += np.repeat(offsets, [len(each) for each in tables])
    return table


def _run_on(reports: list[Report | None], frame: Windowing, drift: Floats) -> None:
    """Shift each window's drift and levels, in place, so that the steps run on across its edge."""
    level, size = None, frame.window // frame.stride
    for k, report in enumerate(reports):
        own = drift[k * size : (k + 1) * size]
        if report is None or report.reading.wander is None:
            own[:] = drift[k * size - 1] if k else 0.0
            if report is not None:
                report.pieces["mean"] -= own[0]
                level = report.pieces["mean"][-1]
            continue
        shift = 0.0 if level is None else report.level_before - level
        if level is not None and not report.overlaps:  # across a long gap, the drift stands still
            shift = drift[k * size - 1]
            if (report.level_before - shift - level) ** 2 > report.reading.penalty:
                report.odds[0] = MOST_ODDS
        own += shift
        report.pieces["mean"] -= shift
        level = report.level_after - shift


def _as_rare_as_found(odds: Floats, likely: int, n: int) -> Floats:
    """Log odds, given that a signal of n points has so many likely changes."""
    fall = min(max(math.log(n / LONGEST / (likely + 1)), 0.0), RARITY)
    return odds - fall * np.interp(odds, PLAIN_ODDS, (1.0, 0.0)) if fall else odds


def _across_windows(selection: Table, odds: Floats, times: Table, search: Search) -> Wander | None:
    """Find what is too faint to show in one window, from the means of the pieces.

    That is either a drift, which is returned, or more changes, which get their ``odds``.
    """
    lasts = np.flatnonzero(np.append(~((odds > -np.inf) & (odds < 0)), True))
    pieces, likely = pooled_rows(selection, lasts), np.flatnonzero(odds[lasts[:-1]] >= 0) + 1
    series = Series(pieces["mean"].copy(), pieces["weight"].copy(), times[lasts])
    chosen = coarser(pieces, 1.0, search.terms.min_size)
    changes = np.searchsorted(pieces["stop"], chosen["stop"][:-1]) + 1
    if search.drift is not False and may_drift_slowly(chosen, 1.0):
        fitter = Fitter(series, 1 / (4 * math.log(search.terms.n)))  # here a change costs 1
        firm = np.intersect1d(likely, changes[gains(chosen) > SLOPE_GAIN])
        wander = walk_beside(fitter, firm, search.terms.n, None)
        misses = series.standardised(fitter.residuals)
        steps = pooled_rows(pieces, np.append(changes - 1, len(pieces) - 1))
        left = float(
            pieces["weight"]
            @ (pieces["mean"] - np.repeat(steps["mean"], lengths(np.append(changes, len(pieces)))))
            ** 2
        )
        if rate_beside(series, fitter, firm, CERTAIN) and wander.variance * len(
            misses
        ) < left + len(changes) - len(firm):
            odds[lasts[np.setdiff1d(likely, firm) - 1]] = -np.inf
            return wander._replace(drift=np.interp(times, series.positions, wander.drift))
    new = np.flatnonzero(~np.isin(changes, np.concatenate([likely - 1, likely, likely + 1])))
    fit = Choice(pooled_rows(pieces, np.append(changes - 1, len(pieces) - 1)), 1.0, 1.0, 0.0)
    odds[lasts[changes[new] - 1]] = odds_in(fit)[new]
    return None


def _typical(readings: list[Reading]) -> Reading:
    """That of median penalty, with the drift of any other if it has none."""
    middle = sorted(readings, key=lambda reading: reading.penalty)[len(readings) // 2]
    wander = middle.wander or next((reading.wander for reading in readings if reading.wander), None)
    return middle._replace(wander=wander)


def _summary(reports: list[Report | None], frame: Windowing, middle: Reading) -> Allowance:
    """The figures of the ``middle`` window, and all that any of them allowed for."""
    present, wander = list(filter(None, reports)), middle.wander
    seasons = tuple(report.reading.seasons if report else middle.seasons for report in reports)
    rate = wander.rate * frame.gap if wander else 0.0
    return Allowance(
        periods=tuple(float(season.period) for season in max(seasons, key=len)),
        seasons=seasons if any(seasons) else (),
        window=frame.window,
        stride=frame.stride,
        step=wander and math.sqrt(rate * wander.variance + (wander.slope * frame.gap) ** 2),
        rate=rate,
        uneven=any(report.reading.uneven for report in present),
        irregular=middle.irregular,
        hold=middle.hold,
        levels=middle.chain and middle.chain.levels,
        ramps=np.concatenate([report.ramps for report in present]),
        fill=next((report.fill for report in present if report.fill), None),
    )


def _odds_of(present: list[Report], has_levels: bool, n: int) -> tuple[Floats, Floats]:
    """The log odds of a change before each piece but the first, and of the other candidates."""
    odds = np.concatenate([report.odds for report in present])[1:]
    unwanted = np.concatenate([report.unwanted for report in present])
    if has_levels:  # two windows may disagree on the level where they meet
        return np.where(odds == -np.inf, 0.0, odds), unwanted
    likely = int(np.count_nonzero(odds >= 0))
    return _as_rare_as_found(odds, likely, n), _as_rare_as_found(unwanted, likely, n)


def _with_slow_drift(
    allowance: Allowance, wander: Wander, centres: Ints, frame: Windowing, sigma: float
) -> Allowance:
    """The drift is known at the ``centres`` of the pieces."""
    stride, walk = GRID // 4, wander.rate * wander.variance * frame.gap
    return allowance.but(
        drift=np.interp(np.arange(0, frame.n, stride), centres, wander.drift),
        stride=stride,
        step=math.sqrt(walk + (wander.slope * frame.gap) ** 2),
        rate=walk / (sigma**2 or 1.0),
    )


def join(
    reports: list[Report | None], drift: Floats | None, frame: Windowing, search: Search
) -> Finding:
    """``drift`` holds that of the reports, in order."""
    present = list(filter(None, reports))
    middle = _typical([report.reading for report in present])
    allowance = _summary(reports, frame, middle).but(drift=drift)
    if drift is not None and not middle.chain:
        _run_on(reports, frame, drift)
    pieces = _stacked([report.pieces for report in present])
    if drift is not None and middle.chain:  # as any drift, it starts from 0
        allowance = allowance.but(levels=middle.chain.levels + drift[0])
        pieces["mean"] += drift[0]
        drift -= drift[0]
    firsts = np.concatenate([report.firsts for report in present])
    odds, unwanted = _odds_of(present, bool(middle.chain), search.terms.n)
    if drift is None and len(present[0].selection):
        selection = _stacked([report.selection for report in present])
        centres = firsts + lengths(pieces["stop"]) // 2
        times = centres if frame.clock is None else frame.clock[centres]
        if wander := _across_windows(selection, odds, times, search):
            pieces["mean"] -= wander.drift
            allowance = _with_slow_drift(allowance, wander, centres, frame, middle.sigma)
    rows = np.flatnonzero(odds > -np.inf)
    segments = pieces if len(rows) == len(odds) else pooled_rows(pieces, np.append(rows, len(odds)))
    if search.terms.min_size > 1:
        segments, kept = merged(segments, long_enough(search.terms.min_size))
        rows = rows[kept]
    return Finding(
        Choice(segments, middle.penalty, middle.sigma, middle.correlation),
        firsts[rows + 1],
        odds[rows],
        np.concatenate([report.outliers for report in present]),
        allowance.but(near_misses=near_misses(unwanted, np.inf)),
    )
