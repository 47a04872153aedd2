"""Drift: a level that wanders between its changes, as a random walk with a steady slope."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.relaxation.walk import FACTOR, Likelihood, Walk, eliminate, substitute_back
from .series import Series, Terms, by_point, runs

#: A change costs 2 ln n + ENTRY, in variances. Real drift has heavier tails than a walk.
ENTRY = 8.0
#: The highest variance of a step of the walk, over that of the noise: then no noise is left.
HIGHEST_RATE = 1e3
#: An excerpt cannot show a lower rate, so a longer stretch assumes at least this.
LOWEST_KNOWN = 2e-7
MOST_ROUNDS = 8
#: The mean gain is taken with gains clipped at this many variances, which leaves out the changes.
GAIN_CLIP = 16.0
#: A jump is part of one this close that is larger, or of one within TAIL points that is
#: TAIL_RATIO times as large: a level often creeps on after a jump.
CLOSE, TAIL, TAIL_RATIO = 3, 64, 5.0


class Wander(NamedTuple):
    """A fit of steps, drift and white noise."""

    stops: Ints
    drift: Floats  #: 0 at the first point
    rate: float  #: the variance of a step of the walk, over that of the noise
    variance: float  #: of the noise, for a weight of 1
    slope: float
    penalty: float
    deviance: float  #: -2 ln likelihood, on the scale of n ln(RSS / n)
    n_jumps: int  #: that the deviance was fitted with: the changes, and those within the drift


class Sweeper(Protocol):
    """What finds the gain of one more change at each boundary."""

    n: int
    gains: Floats

    def reach(self, rate: float) -> float:
        """See ``Fitter``."""

    def solve(self, changes: Ints, rate: float) -> object:
        """Fill the gains."""


class Fitter:
    """A series, the boundaries that are free, and room for the sweeps."""

    def __init__(self, series: Series, least_variance: float) -> None:
        self.n = n = len(series.values)
        variances = np.ones(n) if series.weights is None else 1.0 / series.weights
        gaps = (
            variances[1:]
            if series.weights is None and series.is_even
            else np.diff(series.positions).astype(float)
        )
        self.walk = Walk(np.diff(series.values), variances, gaps, np.zeros(n - 1, np.uint8))
        self.factors = np.empty(n - 1, FACTOR)
        self.gains, self.residuals = np.empty(n - 1), np.empty(n)
        self.least_variance = least_variance
        self.typical_variance = 1.0 if series.weights is None else float(variances.mean())

    def reach(self, rate: float) -> float:
        """Over about this many points, a jump can be told from the walk."""
        return 3 * math.sqrt(self.typical_variance / rate)

    def _eliminate(self, changes: Ints, rate: float) -> tuple[Likelihood, float]:
        """The likelihood with these changes, and the variance of the noise."""
        self.walk.free[changes - 1] = 1
        found = eliminate(self.walk, rate, self.factors)
        self.walk.free[changes - 1] = 0
        return found, max(found.rss / max(self.n - 2 - len(changes), 1), self.least_variance)

    def solve(self, changes: Ints, rate: float) -> tuple[Likelihood, float]:
        """As ``_eliminate``, and fill the gains and the residuals."""
        found, variance = self._eliminate(changes, rate)
        substitute_back(self.walk, self.factors, found, self.gains, self.residuals)
        return found, variance

    def usual_gain(self, variance: float) -> float:
        """The mean of the gains. Where the model is wrong, it is larger than the variance."""
        return float(np.minimum(self.gains[:: 1 + self.n // 8192], GAIN_CLIP * variance).mean())

    def restricted(self, changes: Ints, rate: float) -> tuple[float, float]:
        """-2 ln restricted likelihood, and the variance of the noise."""
        found, variance = self._eliminate(changes, rate)
        fit = (self.n - 2 - len(changes)) * math.log(variance) + found.log_determinant
        return fit + math.log(max(found.slope_precision, 1e-300)), variance

    def best_rate(self, changes: Ints, near: float | None) -> float:
        """The rate of highest restricted likelihood, on a grid of powers of ten that shrinks."""

        def cost(power: float) -> float:
            return self.restricted(changes, 10.0**power)[0]

        typical = math.log10(self.typical_variance / self.walk.gaps.mean())
        low, high = typical - 2 * math.log10(self.n) - 1, typical + math.log10(HIGHEST_RATE)
        tried = {
            p: cost(p) for p in (np.arange(high, low, -2.0) if near is None else [math.log10(near)])
        }
        for width in (1.0, 0.5, 0.25):
            best = None
            while best != (best := min(tried, key=tried.__getitem__)):
                beside = (p for p in (best - width, best + width) if low <= p <= high)
                tried |= {p: cost(p) for p in beside if p not in tried}
        return float(10.0 ** min(tried, key=tried.__getitem__))

    def deviance(self, changes: Ints, rate: float) -> float:
        """With the jumps and the slope as parameters."""
        found, _ = self._eliminate(changes, rate)
        determinant = self._eliminate(changes[:0], rate)[0].log_determinant
        white = np.log(self.walk.variances).sum() + math.log((1 / self.walk.variances).sum())
        variance = max(found.rss / self.n, self.least_variance)
        return float(self.n * math.log(variance) + determinant - white)


def _peaks(gains: Floats, starts: Ints, stops: Ints) -> Ints:
    """The place of the highest gain in each stretch. None may be empty."""
    return np.array([a + gains[a:b].argmax() for a, b in zip(starts, stops, strict=True)], np.int64)


def reconsidered(fitter: Sweeper, changes: Ints, rate: float, needed: float, size: int) -> Ints:
    """Take out every second change in turn, and put it back in its best place if it pays."""
    for parity in (0, 1):
        edges = np.concatenate([[0], changes, [fitter.n]])
        turn = np.arange(parity, len(changes), 2)
        if len(turn):
            fitter.solve(np.delete(changes, turn), rate)
            gains = fitter.gains
            best = _peaks(gains, edges[turn] + size - 1, edges[turn + 2] - size)
            changes[turn] = best + 1
            changes = np.delete(changes, turn[gains[best] <= needed])
    return changes


def added(fitter: Sweeper, changes: Ints, rate: float, needed: float, size: int) -> Ints:
    """The changes, and the best new one between each two, or in each reach of the walk."""
    gains = fitter.gains
    starts, stops = runs(gains > needed)
    places = _peaks(gains, starts, stops) + 1
    reach = max(fitter.reach(rate), size, 3)
    edges = np.concatenate([[0], changes, [fitter.n]])
    owners = np.searchsorted(edges, places)
    allowed = (places - edges[owners - 1] >= size) & (edges[owners] - places >= size)
    kept: list[int] = []
    for place, owner in zip(places[allowed].tolist(), owners[allowed].tolist(), strict=True):
        if not kept or place - kept[-1] >= reach or kept[-1] < edges[owner - 1]:
            kept.append(place)
        elif gains[place - 1] > gains[kept[-1] - 1]:
            kept[-1] = place
    return np.union1d(changes, np.array(kept, np.int64))


def _distinct(changes: Ints, jumps: Floats) -> Table:
    """Flag the jumps that are neither the tail of a larger one nor one side of a spike."""
    kept, sizes = np.ones(len(changes), bool), np.abs(jumps)
    for lag in range(1, min(len(changes), 8)):
        apart = changes[lag:] - changes[:-lag]
        alike = jumps[lag:] * jumps[:-lag] > 0
        ratio = np.where(apart <= CLOSE, 1.0, np.where(alike & (apart <= TAIL), TAIL_RATIO, np.inf))
        undone = (apart <= CLOSE) & (np.abs(jumps[lag:] + jumps[:-lag]) < 0.5 * sizes[lag:])
        kept[lag:] &= (sizes[lag:] > sizes[:-lag] / ratio) & ~undone
        kept[:-lag] &= (sizes[:-lag] >= sizes[lag:] / ratio) & ~undone
    return kept


def fit_drift(
    series: Series, changes: Ints, terms: Terms, least: float, rate: float | None
) -> Wander:
    """Fit steps and drift together, from these changes. ``least`` is a floor under sigma.

    The rate is fitted unless it is given.
    """
    fitter = Fitter(series, least * least)
    size, known, before = terms.min_size, rate is not None, None
    if rate is not None:
        rate = max(rate, LOWEST_KNOWN * fitter.typical_variance)
    for _ in range(MOST_ROUNDS):
        if rate is None or not known:
            rate = fitter.best_rate(changes, rate)
        found, variance = fitter.solve(changes, rate)
        spread = fitter.usual_gain(variance)
        needed = (2 * math.log(terms.n) + ENTRY) * max(spread, variance, terms.sigma**2)
        more = added(fitter, changes, rate, needed, size)
        if len(more) == len(changes) and len(changes) in (0, before):
            break
        # Changes out of each other's reach are already in their best places.
        apart = known and np.diff(more, prepend=0).min() > 2 * fitter.reach(rate)
        before, changes = (
            len(more),
            more if apart else reconsidered(fitter, more, rate, needed, size),
        )
    else:
        found, variance = fitter.solve(changes, rate or 0.0)
    assert rate is not None
    level = series.values - fitter.residuals
    jumps = level[changes] - level[changes - 1] - found.slope * fitter.walk.gaps[changes - 1]
    kept = _distinct(series.positions[changes], jumps)
    stops = np.append(changes[kept], fitter.n)
    drift = level - by_point(np.cumsum(np.append(level[0], jumps[kept])), stops)
    deviance = fitter.deviance(changes, rate) if not known else math.nan
    return Wander(stops, drift, rate, variance, found.slope, needed, deviance, len(changes))


def wandering(rate: float) -> float:
    """What a walk adds to the variance of a jump, for noise of variance 1.

    The level on each side is known as a Kalman filter knows it, and takes a step between them.
    """
    return math.sqrt(rate * rate + 4 * rate)
