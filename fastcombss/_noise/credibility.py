"""The tests by which the bold fit is believed: of its residuals, and of its segments."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Table
from ..kernels.rules.auto import STRONG, UNSHAKEN
from ..kernels.rules.choice import Choice
from ..kernels.statistics.doubts import BRIEF, LIMIT, SHORT
from ..kernels.statistics.residuals import inflation
from ..kernels.statistics.shapes import levers
from ..kernels.statistics.verdicts import (
    count_excursions,
    innovations,
    onward_slopes,
    weigh_changes,
)
from .series import SAMPLE, Series, coarser, lengths, measure, moves_in

#: In a fit to noise, more than this share of the segments could be mere excursions.
NOISE_SHARE = 0.45
#: It takes more firm segments than this to be believed among doubtful ones.
MANY = 8
#: Flat segments lean by less than this many standard deviations.
LEANING = 2.0


class Verdict(NamedTuple):
    """What speaks for a bold fit."""

    gaussian: bool  #: its residuals pass as Gaussian AR(1) noise, but for spikes
    leaning: float  #: in standard deviations, how far its segments slope towards their jumps
    #: In standard deviations, roughly, how far its excursions fall short of those of noise.
    #: Infinite if the noise is Gaussian, and no segment is as brief as a spike or a burst.
    credibility: float
    excursions: int = 0
    #: Count as excursions too: bursts, and weak changes in odd correlated noise.
    doubts: float = 0.0

    @property
    def flat(self) -> bool:
        """Whether the segments do not lean, as those do that are cut into a drift."""
        return self.leaning < LEANING


def slopes(series: Series, segments: Table) -> Floats:
    """For each segment the weighted sums of x (y - mean) and of x^2, for centred positions x."""
    sums = np.empty((len(segments), 2))
    levers(series.values, series.sds, segments, sums)
    return sums


def leaning_of(series: Series, fit: Choice) -> float:
    """The ``leaning`` of a Verdict, less 0.05 for each segment, which missed changes explain."""
    along, square = onward_slopes(fit.segments, slopes(series, fit.segments))
    z = along / math.sqrt(square * fit.sigma**2 * inflation(fit.correlation) or 1.0)
    return z - math.sqrt(len(fit.segments) - 1) / 20


def is_gaussian(series: Series, fit: Choice, spikes: Table) -> bool:
    """Whether the values about a fit pass as Gaussian AR(1) noise, but for the spikes."""
    figures = float(fit.correlation), float(fit.sigma) or 1.0
    n, square, cube, fourth = innovations(series.values, series.sds, fit.segments, spikes, *figures)
    if not square > 0:
        return True
    variance, chance = square / n, LIMIT / math.sqrt(min(n, SAMPLE))
    skew = abs(cube) / square / math.sqrt(variance) - chance * math.sqrt(6)
    kurtosis = fourth / square / variance - 3 - chance * math.sqrt(24)
    return skew < 0.05 and kurtosis < 0.05  # which is harmless, however certain


def strengths(fit: Choice) -> Floats:
    """The gain of each change, in penalties.

    The penalty is for long means. In AR(1) noise, that of L points is as sure as if it had
    L + 2 rho / (1 - rho), which matters where L is no longer than the noise's memory.
    """
    found, memory = np.empty(len(fit.segments) - 1), inflation(fit.correlation) - 1
    weigh_changes(fit.segments, max(float(fit.penalty), 1e-300), memory, found)
    return found


def recur(times: Table, kinds: Table, periods: Sequence[float], gap: float = 1.0) -> bool:
    """Whether most of some changes have one of their kind a period later, give or take a gap."""
    for period in periods:
        reach = min(period / 8, float(np.median(moves_in(times))) / 4) + gap / 2
        later = np.minimum(np.searchsorted(times, times + period - reach), len(times) - 1)
        echoed = (np.abs(times[later] - times - period) <= reach) & (kinds[later] == kinds)
        if period > reach and echoed.mean() > 0.5:
            return True
    return False


def echoes(series: Series, fit: Choice, periods: Sequence[float] | None) -> bool:
    """Whether most changes recur one period later, as where a season has slipped or stopped."""
    if not periods or len(fit.segments) <= MANY + 1:
        return False
    rises = moves_in(fit.segments["mean"]) > 0
    return recur(series.positions[fit.segments["stop"][:-1]], rises, periods)


def judge(given: Series, cleaned: Series, fit: Choice, spikes: Table) -> Verdict:
    """Of a fit to the cleaned values."""
    gaussian, leaning = is_gaussian(given, fit, spikes), leaning_of(cleaned, fit)
    count, gains = len(fit.segments) - 1, strengths(fit)
    brief = max(len(given.values) / len(fit.segments) / 3, SHORT / 2)
    excursions, shortest = count_excursions(fit.segments, gains, brief)
    if gaussian and shortest > (SHORT if spikes.any() else BRIEF):
        return Verdict(True, leaning, math.inf)
    weak = 0 if gaussian else np.count_nonzero(gains < STRONG)
    doubts = np.count_nonzero(spikes[1:] & spikes[:-1]) / 2 + fit.correlation * weak
    credibility = (NOISE_SHARE * count - excursions - doubts) / math.sqrt(count or 1)
    return Verdict(gaussian, leaning, credibility, excursions, doubts)


def sound_part(series: Series, fit: Choice, verdict: Verdict) -> Choice | None:
    """A fit without excursions, or else its firm changes if they are most, many and far apart."""
    if not verdict.excursions:
        return fit
    stops = coarser(fit.segments, UNSHAKEN * fit.penalty)["stop"].copy()
    long = np.count_nonzero(lengths(stops) >= SHORT)
    if long <= max(MANY, len(fit.segments) / 2 + verdict.doubts, 0.8 * len(stops)):
        return None
    return fit._replace(segments=measure(series, stops), penalty=UNSHAKEN * fit.penalty)
