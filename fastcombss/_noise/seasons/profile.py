"""From a signal to the fold for a known period: without its trend and spikes, on the best clock."""

import math

import numpy as np

from ...kernels.machine.arrays import Floats
from ..series import Series, dot, moves_in, quantile, running_median
from ..spikes import CLIP, MAD
from .calendar import Calendar, Dial
from .fold import Fold, on_dial, phases

#: Uneven points are averaged over enough periods to hold about this many.
FEWEST = 6
#: The wildest values are beyond twice the size that this share of them stays within.
TAME_SHARE = 0.98
#: A trend may hold so much of the season, in sds of the noise.
SLIGHT = 0.1
#: Another clock must raise 2 ln likelihood by this.
PREFERENCE = 10.0


def clipped_at(values: Floats, limit: float) -> Floats:
    """``np.clip`` on both sides, without its checks."""
    return np.maximum(np.minimum(values, limit), -limit)  # type: ignore[no-any-return]


def winsorised(values: Floats) -> Floats:
    """Values of which only the wildest are clipped."""
    return clipped_at(values, 2 * quantile(np.abs(values), TAME_SHARE))


def tamed(values: Floats) -> Floats:
    """The values with their wildest spikes clipped, before anything is known of them."""
    centre = running_median(values, 1)
    return centre + winsorised(values - centre)


def _average_in_time(times: Floats, values: Floats, period: float) -> Floats:
    """That of the lines which join uneven points."""
    gaps, span = moves_in(times), float(times[-1])
    if not (width := min(period * math.ceil(FEWEST * quantile(gaps, 0.5) / period or 1), span)):
        return np.full(len(values), values.mean())
    heights = values - values[0]
    areas = np.append(0.0, np.cumsum(gaps * (heights[1:] + heights[:-1]))) / (2 * width)
    firsts = np.clip(times - width / 2, 0, span - width)
    means = np.interp(firsts + width, times, areas) - np.interp(firsts, times, areas)
    early = np.flatnonzero(firsts + 2 * width <= span)[:: 1 + len(times) // 1024]
    moves = np.interp(firsts[early] + 1.5 * width, times, means) - means[early]
    slope = quantile(moves, 0.5) / width if len(moves) else 0.0
    return values[0] + means + slope * (times - firsts - width / 2)  # type: ignore[no-any-return]


def moving_average(series: Series, period: float) -> Floats:
    """The mean over one period around each point, which holds no season; at the ends, a line."""
    values = tamed(series.values)
    if not series.is_even:
        return _average_in_time(1.0 * (series.positions - series.positions[0]), values, period)
    width = max(min(round(period), len(values) - 1), 1)
    sums = np.concatenate([[0.0], np.cumsum(values - values[0])])
    means = (sums[width:] - sums[:-width]) / width + values[0]
    moves = means[width:] - means[:-width]
    slope = quantile(moves, 0.5) / width if len(moves) else 0.0
    before, after = np.arange(-(width // 2), 0), np.arange(1, (width + 1) // 2)
    return np.concatenate([means[0] + slope * before, means, means[-1] + slope * after])


def without_spikes(series: Series, period: float, dial: Dial | None = None) -> Series:
    """Values that hold no trend, clipped around the median at their phase."""
    (times, period), n = on_dial(series.positions, period, dial), len(series.values)
    count = round(period)
    if series.is_even and not dial:
        phase, ranks = phases(times, period, count), np.arange(n) // count
        table = np.full((count, ranks[-1] + 1), np.inf)
        table[phase, ranks] = series.values
        table.sort()
        ordered, sizes = table.ravel(), np.count_nonzero(table < np.inf, axis=1)
        firsts = np.arange(count) * table.shape[1]
    else:
        count = min(count if times.dtype.kind == "i" else max(count, 128), max(n // 3, 2), 1 << 16)
        phase, order = phases(times, period, count), np.argsort(series.values)
        ordered = series.values[order[np.argsort(phase[order].astype(np.uint16), kind="stable")]]
        firsts = np.minimum(np.cumsum(sizes := np.bincount(phase, minlength=count)) - sizes, n - 1)
    centre = (ordered[firsts + (sizes - 1) // 2] / 2 + ordered[firsts + sizes // 2] / 2)[phase]
    misses, share = series.values - centre, min(0.6 + 0.4 * np.count_nonzero(sizes) / n, 0.9)
    # A median of few values is near one of them, which says nothing of the spread.
    limit = CLIP * MAD * quantile(np.abs(misses), share)
    return series._replace(values=centre + clipped_at(misses, limit))


def fold_on(level: Series, period: float, dial: Dial | None) -> Fold:
    """That of values which hold no trend."""
    return Fold(without_spikes(level, period, dial), period, dial)


def best_of(folds: list[Fold], level: Series) -> Fold:
    """The first, unless another predicts the values clearly better."""
    if len(folds) == 1:
        return folds[0]
    flat, handicap = winsorised(level.values), 1 + PREFERENCE / len(level.values)
    misfits = [fold.misfit(flat) * (handicap if k else 1.0) for k, fold in enumerate(folds)]
    return folds[int(np.argmin(misfits))]


def best_fold(level: Series, period: float, calendar: Calendar) -> Fold:
    """That in time, or on the local clock or the calendar if it fits better."""
    return best_of([fold_on(level, period, own) for own in (None, *calendar.dials(period))], level)


def refined(series: Series, fold: Fold) -> Fold:
    """The moving average of uneven points holds some of the season, so it is taken again.

    The line across a gap misses the profile by at most its range, for that share of a period.
    """
    if series.is_even:
        return fold
    gaps = 1.0 * moves_in(series.positions)
    leak = np.ptp(fold.profile) * dot(gaps, gaps) / (gaps.sum() or 1.0) / fold.period
    if leak < SLIGHT * math.sqrt(fold.rss / len(series.values)):
        return fold
    trend = moving_average(series.less(fold.season.profile[fold.phase]), fold.period)
    return fold_on(series.less(trend), fold.period, fold.dial)


def folded(series: Series, period: float, calendar: Calendar) -> Fold:
    """That of a series, before anything is known of its steps."""
    level = series.less(moving_average(series, period))
    return refined(series, best_fold(level, period, calendar))
