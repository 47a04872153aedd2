"""Spikes and bursts: clip them around a running median, but spare the brief events."""

import math
from typing import NamedTuple

import numpy as np

from .._support.lazy import lazy
from ..kernels.machine.arrays import Floats, Table
from ..kernels.statistics.excursions import EXCURSION, clip, excursions, flag_far
from ..kernels.statistics.ranks import distance_at
from .loudness import Loudness, moves_of
from .series import (
    SAMPLE,
    Series,
    at_share,
    least_spread,
    ordered,
    quantile,
    running_median,
)

#: The wide running median takes nine points at this lag, and so outlasts a burst of 36.
LAG = 9
#: No window of the default, for medians or for sums, is longer than this share of a signal.
WINDOW_SHARE = 1 / 40
#: An event's plateau must be this many points longer for each e-fold of the signal's spikes.
EVENT_GROWTH = 3.5
#: The sd of Gaussian noise over its median deviation, and over its range from 10% to 90%.
MAD, DECILES = 1.4826, 1 / 2.563


def outlier_limit(n: int) -> float:
    """How many spreads out a spike lies: further than n points of Gaussian noise reach."""
    return max(math.sqrt(2 * math.log(n)) + 0.6, 4.0)


def spreads(residuals: Floats, least: float) -> tuple[float, float]:
    """A wide spread, which counts skew and a second mode, and a narrow one, which does not.

    Both are the sd in Gaussian noise. The narrow one collapses on rounded or skewed noise.
    """
    some = ordered(residuals)
    wide = DECILES * (at_share(some, 0.9) - at_share(some, 0.1))
    narrow = MAD * distance_at(some, 0.0, 0.5)
    wide = max(min(wide, 4 * narrow) if narrow > least else wide, least)
    return wide, min(max(narrow, wide / 4), wide)


def events(found: Table) -> Table:
    """Those of a table of EXCURSION that are segments: longer than the signal's spikes explain."""
    if not np.count_nonzero(found["stop"] - found["start"] > 1):
        return found[:0]
    lasting = np.count_nonzero(found["plateau"] >= 3)
    spikes = max(len(found) - 1.5 * lasting, 0)
    # Two points have no middle to lie flat in.
    plateaus = np.maximum(found["plateau"], np.minimum(found["stop"] - found["start"], 2))
    return found[np.flatnonzero(plateaus >= 2 + EVENT_GROWTH * math.log1p(spikes))]


class Clipped(NamedTuple):
    """A series with its values clipped around a centre, and its spreads about that."""

    series: Series
    centre: Floats
    spread: float
    narrow: float


class Cleaner:
    """Clips part of a signal of n points, lightly or heavily; but only if it is ``robust``."""

    def __init__(
        self, series: Series, loudness: Loudness, quantum: float, n: int, robust: bool = True
    ) -> None:
        self.least = max(loudness.least or least_spread(series), 0.8 * quantum * series.mean_root)
        if loudness.sds is not None:
            given = 1.0 if series.weights is None else series.weights
            series = series._replace(weights=given / loudness.sds**2)
        self.series, self.loudness, self.far = series, loudness, outlier_limit(n)
        self.sds = series.sds
        if not robust:
            self.light = self.heavy = Clipped(series, series.values, 0.0, 0.0)
            return
        self._lag = max(min(LAG, int(len(series.values) * WINDOW_SHARE)), 1)
        #: The sizes of the first differences of the points that move, sorted.
        self.moves = loudness.moves
        if not len(self.moves):
            moving = loudness.moving
            self.moves = ordered(
                moves_of(series)[moving if isinstance(moving, slice) else moving[1:]]
            )
        some = running_median(series.values[: 2 * SAMPLE], 1)
        #: The running medians mirror the ends about a line of this slope.
        self.slope = quantile(some[self._lag :] - some[: -self._lag], 0.5) / self._lag
        same = not self.slope and len(some) == len(series.values)
        self._near = some if same else running_median(series.values, 1, slope=self.slope)

    def noise(self, values: Floats, centre: Floats) -> Floats:
        """The residuals of the points that move, for a weight of 1."""
        return self.series.standardised(values - centre)[self.loudness.moving]

    def _clipped(self, values: Floats, centre: Floats, spread: float, far: float) -> Series:
        out = np.empty(len(values))
        clip(values, centre, self.sds, spread, far, out)
        return Series(out, *self.series[1:])

    @lazy
    def light(self) -> Clipped:
        """Around the median of nine points, which follows close changes. Far points are dropped."""
        values = self.series.values
        spread, narrow = spreads(self.noise(values, self._near), self.least)
        spread = max(spread, DECILES * math.sqrt(2) * at_share(self.moves, 0.8))
        return Clipped(
            self._clipped(values, self._near, spread, self.far), self._near, spread, narrow
        )

    @lazy
    def heavy(self) -> Clipped:
        """Around the wide running median, which takes bursts for spikes, unless they are events."""
        values, n = self.series.values, len(self.series.values)
        centre = running_median(self._near, self._lag, 1, slope=self.slope)
        spread, narrow = spreads(self.noise(values, centre), self.least)
        table, unit = np.empty(n, EXCURSION), max(narrow, spread / 2, self.least)
        count = excursions(values, centre, self.sds, unit, self.far, np.empty(n), table)
        series = self._clipped(values, centre, spread, math.inf)
        for start, stop, _, level in events(table[:count]).tolist():
            series.values[start:stop] = centre[start:stop] = level
        return Clipped(series, centre, spread, narrow)

    def outliers(self, clipped: Clipped, fitted: Floats) -> Table:
        """Flag the points that lie far from the fit, and far from the centre too."""
        flags, reach = np.empty(len(fitted), bool), self.far * clipped.spread
        flag_far(self.series.values, clipped.centre, fitted, self.sds, reach, flags)
        return flags
