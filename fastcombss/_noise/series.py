"""Observed points in memory, and the engine as the estimates of this folder call it."""

import math
from typing import NamedTuple

import numpy as np

from .._input.source import Source
from .._support.threads import Job
from ..kernels.data.signal import Signal, no_blocks
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.methods.combss import fit_combss
from ..kernels.methods.problem import NO_DESCENT, Fit, pose
from ..kernels.models.mean import POINT
from ..kernels.rules.auto import by_auto
from ..kernels.rules.choice import Choice, Goal
from ..kernels.selection.penalised import select
from ..kernels.stages.measure import measured
from ..kernels.statistics.doubts import is_doubtful
from ..kernels.statistics.medians import LANES, median_of_nine
from ..kernels.statistics.noise import Noise, estimate_noise
from ..kernels.statistics.residuals import MOST_CORRELATION

#: A figure of a longer array is that of a sample of about this size.
SAMPLE = 1 << 14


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
        return self._replace(values=self.values - baseline)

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
    def sds(self) -> Floats:
        """The sd of each point's noise, over that for a weight of 1."""
        return np.ones(len(self.values)) if self.weights is None else 1 / np.sqrt(self.weights)

    def standardised(self, residuals: Floats) -> Floats:
        """Residuals as they would be for a weight of 1."""
        return residuals if self.weights is None else residuals * self.roots


class Terms(NamedTuple):
    """What the caller has asked of every fit."""

    n: int  #: the observed points of the whole signal, which set the price of a change
    min_size: int = 1
    sigma: float = 0.0  #: 0 to estimate it
    fit: Fit = fit_combss


class Engine:
    """Fits steps to a series, and screens it only once."""

    def __init__(self, series: Series, terms: Terms, noise: Noise | None = None) -> None:
        self._job, source = Job(threads=1), Source(series.values, series.weights)
        signal = source.signal(min(terms.min_size, len(series.values)), self._job)
        self.noise, self._terms = noise or estimate_noise(signal), terms
        self._problem = pose(signal, self.noise, True, NO_DESCENT)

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


def as_points(stops: Ints, weights: Floats, means: Floats) -> Table:
    """A table of POINT."""
    points = np.empty(len(stops), POINT)
    points["stop"], points["weight"], points["mean"] = stops, weights, means
    return points


def coarser(segments: Table, penalty: float, min_size: int = 1) -> Table:
    """The table of POINT that keeps the best subset of some changes."""
    job = Job(threads=1)
    points = as_points(segments["stop"], segments["weight"], segments["mean"])
    return select(Signal(0, 0, 0, job.control, 0, min_size, 0, 0.0), points, 0, penalty, True)


def dot(a: Floats, b: Floats) -> float:
    """The inner product, without BLAS, which would start threads of its own."""
    return float(np.einsum("i,i", a, b))


def lag_one(noise: Floats) -> float:
    """The correlation of neighbours, for noise of mean 0, from 0 up to MOST_CORRELATION."""
    return min(max(dot(noise[1:], noise[:-1]) / (dot(noise, noise) or 1.0), 0.0), MOST_CORRELATION)


def lengths(stops: Ints) -> Ints:
    """The number of points in each segment."""
    sizes = stops.copy()
    sizes[1:] -= stops[:-1]
    return sizes


def by_point(values: Table, stops: Ints) -> Table:
    """The value of its segment, for each point."""
    return np.repeat(values, lengths(stops))


def fitted(segments: Table) -> Floats:
    """The mean of its segment, for each point."""
    return by_point(segments["mean"], segments["stop"])


def measure(series: Series, stops: Ints) -> Table:
    """The table of SEGMENT for these segments."""
    source, job = Source(series.values, series.weights), Job(threads=1)
    points = as_points(stops, np.ones(len(stops)), series.values[stops - lengths(stops)])
    return measured(source.signal(1, job), no_blocks(), points)


def gains(segments: Table) -> Floats:
    """How far the RSS would rise without each change."""
    jumps, inverse = np.diff(segments["mean"]), 1 / segments["weight"]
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
    stride = 2 * len(values) // SAMPLE | 1
    return values if len(values) <= SAMPLE else np.append(values[::stride], values[::-stride])


def quantiles(values: Floats, *shares: float) -> list[float]:
    """The values that these shares of a sample lie below, interpolated."""
    ordered, found = np.sort(sample(values)), []
    for share in shares:
        part, rank = math.modf(share * (len(ordered) - 1))
        low, high = ordered.item(int(rank)), ordered.item(int(rank) + (part > 0))
        found.append(low + part * (high - low))
    return found


def least_spread(series: Series, quantum: float = 0.0) -> float:
    """A floor that keeps rounding error out. Values on a grid have a spread of about one step."""
    low, middle, high = quantiles(series.values[:: 1 + len(series.values) // 1024], 0.02, 0.5, 0.98)
    rounding = 1e-11 * (high - low) + 1e-15 * abs(middle)
    return max(0.8 * quantum, rounding, 1e-140) * float(np.mean(series.roots))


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
