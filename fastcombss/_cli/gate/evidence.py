"""The chance that noise alone would make a step in one benchmark. See docs/gate.md.

Values are logarithms, or else in units of their usual size, so that a difference is a share.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.machine.arrays import Floats, Table

#: A step is judged on at most this many builds a side. More would find smaller steps in loud
#: noise, and let old levels blur new ones.
WINDOW = 60
#: The suite's noise counts as this many builds of a benchmark's own. More helps a short history,
#: and flatters a loud benchmark.
BORROWED_BUILDS = 3
#: Before any is seen, the share of benchmarks that come and go by d is (USUAL_SWING / d) cubed,
#: and that counts as ASSUMED_SERIES of them.
USUAL_SWING, ASSUMED_SERIES = 0.06, 20
#: Residuals are cut off at this many sd, so that a spike does not hide a step.
CLIPPED = 3.0
#: A swing of this share of a step counts as one like it.
ALIKE = 0.8
#: A correlation counts for half if it rests on so many builds of one benchmark, or of all. More
#: would trust short histories less, and miss noise that lingers.
OWN_BUILDS, SUITE_BUILDS = 20, 100
MOST_CORRELATION = 0.8
#: The share of the noise's correlation that large swings are taken to have. More lets fewer slow
#: spells fail a build, and delays every report.
LINGERING = 0.5
#: In the first so many builds, order can show little, and less is asked of it in proportion.
#: More reports early steps sooner, and risks more false ones, though only once in a history.
YOUNG = 20
SD_PER_MAD, SD_PER_MEAN_DEVIATION = 1.4826, 1.2533


def median(x: Floats) -> float:
    """Several times as fast as NumPy's on a few values."""
    ordered = np.sort(x)
    return float(ordered[(len(x) - 1) // 2] + ordered[len(x) // 2]) / 2


def noise_of(x: Floats) -> float:
    """The sd from first differences, which neither steps nor spikes inflate."""
    return SD_PER_MAD * median(np.abs(np.diff(x))) / math.sqrt(2) if len(x) > 1 else 0.0


def _swing(x: Floats) -> float:
    """The largest move from one build to the next that it has lately made both ways."""
    moves = np.diff(x[-WINDOW:])
    return float(min(moves.max(initial=0), -moves.min(initial=0)))


def _correlation(x: Floats, noise: float) -> float:
    """At lag 1, by how much larger the moves over two builds are, which steps hardly sway."""
    one, two = (np.minimum(np.abs(x[lag:] - x[:-lag]), 4 * noise) for lag in (1, 2))
    return float((two @ two / len(two)) / (one @ one / len(one))) - 1


def _worth(correlation: float) -> float:
    """That of a build, beside one whose noise is independent."""
    return (1 - correlation) / (1 + correlation)


class Suite(NamedTuple):
    """What the benchmarks together show of their noise."""

    noise: float = 0.0  #: the median sd
    correlation: float = 0.0  #: the median one
    swings: tuple[float, ...] = ()  #: one for each benchmark, smallest first

    @classmethod
    def of(cls, series: Sequence[Floats]) -> "Suite":
        """From the values of each."""
        swings = tuple(sorted(map(_swing, series)))
        if not (noisy := [(x, noise) for x in series if len(x) > 3 and (noise := noise_of(x))]):
            return cls(swings=swings)
        usual = median(np.array([_correlation(*own) for own in noisy]))
        count = sum(len(x) - 3 for x, _ in noisy)
        correlation = min(max(usual, 0.0), MOST_CORRELATION) * count / (count + SUITE_BUILDS)
        return cls(median(np.array([noise for _, noise in noisy])), correlation, swings)

    def share_swinging(self, size: float) -> float:
        """The share of benchmarks that come and go by about this much."""
        seen = len(self.swings) - bisect.bisect_left(self.swings, ALIKE * size)
        assumed = (USUAL_SWING / max(size, USUAL_SWING)) ** 3
        return (seen + ASSUMED_SERIES * assumed) / (len(self.swings) + ASSUMED_SERIES)


class Evidence(NamedTuple):
    """For one step."""

    before: float  #: the median
    after: float
    t: float  #: the size of the step over its standard error
    steady: float  #: the chance of that in steady noise
    swinging: float  #: the chance of two levels so far apart, that come in this order by luck
    beyond: int  #: the later builds that are nearer to the new level than to the old


def _log_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def _chance_of_order(early: Table, late: Table, suite: Suite) -> float:
    """That of so few flags among the early builds and so many among the late, if shuffled.

    Builds count for less where the early flags come in runs, or the suite's noise lingers.
    """
    runs = np.count_nonzero(early[1:] & ~early[:-1]) + early[0]
    worth = _worth(LINGERING * suite.correlation) * (runs + 1) / (early.sum() + 1)
    n, k, a, b = (worth * count for count in (len(early), len(late), early.sum(), late.sum()))
    return math.exp(_log_choose(n, a) + _log_choose(k, b) - _log_choose(n + k, a + b))


def _standard_error(residuals: list[Floats], suite: Suite) -> tuple[float, float]:
    """That of the step between the last two segments, and its degrees of freedom."""
    sizes = np.abs(joined := np.concatenate(residuals))
    bound = CLIPPED * max(SD_PER_MAD * median(sizes), SD_PER_MEAN_DEVIATION * sizes.mean())
    clipped = np.minimum(np.maximum(joined, -bound), bound)
    squares, count = float(clipped @ clipped), max(len(joined) - len(residuals), 1)
    lagged = float(clipped[1:] @ clipped[:-1]) / squares if squares else 0.0
    worth = _worth(max(lagged * count / (count + OWN_BUILDS), suite.correlation))
    own, lent = count * worth, BORROWED_BUILDS * (len(suite.swings) > 1)
    variance = (worth * squares + lent * max(suite.noise**2, squares / count)) / (own + lent)
    inverse = 1 / len(residuals[-2]) + 1 / len(residuals[-1])
    return math.sqrt(variance * inverse / worth), max(own + lent, 1)


def weigh(x: Floats, edges: Sequence[int], suite: Suite) -> Evidence:
    """For the step at ``edges[-2]``. Its later side ends at the last edge.

    Earlier segments count as long as they too lie on the old side of the step.
    """
    from scipy.special import stdtr

    first, at, stop = max(edges[-2] - WINDOW, 0), edges[-2], min(edges[-2] + WINDOW, edges[-1])
    start = max(edges[-3], first)
    before, after = median(x[start:at]), median(x[at:stop])
    middle, way, size = (before + after) / 2, math.copysign(1, after - before), abs(after - before)
    residuals, k = [x[start:at] - before, x[at:stop] - after], len(edges) - 3
    while k and start > first:
        level = median(earlier := x[max(edges[k - 1], first) : start])
        if way * (level - middle) > 0:
            break
        residuals, start, k = [earlier - level, *residuals], start - len(earlier), k - 1
    error, freedom = _standard_error(residuals, suite)
    t = size / max(error, 1e-100)
    early, late = (way * (side - middle) > 0 for side in (x[start:at], x[at:stop]))
    swinging = suite.share_swinging(size) * _chance_of_order(early, late, suite)
    swinging *= min(at / YOUNG, 1.0)
    return Evidence(before, after, t, float(stdtr(freedom, -t)), swinging, int(late.sum()))
