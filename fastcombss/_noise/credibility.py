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
from .series import Series, coarser, dot, fitted, gains, lengths, measure, sample

#: A change is marginal if it gains under this many penalties.
MARGINAL = 2.5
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


def slopes(series: Series, segments: Table) -> tuple[Floats, Floats]:
    """For each segment the weighted sums of x (y - mean) and of x^2, for centred positions x."""
    sums = np.empty((len(segments), 2))
    levers(series.values, series.sds, segments, sums)
    return sums[:, 0], np.maximum(sums[:, 1], 0.0)


def leaning_of(series: Series, fit: Choice) -> float:
    """The ``leaning`` of a Verdict, less 0.05 for each segment, which missed changes explain."""
    signs = np.sign(np.diff(fit.segments["mean"]))
    lever, spread = slopes(series, fit.segments)
    headings = (np.append(signs, 0) + np.append(0, signs)) * (spread > 1e-9 * spread.max())
    variance = dot(headings, headings) * fit.sigma**2 * inflation(fit.correlation)
    z = dot(headings, lever / np.sqrt(spread + 1e-300)) / math.sqrt(variance or 1.0)
    return z - math.sqrt(len(signs)) / 20


def is_gaussian(series: Series, fit: Choice, spikes: Table) -> bool:
    """Whether the values about a fit pass as Gaussian AR(1) noise, but for the spikes."""
    noise = series.standardised(series.values - fitted(fit.segments))
    noise[spikes] = 0.0
    white = noise[1:] - fit.correlation * noise[:-1]
    white[fit.segments["stop"][:-1] - 1] = 0.0
    white = sample(white[white != 0])
    if not (square := dot(white, white)) > 0:
        return True
    n = len(white)
    white /= math.sqrt(square / n)
    squares, chance = white * white, LIMIT / math.sqrt(n)
    skew = abs(dot(squares, white)) / n - chance * math.sqrt(6)
    kurtosis = dot(squares, squares) / n - 3 - chance * math.sqrt(24)
    return max(skew, kurtosis) < 0.05  # which is harmless, however certain


def strengths(fit: Choice) -> Floats:
    """The gain of each change, in penalties.

    The penalty is for long means. In AR(1) noise, that of L points is as sure as if it had
    L + 2 rho / (1 - rho), which matters where L is no longer than the noise's memory.
    """
    surer = fit.segments.copy()
    surer["weight"] *= 1 + (inflation(fit.correlation) - 1) / lengths(surer["stop"])
    return gains(surer) / max(fit.penalty, 1e-300)


def count_excursions(fit: Choice) -> int:
    """The segments that go out and back, briefly or by a marginal change; and brief ends."""
    sizes, jumps = lengths(fit.segments["stop"]), np.diff(fit.segments["mean"])
    marginal, brief = strengths(fit) < MARGINAL, sizes < max(sizes.mean() / 3, SHORT / 2)
    inner = (jumps[1:] * jumps[:-1] < 0) & (marginal[1:] | marginal[:-1] | brief[1:-1])
    return int(inner.sum() + brief[[0, -1]].sum())


def recur(times: Table, kinds: Table, periods: Sequence[float], gap: float = 1.0) -> bool:
    """Whether most of some changes have one of their kind a period later, give or take a gap."""
    for period in periods:
        reach = min(period / 8, float(np.median(np.diff(times))) / 4) + gap / 2
        later = np.minimum(np.searchsorted(times, times + period - reach), len(times) - 1)
        echoed = (np.abs(times[later] - times - period) <= reach) & (kinds[later] == kinds)
        if period > reach and echoed.mean() > 0.5:
            return True
    return False


def echoes(series: Series, fit: Choice, periods: Sequence[float] | None) -> bool:
    """Whether most changes recur one period later, as where a season has slipped or stopped."""
    times, rises = series.positions[fit.segments["stop"][:-1]], np.diff(fit.segments["mean"]) > 0
    return len(times) > MANY and recur(times, rises, periods or ())


def judge(given: Series, cleaned: Series, fit: Choice, spikes: Table) -> Verdict:
    """Of a fit to the cleaned values."""
    gaussian, leaning = is_gaussian(given, fit, spikes), leaning_of(cleaned, fit)
    long = lengths(fit.segments["stop"]).min() > (SHORT if spikes.any() else BRIEF)
    if gaussian and long:
        return Verdict(True, leaning, math.inf)
    count, excursions = len(fit.segments) - 1, count_excursions(fit)
    weak = 0 if gaussian else np.count_nonzero(strengths(fit) < STRONG)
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
