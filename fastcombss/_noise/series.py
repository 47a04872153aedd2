"""Observed points in memory, and the engine as the estimates of this folder call it."""

import math
from typing import NamedTuple

import numpy as np

from .._input.source import Source
from .._support.threads import Job
from ..kernels.data.signal import Signal
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.methods.combss import fit_combss
from ..kernels.methods.problem import NO_DESCENT, Fit, pose
from ..kernels.models.mean import POINT
from ..kernels.rules.auto import by_auto
from ..kernels.rules.choice import Choice, Goal
from ..kernels.selection.penalised import select
from ..kernels.statistics.doubts import LOOK, is_doubtful
from ..kernels.statistics.noise import estimate_noise
from ..kernels.statistics.quantiles import quantiles

#: A quantile of a longer segment is that of a sample this large.
SAMPLE = 1001
#: Long residuals are doubtful if their variance is this many times what first differences show.
EXCESS = 1.15


class Series(NamedTuple):
    """The observed points of a signal, or of a stretch of it."""

    values: Floats
    weights: Floats | None
    positions: Ints  #: in time, from the start of the whole signal

    def take(self, which: slice | Table) -> "Series":
        """Some of the points."""
        weights = None if self.weights is None else self.weights[which]
        return Series(self.values[which], weights, self.positions[which])

    def less(self, baseline: Floats | float) -> "Series":
        """The same points, with something subtracted."""
        return self._replace(values=self.values - baseline)

    @property
    def is_even(self) -> bool:
        """Whether no position is skipped."""
        return bool(self.positions[-1] - self.positions[0] == len(self.positions) - 1)

    @property
    def roots(self) -> Floats | float:
        """The roots of the weights."""
        return 1.0 if self.weights is None else np.sqrt(self.weights)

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

    def __init__(self, series: Series, terms: Terms) -> None:
        self._job, source = Job(threads=1), Source(series.values, series.weights)
        signal = source.signal(min(terms.min_size, len(series.values)), self._job)
        self.noise, self._terms = estimate_noise(signal), terms
        self._problem = pose(signal, self.noise, True, NO_DESCENT)

    def _shifted(self, segments: Table, by: float) -> Table:
        shifted = segments.copy()
        shifted["mean"] += by
        return shifted

    def at(self, penalty: float) -> Table:
        """The table of SEGMENT for a penalty."""
        return self._shifted(self._terms.fit(self._problem, penalty), self.noise.origin)

    def automatic(self) -> Choice:
        """The plain automatic rule."""
        n, total = self._problem.signal.n, self._terms.n
        dearer = math.log(total) / math.log(n) if total > n > 1 else 1.0
        choice = by_auto(
            lambda problem, penalty: self._terms.fit(problem, dearer * penalty),
            self._problem,
            Goal(0.0, self._terms.sigma, False),
        )
        segments = self._shifted(choice.segments, self.noise.origin)
        return choice._replace(segments=segments, penalty=dearer * choice.penalty)

    def doubts(self, segments: Table) -> bool:
        """Whether a fit leaves anything but white Gaussian noise."""
        n = self._problem.signal.n
        if n > LOOK and segments["rss"].sum() > EXCESS * n * self.noise.sigma**2:
            return True  # of a part that the tests do not look at
        return is_doubtful(self._problem.signal, self._shifted(segments, -self.noise.origin))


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


def lengths(stops: Ints) -> Ints:
    """The number of points in each segment."""
    sizes = stops.copy()
    sizes[1:] -= stops[:-1]
    return sizes


def by_point(values: Table, stops: Ints) -> Table:
    """The value of its segment, for each point."""
    return np.repeat(values, lengths(stops))


def segment_quantiles(values: Floats, stops: Ints, share: float) -> Floats:
    """For each segment, the value that this share of it lies below."""
    out = np.empty(len(stops))
    quantiles(values, np.array(stops), share, np.empty(SAMPLE), out)
    return out


def medians(values: Floats, stops: Ints) -> Floats:
    """The median of its segment, for each point."""
    return by_point(segment_quantiles(values, stops, 0.5), stops)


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


def quantile(values: Floats, share: float) -> float:
    """The value that this share of them lies below."""
    return float(segment_quantiles(values, np.array([len(values)]), share)[0])


def runs(flags: Table) -> tuple[Ints, Ints]:
    """The starts and the stops of the runs of equal items that are not 0."""
    edges = np.concatenate([[0], np.flatnonzero(flags[1:] != flags[:-1]) + 1, [len(flags)]])
    wanted = flags[edges[:-1]] != 0
    return edges[:-1][wanted], edges[1:][wanted]
