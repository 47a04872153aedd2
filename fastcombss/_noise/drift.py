"""Drift: a level that wanders between its changes, as a random walk with a steady slope."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from ..kernels.relaxation import walk as sweeps
from ..kernels.relaxation.walk import FACTOR, Likelihood, Walk
from .series import Series, about_means, by_point, dot, lengths, moves_in, pooled, quantile, sample

#: A jump costs 2 ln n + JUMP_ENTRY, in variances. Real drift has heavier tails than a walk.
JUMP_ENTRY = 12.0
#: The highest variance of a step of the walk, over that of the noise: then no noise is left.
HIGHEST_RATE = 1e3
#: An excerpt cannot show a lower rate, so a longer stretch assumes at least this.
LOWEST_KNOWN = 2e-7
#: A walk must raise 2 ln likelihood by SUSPECT if the caller expects one, and otherwise by CERTAIN.
#: It pays MISSED for each change, as steps that were too faint to find look like a walk too.
SUSPECT, CERTAIN, MISSED = 4.0, 8.0, 2.0
#: Drift is judged on the means of blocks, in which short-range correlation has died out. They have
#: at most BLOCK points, and are at least so many to a signal and to a segment.
BLOCK, IN_SIGNAL, IN_SEGMENT = 32, 40, 6
#: Noise forgets within about so many points. What is slower is drift.
MEMORY = 30.0
#: In a window of a long signal, drift under this many sds of the noise is left for the whole.
FAINT = 0.25


class Wander(NamedTuple):
    """A fit of steps, drift and white noise."""

    stops: Ints
    drift: Floats  #: 0 at the first point
    rate: float  #: the variance of a step of the walk, over that of the noise
    variance: float  #: of the noise, for a weight of 1
    slope: float
    penalty: float

    def in_units(self, scale: float, usual_sd: float) -> "Wander":
        """The same for values ``scale`` times as large, with weights over ``usual_sd``^2."""
        square = (scale / usual_sd) ** 2
        figures = self.rate * usual_sd**2, self.variance * square, self.slope * scale
        return Wander(self.stops, self.drift * scale, *figures, self.penalty * square)


def usual_gap(gaps: Floats) -> float:
    """Their mean, which a few very long ones do not decide."""
    some = sample(gaps)
    if some.max() > 20 * some.min():
        some = np.minimum(some, 20 * quantile(some, 0.9) or np.inf)
    return float(some.sum()) / len(some) or 1.0


class Fitter:
    """A series and room for the sweeps. Where it is ``louder``, so are the steps of its walk."""

    def __init__(self, series: Series, least_variance: float, louder: Floats | None = None) -> None:
        self.n = n = len(series.values)
        self.values, variances = (
            series.values,
            series.sds if series.weights is None else 1.0 / series.weights,
        )
        plain = series.weights is None and series.is_even
        gaps = variances[1:] if plain else moves_in(series.positions).astype(float)
        spans = gaps if louder is None else gaps * louder[1:] * louder[:-1]
        self.walk = Walk(moves_in(series.values), variances, gaps, spans, np.zeros(n - 1, np.uint8))
        self.factors = np.empty(n - 1, FACTOR)
        self.gains, self.residuals = np.empty(n - 1), np.empty(n)
        self.least_variance = least_variance
        self.typical_rate = 1.0 if plain else float(variances.sum()) / n / usual_gap(spans)

    def reach(self, rate: float) -> float:
        """Over about this many points, a jump can be told from the walk."""
        return 3 * math.sqrt(self.typical_rate / rate)

    def _free(self, changes: Ints) -> int:
        """Let the level jump at these changes alone. Returns the degrees of freedom left."""
        self.walk.free[:] = 0
        self.walk.free[changes - 1] = 1
        return max(self.n - 2 - len(changes), 1)

    def _eliminate(self, changes: Ints, rate: float) -> tuple[Likelihood, float]:
        freedom = self._free(changes)
        found = Likelihood(*sweeps.eliminate(self.walk, rate, self.factors))
        return found, max(found.rss / freedom, self.least_variance)

    def restricted(self, changes: Ints, rate: float) -> tuple[float, float]:
        """-2 ln restricted likelihood, and the variance of the noise."""
        freedom = self._free(changes)
        return sweeps.restricted(self.walk, rate, self.factors, freedom, self.least_variance)

    def solve(self, changes: Ints, rate: float) -> tuple[Likelihood, float]:
        """Fill the gains and the residuals. Returns the likelihood and the noise's variance."""
        found, variance = self._eliminate(changes, rate)
        sweeps.substitute_back(self.walk, rate, self.factors, found, self.gains, self.residuals)
        return found, variance

    def usual_gain(self, variance: float) -> float:
        """The mean gain, without the jumps'. Where the model is wrong, it exceeds the variance."""
        return float((some := np.minimum(sample(self.gains), 16 * variance)).sum()) / len(some)

    def best_rate(self, changes: Ints, near: float | None) -> float:
        """The rate of highest restricted likelihood, sought ``near`` one or among all."""
        freedom, typical = self._free(changes), self.typical_rate
        rates = typical / (10 * self.n**2), typical * HIGHEST_RATE, near or 0.0
        return sweeps.likeliest_rate(self.walk, self.factors, freedom, self.least_variance, rates)

    def deviance(self, changes: Ints, rate: float) -> float:
        """-2 ln likelihood with the jumps and the slope as parameters, as n ln(RSS / n) is."""
        determinant = self._eliminate(changes[:0], rate)[0].log_determinant
        variance = max(self._eliminate(changes, rate)[0].rss / self.n, self.least_variance)
        white = np.log(self.walk.variances).sum() + math.log((1 / self.walk.variances).sum())
        return float(self.n * math.log(variance) + determinant - white)


def residuals_about(
    series: Series, changes: Ints, most: float = 0.9
) -> tuple[Floats, float, float]:
    """With their RSS, and what AR(1) noise would raise 2 ln likelihood by, beyond chance.

    Its correlation is at ``most`` so high.
    """
    noise = series.standardised(about_means(series, np.append(changes, len(series.values))))
    rss = dot(noise, noise) + 1e-300
    correlation = min(max(dot(noise[1:], noise[:-1]) / rss, 0.0), most)
    return noise, rss, max(-len(noise) * math.log1p(-(correlation**2)) - SUSPECT, 0.0)


def rate_beside(
    series: Series, fitter: Fitter, changes: Ints, margin: float, most: float = 0.9
) -> float:
    """That of a sloping walk beside these changes, or 0 if white or AR(1) noise does as well."""
    (_, rss, correlated), freedom = (
        residuals_about(series, changes, most),
        fitter.n - 2 - len(changes),
    )
    if 2 * len(changes) > fitter.n or freedom < 1 or rss <= fitter.n * fitter.least_variance:
        return 0.0
    rate = fitter.best_rate(changes, None)
    (level, variance), (walk, _) = (fitter.restricted(changes, each) for each in (0.0, rate))
    gain = level - walk + freedom * math.log(rss / freedom / variance)  # the slope's, too
    return rate if gain - correlated > margin + MISSED * len(changes) else 0.0


def in_blocks(series: Series, stops: Ints, size: float) -> tuple[Series, Ints]:
    """The means of blocks of about this size within the segments, and the changes among those."""
    edges = np.concatenate([[0], stops])
    ends = np.maximum(np.rint(lengths(edges) / size), edges > 0).cumsum()
    cuts = np.rint(np.interp(np.arange(1, ends[-1] + 1), ends, edges)).astype(np.int64)
    pieces = pooled(series, cuts)
    middles = series.positions[cuts - 1] + series.positions[cuts - lengths(cuts)]
    blocks = Series(pieces["mean"].copy(), pieces["weight"].copy(), middles)
    return blocks, ends[1:-1].astype(np.int64)


def wanders(series: Series, stops: Ints, insisted: bool, is_window: bool) -> bool:
    """Whether values in units of their noise drift between these stops."""
    n, is_choosy = len(series.values), is_window and not insisted
    size = max(min(BLOCK, n / IN_SIGNAL, n / IN_SEGMENT / len(stops)), 1)
    blocks, changes = in_blocks(series, stops, size)
    if is_choosy and residuals_about(blocks, changes)[1] < len(blocks.values) + FAINT**2 * n:
        return False
    margin, most = SUSPECT if insisted else CERTAIN + SUSPECT, min(math.exp(-size / MEMORY), 0.9)
    return bool(rate_beside(blocks, Fitter(blocks, 0.01), changes, margin, most))


def walk_beside(fitter: Fitter, changes: Ints, n: int, known_rate: float | None) -> Wander:
    """The walk that jumps at these changes, in part of a signal of n points."""
    rate = max(known_rate, LOWEST_KNOWN) if known_rate else fitter.best_rate(changes, None)
    found, variance = fitter.solve(changes, rate)
    # The drift makes every move of the fitted level, but at a change only its slope.
    drift, stops = fitter.values - fitter.values[0], np.append(changes, fitter.n)
    drift -= fitter.residuals
    jumps = drift[changes] - drift[changes - 1] - found.slope * fitter.walk.gaps[changes - 1]
    drift -= by_point(np.concatenate([drift[:1], jumps]).cumsum(), stops)
    penalty = (2 * math.log(n) + JUMP_ENTRY) * max(fitter.usual_gain(variance), variance)
    return Wander(stops, drift, rate, variance, found.slope, penalty)


def wandering(rate: float) -> float:
    """What a walk adds to the variance of a jump, for noise of variance 1.

    The level on each side is known as a Kalman filter knows it, and takes a step between them.
    """
    return math.sqrt(rate * rate + 4 * rate)
