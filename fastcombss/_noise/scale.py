"""How large the noise is: where it is louder, and how it adds up over many points."""

import math

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from .series import SAMPLE, Engine, Series, Terms, dot, quantile
from .spikes import medians_of_five

#: Noise is uneven if its sd differs by this factor between stretches of at least this length.
UNEVEN, LEAST_STRETCH = 2.0, 60
#: A loud stretch is widened by this many points on each side.
SPARE = 10
#: A long series is first looked at in groups of this many times five points.
GROUP = 16
#: Means are compared over at most this many points, and this share of the signal.
#: Longer windows take missed changes for noise.
WIDEST, WIDEST_SHARE = 64, 1 / 60
#: The variance of a longer series is that of RUNS stretches of this length.
RUNS, RUN = 8, 2048


def even_stretches(series: Series) -> Ints:
    """The stops of the stretches in which the noise is of one size.

    They are the segments of the logarithm of the first differences' size.
    """
    whole, moves = np.array([len(series.values)]), np.abs(np.diff(series.values))
    if series.weights is not None:
        moves /= np.sqrt(1 / series.weights[1:] + 1 / series.weights[:-1])
    some = moves[:: 1 + len(moves) // SAMPLE]
    if len(moves) < 2 * LEAST_STRETCH or not some.any():
        return whole
    # The offset keeps ties finite, and stops the smallest differences from counting most.
    sizes = np.log(medians_of_five(moves) + quantile(some[some > 0], 0.1))
    if len(sizes) > GROUP * SAMPLE:  # a quick look at groups mostly settles it
        groups = sizes[: len(sizes) // GROUP * GROUP].reshape(-1, GROUP).mean(axis=1)
        coarse = Engine(Series(groups, None, whole), Terms(len(groups))).automatic().segments
        if np.ptp(coarse["mean"]) < math.log(UNEVEN):
            return whole
    engine = Engine(Series(sizes, None, whole), Terms(len(sizes), LEAST_STRETCH // 5))
    choice = engine.automatic()
    stretches = engine.at(2 * choice.penalty) if len(choice.segments) > 1 else choice.segments
    if np.ptp(stretches["mean"]) < math.log(UNEVEN):
        return whole
    # A border is known only roughly, and a loud point among quiet ones does the more harm.
    towards_quiet = np.sign(np.diff(stretches["mean"])).astype(np.int64)
    return np.append(5 * stretches["stop"][:-1] - SPARE * towards_quiet, whole)


def long_run_variance(residuals: Floats) -> tuple[float, float]:
    """The variance of the residuals, and the largest Allan variance times its window.

    The two are equal in white noise. The second is the variance that a long mean behaves
    as if it had, whatever the form of the correlation.
    """
    widest = min(WIDEST_SHARE * len(residuals), WIDEST)
    if len(residuals) > RUNS * RUN:
        residuals = residuals[: len(residuals) // RUNS * RUNS].reshape(RUNS, -1)[:, :RUN].ravel()
    variance = largest = dot(residuals, residuals) / len(residuals)
    sums, width = residuals, 1
    while 1.4 * width <= widest:
        sums, width = sums[:-width] + sums[width:], 2 * width
        moves = sums[width:] - sums[:-width]
        largest = max(largest, dot(moves, moves) / len(moves) / (2 * width))
    return variance, largest
