"""Steps in noise that may be spiky, skewed, uneven or correlated.

Clip the values around a robust centre, fit steps, centre on their medians, and go round again.
If what is left passes as Gaussian, the plain rule sets the penalty. If not, a timid one does.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Ints
from ..kernels.rules.auto import price
from ..kernels.rules.choice import Choice
from . import spikes
from .cleaning import Cleaned
from .credibility import is_tame
from .scale import long_run_variance
from .series import (
    Engine,
    Series,
    Terms,
)

#: The timid penalty is at most TIMID + TIMID_IF_SHORT / sqrt(n) times that for the long-run
#: variance, to cover the correlation that the signal is too short to show.
#: Sharp changes need less cover.
TIMID, TIMID_IF_SHORT, TIMID_IF_SHARP = 2.0, 25.0, 1.5


class Steps(NamedTuple):
    """A fit to a cleaned series."""

    stops: Ints
    choice: Choice  #: of the plain rule
    penalty: float
    tame: bool  #: the noise passes as Gaussian, but for lone spikes and lag-1 correlation


def _timid_penalty(series: Series, cleaned: Cleaned, terms: Terms, sharp: bool) -> float:
    """For the long-run variance, with a margin that shrinks in long and white noise."""
    limit = spikes.CLIP * cleaned.scales.wide
    residuals = cleaned.series.standardised(np.clip(series.values - cleaned.median, -limit, limit))
    variance, long_run = long_run_variance(residuals)
    if not variance > 0:
        return 0.0
    growth = long_run / variance
    shortness = TIMID_IF_SHORT / math.sqrt(len(residuals))
    margin = min(
        1 + shortness / 2.5 + 2 * (growth - 1), TIMID_IF_SHARP if sharp else TIMID + shortness
    )
    return price(terms.n, 1) * (terms.sigma**2 or variance) * growth * margin


def fit_steps(series: Series, cleaned: Cleaned, terms: Terms, sharp: bool = False) -> Steps:
    """The steps of a cleaned series, each placed on the values as they came."""
    engine = Engine(cleaned.series, terms)
    choice = engine.automatic()
    segments, penalty = choice.segments, choice.penalty
    weighted = series._replace(weights=cleaned.series.weights)
    tame = is_tame(weighted, segments, sharp, cleaned.outlier_limit(len(series.values)))
    if not tame and (timid := _timid_penalty(series, cleaned, terms, sharp)) > penalty:
        segments, penalty = engine.at(timid), timid
    stops = spikes.placed(series.values, segments["stop"], cleaned.scales.narrow, terms.min_size)
    return Steps(stops, choice, penalty, tame)
