"""A series as the network sees it: in units of its noise, and without a steady slope."""

import math
from typing import NamedTuple

import numpy as np

from .._noise.drift import usual_gap
from .._noise.series import Series, at_share, moves_in, running_median
from ..kernels.learned.contest import FIGURES
from ..kernels.learned.views import (
    BENDS,
    HEAVY_STEPS,
    SAMPLED,
    STEPS,
    WIDTHS,
    Views,
    fill_views,
    fluctuate,
)
from ..kernels.machine.arrays import Floats, Singles
from ..kernels.statistics.noise import MEDIAN_STEP

#: The figures of the whole signal come from about this many values, and TYPICAL are kept.
DRAWN, TYPICAL = 2048, 128
#: The wide median takes nine medians of nine at this lag, and so outlasts a burst of 36 points.
LAG = 9
#: A slope is taken out as far as it exceeds this many standard errors.
SURE = 4.0
#: The network has seen no longer signal than this, and takes any longer one for so long.
LONGEST = 20_000
#: Noise is taken to be at least this share of the range, which keeps the running sums exact.
FINEST = 1e-9
#: Steps meet a walk twice: with the candidates that gain so many long-run variances.
CONTESTED = (5.0, 12.0)
SHARES = np.array([0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.995])


class Scene(NamedTuple):
    """The values are ``middle`` + ``scale`` (the ``views`` + ``trend``)."""

    views: Views
    middle: float
    scale: float
    trend: Floats | float
    usual_sd: float  #: that of a usual point, over that for a weight of 1
    unusual: float  #: the share of points whose noise is unusually loud or quiet
    typical: Singles
    figures: Floats  #: of the whole signal, for the network
    contests: Floats  #: more of those, which the first round fills in

    @property
    def large_moves(self) -> Floats:
        """The sizes that three quarters and nine tenths of the moves stay under."""
        return np.sinh(self.figures[3:5])


def wide_lag(n: int) -> int:
    """That of the wide median, which is shorter in a short signal."""
    return max(min(LAG, n // 40), 1)


def _sorted_sample(values: Floats, count: int = DRAWN) -> Floats:
    """At an odd stride from both ends, so that a mirror image has the same."""
    if len(values) <= count:
        return np.sort(values)
    stride = 2 * len(values) // count | 1
    some = np.concatenate([values[::stride], values[::-stride]])
    some.sort()
    return some


def _at_shares(some: Floats) -> Floats:
    return some[(SHARES * (len(some) - 1) + 0.5).astype(np.int64)]


def _noise(sizes: Floats, least: float) -> tuple[float, float]:
    """Its sd from the sorted sizes of the moves, and the share of those that are ties.

    The quieter quarter decides where noise has two modes. Ties are a stuck sensor's, or a grid's.
    """
    moving = sizes[sizes.searchsorted(least, "right") :]
    if not len(moving):
        return least, 1.0
    share = len(moving) / len(sizes)
    sd = min(at_share(moving, 0.25) / 0.451, at_share(moving, 0.5) / MEDIAN_STEP)
    return max(sd * max(share, 0.3) ** 0.5, least), 1 - share


def _slope(rates: Floats) -> float:
    """The part of their median that chance does not explain."""
    some = _sorted_sample(rates)
    error = (at_share(some, 0.6) - at_share(some, 0.4)) * 2.5 / math.sqrt(len(some))
    middle = at_share(some, 0.5)
    return (
        middle * max(1 - (SURE * error / middle) ** 2, 0.0) if abs(middle) > SURE * error else 0.0
    )


def _season_sizes(season: Floats | None) -> Floats:
    """Its range and the size of its moves, by which it may have missed some cycles."""
    return np.zeros(2) if season is None else np.array([np.ptp(season), moves_in(season).std() * 3])


def scene_of(series: Series, drift: bool | None = None, season: Floats | None = None) -> Scene:
    """For at least eight points, from which a ``season`` may have been taken.

    ``drift`` is what the caller has said of it.
    """
    values, n, moves = series.values, len(series.values), moves_in(series.values)
    given, levels = series.sds, _sorted_sample(values, 4 * TYPICAL)
    if series.is_even:
        times, slope = np.arange(float(n)), _slope(moves)
        moves -= slope
    else:
        times = (series.positions - series.positions[0]).astype(float)
        times /= usual_gap(moves_in(times))
        slope = _slope(moves / np.maximum(gaps := moves_in(times), 0.25))
        moves -= slope * gaps
    np.abs(moves, out=moves)
    usual_sd = 1.0 if series.weights is None else at_share(_sorted_sample(given), 0.5)
    if series.weights is not None:
        given = np.clip(given / usual_sd, 1e-2, 1e2)
        moves /= np.sqrt((given[1:] ** 2 + given[:-1] ** 2) / 2)
    middle, sizes = at_share(levels, 0.5), _sorted_sample(moves)
    width = at_share(levels, 0.99) - at_share(levels, 0.01) or np.ptp(values)
    scale, ties = _noise(sizes, max(FINEST * width, 4e-16 * abs(middle), 1e-150))
    x, trend = (values - middle) / scale, slope / scale * (times - times[-1] / 2) if slope else 0.0
    x -= trend
    np.maximum(np.minimum(x, 1 / FINEST, out=x), -1 / FINEST, out=x)
    wide, loudness = (running_median(each, 1, wide_lag(n)) for each in (x, moves))
    usual = max(at_share(sizes, 0.5 + ties / 2), MEDIAN_STEP * scale)
    views = Views(x, np.empty(n), np.empty(n), times, np.empty((n + 1, 5)), np.ones((4, WIDTHS, 2)))
    # On a grid the median move is often 0, though the noise is not.
    floor = usual * (np.count_nonzero(sizes < 1.5 * usual) > 0.8 * len(sizes) and ties > 0.1)
    unusual = fill_views(views, wide, np.maximum(loudness, floor) / usual, given)
    room = np.empty(SAMPLED + 16, np.float32)
    for row in (STEPS, BENDS, HEAVY_STEPS):
        fluctuate(views, row, room)
    typical = x[((np.arange(TYPICAL) + 0.5) * (n / TYPICAL)).astype(np.int64)].astype(np.float32)
    misses = _sorted_sample(x - wide)
    ups, downs = _at_shares(misses)[2:], -_at_shares(misses[::-1])[2:]
    contests = np.empty((len(CONTESTED), FIGURES))
    figures = (
        _at_shares(sizes) / scale,
        np.maximum(ups, downs),
        np.minimum(ups, downs),
        [min(n, LONGEST) / 100, 5 * ties, 5 * unusual, abs(slope) / scale, width / scale / 5],
        [0.0 if drift is None else 2.0 * drift - 1.0, series.weights is not None],
        _season_sizes(season) / scale,
    )
    return Scene(
        views,
        middle,
        scale,
        trend,
        usual_sd,
        unusual,
        typical,
        np.arcsinh(np.concatenate(figures)),
        contests,
    )
