"""Observed points in memory, and the engine as the estimates of this folder call it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._support.lazy import lazy
from ..kernels.data.control import CONTROL
from ..kernels.data.signal import LAYOUT, Signal, converter, lay_out, no_blocks
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.methods.combss import fit_combss
from ..kernels.methods.problem import NO_DESCENT, Fit, Problem, pose
from ..kernels.models.mean import POINT
from ..kernels.rules.auto import by_auto
from ..kernels.rules.choice import Choice, Goal
from ..kernels.selection.penalised import select
from ..kernels.stages.measure import measured
from ..kernels.statistics.medians import LANES, median_of_nine
from ..kernels.statistics.noise import Noise, estimate_noise
from ..kernels.statistics.residuals import MOST_CORRELATION
from ..kernels.statistics.whiteness import is_doubtful

#: A figure of a longer array is that of a sample of about this size.
SAMPLE = 1 << 14


#: A window of a long signal has at most this many points, unless its season is long.
MOST_ONES = 17 * SAMPLE
_IDLE = np.zeros(1, CONTROL)
_NEVER_CANCELLED = _IDLE.ctypes.data


@functools.cache
def _shared_ones(n: int) -> Floats:
    return np.ones(n)


def _ones(n: int) -> Floats:
    """Nothing may write to these. Marking them so would compile each kernel twice."""
    return _shared_ones(SAMPLE if n <= SAMPLE else MOST_ONES)[:n] if n <= MOST_ONES else np.ones(n)


def is_even(times: Table) -> bool:
    """Whether the ``positions`` of a Series are one tick apart."""
    return times.dtype.kind == "i" and bool(times[-1] - times[0] == len(times) - 1)


class Series(NamedTuple):
    """The observed points of a signal, or of a stretch of it."""

    values: Floats
    weights: Floats | None
    #: In ticks of time from the start of the whole signal. Integers rise, and floats may repeat.
    positions: Table

    def take(self, which: slice | Table) -> "Series":
        """Some of the points."""
        weights = None if self.weights is None else self.weights[which]
        return Series(self.values[which], weights, self.positions[which])

    def less(self, baseline: Floats | float) -> "Series":
        """The same points, with something subtracted."""
        return Series(self.values - baseline, self.weights, self.positions)

    def on(self, clock: Table | None) -> "Series":
        """The same points at the times which a clock has for their positions."""
        return self if clock is None else self._replace(positions=clock[self.positions])

    @property
    def is_even(self) -> bool:
        """Whether its points are one tick apart."""
        return is_even(self.positions)

    @property
    def roots(self) -> Floats | float:
        """The roots of the weights."""
        return 1.0 if self.weights is None else np.sqrt(self.weights)

    @property
    def mean_root(self) -> float:
        """Their mean."""
        return (
            1.0 if self.weights is None else float(np.sqrt(self.weights).sum()) / len(self.weights)
        )

    @property
    def sds(self) -> Floats:
        """The sd of each point's noise, over that for a weight of 1."""
        return _ones(len(self.values)) if self.weights is None else 1 / np.sqrt(self.weights)

    def standardised(self, residuals: Floats) -> Floats:
        """Residuals as they would be for a weight of 1."""
        return residuals if self.weights is None else residuals * self.roots


class Terms(NamedTuple):
    """What the caller has asked of every fit."""

    n: int  #: the observed points of the whole signal, which set the price of a change
    min_size: int = 1
    sigma: float = 0.0  #: 0 to estimate it
    fit: Fit = fit_combss


def _signal(series: Series, min_size: int) -> tuple[Signal, object]:
    """A Signal for this thread alone, and what must be kept while it is used.

    A Source and a Job would take longer to make than a short fit does.
    """
    values = np.ascontiguousarray(series.values, float)
    weights = None if series.weights is None else np.ascontiguousarray(series.weights, float)
    layout, n, weighted = np.empty(1, LAYOUT), len(values), int(weights is not None)
    where, first = lay_out(values, values[:0] if weights is None else weights, layout)
    fields = where, 0 if weighted else first, _NEVER_CANCELLED, n, min(min_size, n)
    return Signal(converter(), *fields, weighted, 0.0), (values, weights, layout)


class Engine:
    """Fits steps to a series, and screens it only once."""

    def __init__(self, series: Series, terms: Terms, noise: Noise | None = None) -> None:
        self._series, self._terms, self._known = series, terms, noise

    @lazy
    def _problem(self) -> Problem:
        signal, self._kept = _signal(self._series, self._terms.min_size)
        return pose(signal, self._known or estimate_noise(signal), True, NO_DESCENT)

    @property
    def noise(self) -> Noise:
        """As it was given, or from first differences."""
        return self._problem.noise

    def _absolute(self, segments: Table) -> Table:
        segments["mean"] += self.noise.origin
        return segments

    def at(self, penalty: float) -> Table:
        """The table of SEGMENT for a penalty."""
        return self._absolute(self._terms.fit(self._problem, penalty))

    def doubts(self, segments: Table) -> bool:
        """Whether a fit leaves anything but white Gaussian noise."""
        relative = segments.copy()
        relative["mean"] -= self.noise.origin
        return is_doubtful(self._problem.signal, relative)

    def automatic(self, start: float = 0.0, sigma: float = 0.0) -> Choice:
        """The plain rule; for noise that was evened out, from this penalty and this sigma up."""
        problem = self._problem
        if start:
            problem = problem._replace(noise=self.noise._replace(sigma=sigma, loud=0.0))
        choice = by_auto(self._terms.fit, problem, Goal(start, self._terms.sigma, False))
        return choice._replace(segments=self._absolute(choice.segments))


def as_points(stops: Ints, weights: Floats | float, means: Floats) -> Table:
    """A table of POINT."""
    points = np.empty(len(stops), POINT)
    points["stop"], points["weight"], points["mean"] = stops, weights, means
    return points


def coarser(segments: Table, penalty: float, min_size: int = 1) -> Table:
    """The table of POINT that keeps the best subset of some changes."""
    points = as_points(segments["stop"], segments["weight"], segments["mean"])
    return select(Signal(0, 0, 0, _NEVER_CANCELLED, 0, min_size, 0, 0.0), points, 0, penalty, True)


def dot(a: Floats, b: Floats) -> float:
    """The inner product. For long arrays BLAS would start threads of its own."""
    return float(a.dot(b) if len(a) <= 8192 else np.einsum("i,i", a, b))


def moves_in(values: Table) -> Table:
    """``np.diff``, without its checks."""
    return values[1:] - values[:-1]  # type: ignore[no-any-return]


def lag_one(noise: Floats) -> float:
    """The correlation of neighbours, for noise of mean 0, from 0 up to MOST_CORRELATION."""
    return min(max(dot(noise[1:], noise[:-1]) / (dot(noise, noise) or 1.0), 0.0), MOST_CORRELATION)


def lengths(stops: Ints) -> Ints:
    """The number of points in each segment."""
    sizes = stops.copy()
    np.subtract(stops[1:], stops[:-1], sizes[1:])
    return sizes


def by_point(values: Table, stops: Ints) -> Table:
    """The value of its segment, for each point."""
    return values.repeat(lengths(stops))


def fitted(segments: Table) -> Floats:
    """The mean of its segment, for each point."""
    return by_point(segments["mean"], segments["stop"])


def measure(series: Series, stops: Ints) -> Table:
    """The table of SEGMENT for these segments."""
    signal, _kept = _signal(series, 1)
    points = as_points(stops, 1.0, series.values[stops - lengths(stops)])
    return measured(signal, no_blocks(), points)


def gains(segments: Table) -> Floats:
    """How far the RSS would rise without each change."""
    jumps, inverse = moves_in(segments["mean"]), 1 / segments["weight"]
    found: Floats = jumps * jumps / (inverse[1:] + inverse[:-1])
    return found


def pooled(series: Series, stops: Ints) -> Table:
    """The table of POINT for these segments."""
    starts, anchor = stops - lengths(stops), series.values[0]
    values, weights = series.values - anchor, series.weights
    sizes = lengths(stops).astype(float) if weights is None else np.add.reduceat(weights, starts)
    sums = np.add.reduceat(values if weights is None else values * weights, starts)
    return as_points(stops, sizes, anchor + sums / sizes)


def about_means(series: Series, stops: Ints) -> Floats:
    """Each value less the mean of its segment."""
    residuals: Floats = series.values - by_point(pooled(series, stops)["mean"], stops)
    return residuals


def sample(values: Floats) -> Floats:
    """All the values, or some at an odd stride from both ends, so that order does not matter."""
    if len(values) <= SAMPLE:
        return values
    stride = 2 * len(values) // SAMPLE | 1
    return np.concatenate([values[::stride], values[::-stride]])


def ordered(values: Floats) -> Floats:
    """A sample, sorted."""
    some = sample(values).copy()
    some.sort()
    return some


def at_share(some: Floats, share: float) -> float:
    """The value that this share of some sorted ones lie below, interpolated."""
    part, rank = math.modf(share * (len(some) - 1))
    low: float = some.item(int(rank))
    return low + part * (some.item(int(rank) + 1) - low) if part else low


def quantile(values: Floats, share: float) -> float:
    """``at_share`` of a sample."""
    return at_share(ordered(values), share)


def least_spread(series: Series) -> float:
    """A floor that keeps rounding error out."""
    some = ordered(series.values[:: 1 + len(series.values) // 1024])
    low, middle, high = at_share(some, 0.02), at_share(some, 0.5), at_share(some, 0.98)
    rounding = 1e-11 * (high - low) + 1e-15 * abs(middle)
    return max(rounding, 1e-140) * series.mean_root


def running_median(values: Floats, *lags: int, slope: float = 0.0) -> Floats:
    """The running median of nine points at each of these lags in turn."""
    n = len(values)
    out, room = np.empty(n + LANES), np.empty(n + LANES + 8 * max(lags))
    for lag in lags:
        median_of_nine(values, lag, slope, room, out)
        values = out[:n]
    return values


def runs(flags: Table) -> tuple[Ints, Ints]:
    """The starts and the stops of the runs of equal items that are not 0."""
    edges = np.concatenate([[0], np.flatnonzero(flags[1:] != flags[:-1]) + 1, [len(flags)]])
    wanted = flags[edges[:-1]] != 0
    return edges[:-1][wanted], edges[1:][wanted]
