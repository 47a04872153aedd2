"""The two fits of steps: a bold one for regular noise, and a wary one for any."""

import math

import numpy as np

from ..kernels.machine.arrays import Floats
from ..kernels.rules.auto import tail_variance
from ..kernels.rules.choice import Choice
from ..kernels.statistics.allan import long_run_variance
from ..kernels.statistics.excursions import CLIP
from ..kernels.statistics.noise import Noise
from ..kernels.statistics.residuals import residual_noise
from .series import SAMPLE, Engine, Series, Terms, coarser, dot, fitted, measure
from .spikes import WINDOW_SHARE, Cleaner

#: The bold fit starts from a penalty of this many variances, below any that it could settle on.
START = 8.0
#: The long-run variance is that of sums of up to this many points. Longer ones take missed changes
#: for noise.
WIDEST_SUM = 64
#: The wary penalty has a margin of 1 + SHORTNESS / sqrt(n), for what a short signal cannot show,
#: and of GROWTH more for each variance by which the long-run one is larger, but at most GROWTH.
SHORTNESS, GROWTH = 12.0, 3.5


def fit_boldly(series: Series, terms: Terms, start: float = 0.0) -> Choice:
    """The plain rule, from a low penalty up: right for any number of changes in AR(1) noise."""
    engine = Engine(series, terms)
    variance = terms.sigma**2 or engine.noise.sigma**2
    start = start or min(START, 2 * math.log(len(series.values))) * variance
    return engine.automatic(start, math.sqrt(variance))


def variances(noise: Floats, n: int) -> tuple[float, float]:
    """The variance, and the long-run variance as far as n points show it."""
    if len(noise) > 2 * SAMPLE:  # then 16 even runs will do
        noise = noise[: len(noise) // 16 * 16].reshape(16, -1)[:, : SAMPLE // 8].ravel()
    return long_run_variance(
        noise, float(min(WIDEST_SUM, n * WINDOW_SHARE)), np.empty(len(noise) + 1)
    )


def fit_warily(cleaner: Cleaner, terms: Terms, noise: Noise | None = None) -> Choice:
    """The fit for the noise at its worst scale: about the running median, then about the fit."""
    series, centre, spread, _ = cleaner.heavy
    engine, n = Engine(series, terms, noise), len(series.values)
    variance, long_run = variances(cleaner.noise(series.values, centre), n)
    # A running median follows a steep slope point by point, and leaves no noise.
    moves = np.minimum(cleaner.moves, math.sqrt(2) * CLIP * spread)
    rough = (dot(moves, moves) / len(moves) + cleaner.slope**2) / 2

    def penalty_for(long_run: float) -> float:
        growth = long_run / variance if variance > 0 else 1.0
        margin = 1 + SHORTNESS / math.sqrt(n) + GROWTH * min(growth - 1, 1)
        unit = terms.sigma**2 * growth or tail_variance(max(long_run, rough), engine.noise, n)
        return 2 * math.log(terms.n) * unit * margin

    segments = engine.at(first := penalty_for(long_run))
    left = variances(cleaner.noise(series.values, fitted(segments)), n)[1]
    correlation, penalty = residual_noise(segments, n)[1], penalty_for(max(long_run, left))
    if penalty > first:
        segments = measure(series, coarser(segments, penalty, terms.min_size)["stop"].copy())
    return Choice(segments, penalty, math.sqrt(max(variance, rough)), correlation)
