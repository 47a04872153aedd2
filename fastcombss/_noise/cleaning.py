"""A series with its spikes clipped around a centre, and weights for its uneven noise."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.doubts import BRIEF
from . import spikes
from .scale import UNEVEN, even_stretches
from .series import (
    SAMPLE,
    Series,
    by_point,
    lengths,
    medians,
    segment_quantiles,
)

#: No spread is below this share of the signal's range, which keeps rounding error out.
RESOLUTION = 1e-11


class Scales(NamedTuple):
    """The size of the noise: a number, or one for each point."""

    wide: Floats | float
    narrow: Floats | float
    weights: Floats | None  #: the caller's, times those for uneven noise
    uneven: bool


class Cleaned(NamedTuple):
    """A series with its spikes clipped."""

    series: Series
    scales: Scales
    centre: Floats
    median: Floats  #: the centre, unless that follows the values

    def outlier_limit(self, n: int) -> Floats | float:
        """How far out a spike lies, in a signal of n points."""
        return spikes.outlier_limit(n) * self.scales.wide


def least_spread(series: Series, quantum: float = 0.0) -> float:
    """Values on a grid have a spread of about one step, however many of them tie."""
    some = series.take(slice(None, None, 1 + len(series.values) // SAMPLE))
    rounding = RESOLUTION * float(np.ptp(some.values)) + 1e-15 * abs(float(some.values[0]))
    return max(0.8 * quantum, rounding, 1e-140) * float(np.mean(some.roots))


class Cleaner:
    """Clips one series, around one centre after another."""

    def __init__(self, series: Series, quantum: float) -> None:
        self.series, self._least = series, least_spread(series, quantum)
        self._stretches = even_stretches(series)

    def _scales(self, residuals: Floats, stops: Ints | None) -> Scales:
        """Those of each stretch, or of a segment that is much louder than its stretch."""
        series, edges = self.series, self._stretches
        wide, narrow = spikes.spreads(residuals, edges, self._least)
        if stops is not None:
            own = spikes.MAD * segment_quantiles(np.abs(residuals), stops, 0.5)
            sizes = lengths(stops)
            around = wide[np.searchsorted(edges, stops - (sizes + 1) // 2, side="right")]
            if (loud := own > (UNEVEN + 4 / np.sqrt(sizes)) * around).any():
                cuts = np.union1d(edges, np.append(stops[loud], (stops - sizes)[loud]))
                cuts = cuts[cuts > 0]
                raised = np.where(loud, 1.5 * own, 0.0)[np.searchsorted(stops, cuts)]
                rows, edges = np.searchsorted(edges, cuts), cuts
                wide, narrow = np.maximum(wide[rows], raised), np.maximum(narrow[rows], raised)
        if len(edges) == 1:
            return Scales(wide[0] / series.roots, narrow[0] / series.roots, series.weights, False)
        typical = math.sqrt(np.average(wide * wide, weights=lengths(edges)))
        weights = by_point((typical / wide) ** 2, edges)
        return Scales(
            by_point(wide, edges) / series.roots,
            by_point(narrow, edges) / series.roots,
            weights if series.weights is None else weights * series.weights,
            True,
        )

    def around(self, stops: Ints | None) -> Cleaned:
        """Clip around the medians of these segments, or else around a running median."""
        series, values = self.series, self.series.values
        if stops is None:
            median, centre = spikes.running_median(values)
        else:
            median = centre = medians(values, stops)
        scales = self._scales(series.standardised(values - median), stops)
        starts, ends = spikes.brief_events(values - centre, scales.narrow)
        if len(starts):
            cuts = np.union1d(np.append(starts[starts > 0], ends), [len(values)])
            inside = by_point(np.isin(cuts, ends), cuts)
            levels = medians(values, cuts)
            median, centre = np.where(inside, levels, median), np.where(inside, levels, centre)
            scales = self._scales(
                series.standardised(values - median),
                cuts if stops is None else np.union1d(cuts, stops),
            )
        limit = spikes.CLIP * scales.wide
        cleaned = Series(spikes.clipped(values, centre, limit), scales.weights, series.positions)
        return Cleaned(cleaned, scales, centre, median)

    def for_drift(self, cleaned: Cleaned) -> Cleaned:
        """Unclip, in place, a run at either end, where a running median cannot follow a curve."""
        for way in (slice(None, 64), slice(None, -65, -1)):
            given, values, centre = (
                self.series.values[way],
                cleaned.series.values[way],
                cleaned.centre[way],
            )
            if (count := int(np.argmax(values == given))) > BRIEF:
                values[:count] = centre[:count] = given[:count]
        return cleaned
