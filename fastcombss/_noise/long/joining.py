"""From the reports of the windows to the segments of the whole signal, and its allowance."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.machine.arrays import Floats, Ints, Table
from ...kernels.rules.choice import Choice
from ..allowance import Allowance
from ..drift import Fitter, Wander, fit_drift, usual_gap
from ..merging import long_enough, merged, pooled_rows
from ..reading import Options, Reading, Search
from ..rivals import MARGIN, lead
from ..series import Series, coarser, gains, lengths, moves_in
from .windows import GRID, Report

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
    outliers: Ints
    allowance: Allowance
    other: Options | None  #: those that give a reading which came close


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


def _chain(reports: list[Report | None], frame: Windowing, drift: Floats) -> None:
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
            report.is_change[0] = (
                report.level_before - shift - level
            ) ** 2 > report.reading.penalty
        own += shift
        report.pieces["mean"] -= shift
        level = report.level_after - shift


def _slow_drift(selection: Table, times: Table, lasts: Ints, search: Search) -> Wander | None:
    """Drift that no window could see, fitted to the means of the pieces."""
    series = Series(selection["mean"].copy(), selection["weight"].copy(), times)
    terms, count = search.terms._replace(min_size=1, sigma=0.0), len(lasts)
    least = 1 / (4 * math.log(terms.n))  # in these units a change costs 1
    wander = fit_drift(Fitter(series, least), lasts[:-1] + 1, terms, None)
    wins = len(wander.stops) < count and lead(series, lasts + 1, wander, 1, MARGIN) > MARGIN
    return wander if wins else None


def _typical(readings: list[Reading]) -> Reading:
    """That of median penalty, with the drift of any other if it has none."""
    middle = sorted(readings, key=lambda reading: reading.penalty)[len(readings) // 2]
    wander = middle.wander or next((reading.wander for reading in readings if reading.wander), None)
    return middle._replace(wander=wander)


def _summary(reports: list[Report | None], frame: Windowing, middle: Reading) -> Allowance:
    """The figures of the ``middle`` window, and all that any of them allowed for."""
    present, wander, crowd = list(filter(None, reports)), middle.wander, middle.crowd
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
        n_levels=crowd.n_levels if crowd and crowd.gaussian else 0,
        crowded_penalty=crowd.penalty if crowd and not crowd.gaussian else None,
        ramps=np.concatenate([report.ramps for report in present]),
        fill=next((report.fill for report in present if report.fill), None),
    )


def _segments(pieces: Table, lasts: Ints, min_size: int) -> tuple[Table, Ints | slice]:
    """Those that end at these pieces and are long enough, and which of their changes remain."""
    segments = pieces if len(lasts) == len(pieces) else pooled_rows(pieces, lasts)
    return merged(segments, long_enough(min_size)) if min_size > 1 else (segments, slice(-1))


def join(
    reports: list[Report | None], drift: Floats | None, frame: Windowing, search: Search
) -> Finding:
    """``drift`` holds that of the reports, in order."""
    present = list(filter(None, reports))
    middle = _typical([report.reading for report in present])
    allowance = _summary(reports, frame, middle)
    if drift is not None:
        _chain(reports, frame, drift)
    pieces = _stacked([report.pieces for report in present])
    firsts = np.concatenate([report.firsts for report in present])
    is_change = np.concatenate([report.is_change for report in present])
    lasts = np.concatenate([is_change[1:], [True]]).nonzero()[0]
    if drift is None and len(pieces) > len(lasts):
        selection = _stacked([report.selection for report in present])
        chosen = coarser(selection, 1.0, search.terms.min_size)
        lasts = np.searchsorted(pieces["stop"], chosen["stop"])
        centres = firsts + lengths(pieces["stop"]) // 2
        sought = search.drift is not False and may_drift_slowly(chosen, 1.0)
        times = centres if frame.clock is None else frame.clock[centres]
        if wander := _slow_drift(selection, times, lasts, search) if sought else None:
            lasts, stride = wander.stops - 1, GRID // 4
            drift = np.interp(np.arange(0, frame.n, stride), centres, wander.drift)
            pieces["mean"] -= wander.drift
            walk = wander.rate * wander.variance * frame.gap
            allowance = allowance.but(
                stride=stride,
                step=math.sqrt(walk + (wander.slope * frame.gap) ** 2),
                rate=walk / (middle.sigma**2 or 1.0),
            )
    segments, kept = _segments(pieces, lasts, search.terms.min_size)
    return Finding(
        Choice(segments, middle.penalty, middle.sigma, middle.correlation),
        firsts[lasts[kept] + 1],
        np.concatenate([report.outliers for report in present]),
        allowance.but(drift=drift),
        present[0].reading.other,
    )
