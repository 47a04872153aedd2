"""Steps in noise that may be spiky, skewed, uneven or correlated.

Clip the values around a robust centre, fit steps, centre on their medians, and go round again.
If what is left passes as Gaussian, the plain rule sets the penalty. If not, a timid one does.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.auto import price
from ..kernels.rules.choice import Choice
from ..kernels.statistics.doubts import BRIEF, CUT, LEAST, LIMIT, PADDING, oddness
from . import spikes
from .scale import UNEVEN, even_stretches, long_run_variance
from .series import (
    Engine,
    Series,
    Terms,
    by_point,
    coarser,
    dot,
    lengths,
    medians,
    runs,
    segment_quantiles,
)

#: A shorter segment is no centre: it must show itself to be an event.
SHORT = 6
#: Changes are sharp if there are at least MANY, and this share outlasts OUTLAST times the penalty.
#: Steps fitted to noise or to drift pile up just above it: on a slope 63% outlast that.
MANY, SHARP_SHARE, OUTLAST = 8, 0.7, 4.0
#: The timid penalty is at most this many times that for the long-run variance. It must cover
#: the correlation that a signal is too short to show.
TIMID = 2.0
#: The noise is judged tame or not on this many points.
LOOK = 8192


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


class Steps(NamedTuple):
    """A fit to a cleaned series."""

    stops: Ints
    choice: Choice  #: of the plain rule
    penalty: float
    tame: bool  #: the noise passes as Gaussian, but for lone spikes and lag-1 correlation


def _lasting(plain: Choice) -> Table | None:
    """The segments of the plain fit but its spikes, if its changes are many and sharp."""
    long = plain.segments[lengths(plain.segments["stop"]) > BRIEF]
    if len(long) <= MANY:
        return None
    long["stop"][-1] = plain.segments["stop"][-1]
    kept = coarser(long, plain.penalty)
    lasting = coarser(kept, OUTLAST * plain.penalty)
    return kept if len(lasting) - 1 >= max(SHARP_SHARE * (len(kept) - 1), MANY) else None


def has_brief_events(plain: Choice) -> bool:
    """Whether the briefest segments are the tail of sharp events of all lengths, and no spikes."""
    sizes = lengths(plain.segments["stop"])
    briefest = np.count_nonzero(sizes <= BRIEF)
    brief = np.count_nonzero(sizes <= 5 * BRIEF) - briefest
    return 0 < briefest <= min(brief, len(sizes) / 5) and _lasting(plain) is not None


def _without_short(stops: Ints) -> Ints:
    return np.append(stops[lengths(stops) >= SHORT][:-1], stops[-1])


def sharp_stops(plain: Choice) -> Ints | None:
    """The stops of the plain fit's long segments, if they are a better centre than a median."""
    kept = _lasting(plain)
    if kept is None or np.mean(lengths(kept["stop"]) < SHORT) > 0.1:
        return None
    return _without_short(kept["stop"])


class Cleaner:
    """Clips one series, around one centre after another."""

    def __init__(self, series: Series, least: float) -> None:
        """``least`` is the smallest spread that the values can show."""
        self.series, self._least, self._stretches = series, least, even_stretches(series)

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


def _is_tame(series: Series, cleaned: Cleaned, segments: Table) -> bool:
    """Whether the residuals are Gaussian, once lone spikes and lag-1 correlation are taken out."""
    n, stops = len(series.values), segments["stop"]
    count = min(n, LOOK)
    residuals = series.values[:count] - by_point(segments["mean"], np.minimum(stops, count))
    wide = np.broadcast_to(cleaned.scales.wide, n)[:count]
    out = np.abs(residuals) > spikes.outlier_limit(n) * wide
    starts, ends = runs(out)
    if (ends - starts).max(initial=0) > BRIEF or lengths(stops).min() <= BRIEF:
        return False
    kept = np.flatnonzero(~out)
    rows = np.searchsorted(stops, kept, side="right")
    noise = cleaned.series.take(kept).standardised(residuals[kept])
    noise -= (np.bincount(rows, noise) / np.maximum(np.bincount(rows), 1))[rows]
    if len(noise) < LEAST or not noise.any():
        return True
    noise /= np.abs(noise).max()
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    correlation = dot(noise[1:], noise[:-1]) / dot(noise, noise)
    if correlation * math.sqrt(len(noise)) > 2:
        noise[1:] -= correlation * noise[:-1]
        noise[firsts] = 0.0
    cuts = np.zeros(len(firsts), CUT)
    cuts["stop"] = np.append(firsts[1:], len(noise))
    return bool(oddness(np.append(noise, np.zeros(PADDING)), len(noise), cuts, len(cuts)) < LIMIT)


def _timid_penalty(series: Series, cleaned: Cleaned, terms: Terms) -> float:
    """For the long-run variance, with a margin that shrinks in long and white noise."""
    limit = spikes.CLIP * cleaned.scales.wide
    residuals = cleaned.series.standardised(np.clip(series.values - cleaned.median, -limit, limit))
    variance, long_run = long_run_variance(residuals)
    if not variance > 0:
        return 0.0
    growth = long_run / variance
    margin = min(1 + 10 / math.sqrt(len(residuals)) + 2 * (growth - 1), TIMID)
    return price(terms.n, 1) * (terms.sigma**2 or variance) * growth * margin


def fit_steps(series: Series, cleaned: Cleaned, terms: Terms) -> Steps:
    """The steps of a cleaned series, each placed on the values as they came."""
    engine = Engine(cleaned.series, terms)
    choice = engine.automatic()
    segments, penalty = choice.segments, choice.penalty
    tame = _is_tame(series, cleaned, segments)
    if not tame and (timid := _timid_penalty(series, cleaned, terms)) > penalty:
        segments, penalty = engine.at(timid), timid
    stops = spikes.placed(series.values, segments["stop"], cleaned.scales.narrow, terms.min_size)
    return Steps(stops, choice, penalty, tame)


def recentred(cleaner: Cleaner, steps: Steps) -> Cleaned:
    """The series clipped around these steps."""
    return cleaner.around(_without_short(steps.stops))
