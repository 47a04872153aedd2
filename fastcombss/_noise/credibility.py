"""Whether a fit can be taken at its word: are its changes sharp, and is its noise tame?"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.statistics.doubts import BRIEF, CUT, LEAST, LIMIT, PADDING, oddness
from ..kernels.statistics.residuals import MOST_CORRELATION, inflation
from .scale import long_run_variance
from .series import (
    Series,
    by_point,
    coarser,
    dot,
    lengths,
    runs,
)

#: A shorter segment is no centre to clip around: it must show itself to be an event.
SHORT = 6
#: Steps that are fitted to noise or to drift pile up just above the penalty: of those on a walk
#: 50% outlast OUTLAST times the penalty, and of those on a slope 63%.
OUTLAST = 4.0
#: Changes are sharp if MANY outlast it, and the share SHARP; beyond doubt at the share SURE.
MANY, SHARP, SURE = 8, 0.7, 0.85
#: Where DENSE_COUNT or more lie too close for a running median, the share DENSE will do.
DENSE, DENSE_COUNT, CLOSE = 0.5, 50, 30
#: A segment this short that returns to the level before may be a burst.
BURST = 20
#: Noise is judged on all of a series up to WHOLE points, and on LOOK points of a longer one.
WHOLE, LOOK = 1 << 16, 1 << 13
#: Filtered noise is whitened by an autoregression of this order.
ORDER = 8
#: Harmless noise has at most this kurtosis and skew, as counts from a mean of 3 do, and a long-run
#: variance of at most GROWTH times that of AR(1) noise.
KURTOSIS, SKEW, GROWTH = 3.6, 0.65, 1.2


class Sharpness(NamedTuple):
    """The plain fit's changes, where they are sharp."""

    kept: Table  #: of POINT: its segments, without the brief ones
    sure: bool
    n_brief: int  #: segments of at most BRIEF points
    n_short: int  #: longer ones, of up to five times that

    @property
    def has_no_spikes(self) -> bool:
        """Whether any brief segments are just the tail of close changes or of short events."""
        if self.n_brief == 0:
            return self.is_close
        return self.n_brief <= min(self.n_short, (len(self.kept) + self.n_brief) / 5)

    @property
    def is_close(self) -> bool:
        """Whether most segments are too short for a running median to follow."""
        return bool(np.median(lengths(self.kept["stop"])) <= CLOSE)

    def centre_stops(self) -> Ints | None:
        """The stops of the long segments, if they are a better centre than a running median."""
        jumps, sizes = np.diff(self.kept["mean"]), lengths(self.kept["stop"])
        bursts = (np.abs(jumps[1:] + jumps[:-1]) < 0.5 * np.abs(jumps[1:])) & (sizes[1:-1] <= BURST)
        # Where spikes abound, brief visits that take up little of the time are more of the same.
        spiky = self.n_brief > bursts.sum() > len(sizes) / 4
        if np.mean(sizes < SHORT) > 0.1 or (spiky and 4 * sizes[1:-1][bursts].sum() < sizes.sum()):
            return None
        return without_short(self.kept["stop"])


def without_short(stops: Ints) -> Ints:
    """The stops, with each short segment joined to the next."""
    return np.append(stops[lengths(stops) >= SHORT][:-1], stops[-1])


def sharpness(segments: Table, penalty: float) -> Sharpness | None:
    """That of a plain fit, or None if its changes are few or marginal."""
    sizes = lengths(segments["stop"])
    long = segments[sizes > BRIEF]
    if len(long) <= MANY:
        return None
    long["stop"][-1] = segments["stop"][-1]
    kept = coarser(long, penalty)
    lasting, count = len(coarser(kept, OUTLAST * penalty)) - 1, len(kept) - 1
    dense = count >= DENSE_COUNT and np.median(lengths(kept["stop"])) <= CLOSE
    if lasting < max((DENSE if dense else SHARP) * count, MANY):
        return None
    n_brief = len(segments) - len(long)
    return Sharpness(
        kept, lasting >= SURE * count, n_brief, int(np.sum(sizes <= 5 * BRIEF)) - n_brief
    )


def _whitened(noise: Floats, firsts: Ints) -> Floats:
    """The noise without such correlation as the plain rule allows for."""
    lags = np.arange(min(ORDER, len(noise) // 100 + 1) + 1)
    correlations = np.array([dot(noise[lag:], noise[: len(noise) - lag]) for lag in lags])
    correlations /= correlations[0]
    if correlations[1] * math.sqrt(len(noise)) < 2:
        return noise
    weights = np.linalg.solve(correlations[np.abs(lags[1:, None] - lags[1:])], correlations[1:])
    if 1 - weights @ correlations[1:] > (1 - weights.sum()) ** 2 * inflation(correlations[1]):
        weights = correlations[1:2]  # its long-run variance is more than that rule assumes
    white = np.convolve(noise, np.append(1.0, -weights))[: len(noise)]
    white[np.minimum(firsts[:, None] + lags[:2], len(noise) - 1)] = 0.0
    return white


def _is_gaussian(noise: Floats, firsts: Ints) -> bool:
    cuts = np.zeros(len(firsts), CUT)
    cuts["stop"] = np.append(firsts[1:], len(noise))
    padded = np.append(_whitened(noise, firsts), np.zeros(PADDING))
    return bool(oddness(padded, len(noise), cuts, len(cuts)) < LIMIT)


def _is_harmless(noise: Floats, sharp: bool) -> bool:
    """Whether it departs from white Gaussian noise by too little to make false changes."""
    squares, chance = noise * noise, 1 / math.sqrt(len(noise))
    kurtosis = len(noise) * dot(squares, squares) / squares.sum() ** 2
    skew = abs(dot(squares, noise)) / chance / squares.sum() ** 1.5
    variance, long_run = long_run_variance(noise)
    shaped = kurtosis < KURTOSIS + 10 * chance and skew < SKEW + 2 * chance
    correlation = min(max(dot(noise[1:], noise[:-1]) / squares.sum(), 0.0), MOST_CORRELATION)
    # Marginal changes may have soaked up the correlation, so then the rule must have room to spare.
    assumed = max(inflation(correlation) / (1.0 if sharp else GROWTH**2), 1.0)
    return bool(shaped and long_run < (GROWTH + 4 * chance) * assumed * variance)


def is_tame(
    series: Series, segments: Table, sharp: bool, limit: Floats | float | None = None
) -> bool:
    """Whether the plain rule holds in this noise, but for lone spikes beyond a limit.

    Timidity would lose most where changes are many, so there the noise need only be harmless.
    """
    n, stops = len(series.values), segments["stop"]
    count, clipped = n if n <= WHOLE else LOOK, limit is not None
    residuals = series.values[:count] - by_point(segments["mean"], np.minimum(stops, count))
    out = np.abs(residuals) > np.broadcast_to(math.inf if limit is None else limit, n)[:count]
    starts, ends = runs(out)
    brief = np.count_nonzero(lengths(stops) <= BRIEF)
    if np.count_nonzero(ends - starts > BRIEF) > count / LOOK or brief > clipped * len(stops) / 20:
        return False
    kept = np.flatnonzero(~out)
    rows = by_point(np.arange(len(stops)), np.minimum(stops, count))[kept]
    noise = series.take(kept).standardised(residuals[kept])
    noise -= (np.bincount(rows, noise) / np.maximum(np.bincount(rows), 1))[rows]
    if len(noise) < LEAST or not noise.any():
        return True
    noise /= np.abs(noise).max()
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    return _is_gaussian(noise, firsts) or (len(stops) > MANY and _is_harmless(noise, sharp))
