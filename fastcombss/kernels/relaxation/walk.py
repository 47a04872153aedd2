"""Steps on a random walk: the relaxation's matrix, with a floor under t.

If a level takes a step of variance q[j] at boundary j, and is seen through noise of variance
a[i] at point i, the first differences d have covariance B = D diag(a) D' + diag(q). That is the
matrix of ``thomas``, here factored together with its solve. A boundary that is ``free`` has
q infinite, which is t = 1: a change. Boundary j lies between points j and j + 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ..machine.arrays import Flags, Floats, Ints, Table
from ..machine.compiler import kernel


class Walk(NamedTuple):
    """A signal, in units of the variance of its noise."""

    differences: Floats
    variances: Floats  #: a, for each point
    gaps: Floats  #: the time that each boundary spans, over which a slope acts
    spans: Floats  #: q = rate * spans: the gaps, or more where the signal is louder
    free: Flags


#: For each boundary, with B = L diag(pivots) L': 1 / pivot, which is 0 where the boundary is free,
#: and the items of L^-1 d and L^-1 gaps.
FACTOR = np.dtype([("inverse", "f8"), ("difference", "f8"), ("gap", "f8")])


class Likelihood(NamedTuple):
    """What the likelihood needs, once a common slope has been fitted."""

    log_determinant: float  #: of B, without its free rows
    slope: float
    slope_precision: float  #: gaps' B^-1 gaps
    rss: float  #: e' B^-1 e, for e = d - slope * gaps


@kernel
def eliminate(walk: Walk, rate: float, factors: Table) -> tuple[float, float, float, float]:
    """The forward sweep of the Thomas algorithm. Returns the fields of a Likelihood."""
    differences, a, gaps, spans, free = walk
    logarithm = square = cross = precision = inverse = difference = gap = 0.0
    # A pivot is the ratio of two leading minors of B. Carrying those, and what the next inherits,
    # keeps the division out of the recurrence, and leaves the determinant.
    minor, inherited = 1.0, a[0]
    for j in range(len(differences)):
        passed = a[j] * inverse
        difference = differences[j] + passed * difference
        gap = gaps[j] + passed * gap
        if free[j]:
            inverse, inherited = 0.0, a[j + 1] * minor
        else:
            step, before = rate * spans[j], minor
            minor = inherited + (step + a[j + 1]) * before
            inherited = a[j + 1] * inherited + a[j + 1] * step * before
            inverse = before / minor
            if not 1e-100 < minor < 1e100:
                logarithm, minor, inherited = logarithm + math.log(minor), 1.0, inherited / minor
        factor = factors[j]
        factor.inverse, factor.difference, factor.gap = inverse, difference, gap
        square += inverse * difference * difference
        cross += inverse * difference * gap
        precision += inverse * gap * gap
    slope = cross / precision if precision > 0.0 else 0.0
    return logarithm + math.log(minor), slope, precision, square - slope * cross


@kernel
def restricted(
    walk: Walk, rate: float, factors: Table, freedom: int, least: float
) -> tuple[float, float]:
    """-2 ln restricted likelihood, and the variance of the noise, which is at least ``least``.

    That is freedom ln(variance) + ln det B + ln(the slope's precision), at rss / freedom.
    """
    determinant, _, precision, rss = eliminate(walk, rate, factors)
    variance = rss / freedom if rss / freedom > least else least
    precision = precision if precision > 1e-300 else 1e-300
    return freedom * math.log(variance) + determinant + math.log(precision), variance


@kernel
def likeliest_rate(
    walk: Walk, factors: Table, freedom: int, least: float, rates: tuple[float, float, float]
) -> float:
    """The rate that minimises ``restricted``, to a quarter of a power of ten.

    ``rates`` are the lowest, the highest, and one to start from. If that is 0, every second power
    is tried first. The search then steps downhill, by factors that shrink.
    """
    low, high, near = rates
    best = rate = near if near > 0.0 else high
    lowest = restricted(walk, best, factors, freedom, least)[0]
    while not near > 0.0 and rate > 100.0 * low:
        rate /= 100.0
        cost = restricted(walk, rate, factors, freedom, least)[0]
        if cost < lowest:
            best, lowest = rate, cost
    factor = math.sqrt(10.0) if near > 0.0 else 10.0
    while factor > 1.5:
        start = best
        for step in (1.0 / factor, factor):
            rate = start * step
            while low <= rate <= 1.001 * high:
                cost = restricted(walk, rate, factors, freedom, least)[0]
                if not cost < lowest:
                    break
                best, lowest, rate = rate, cost, rate * step
            if best != start:
                break
        factor = math.sqrt(factor)
    return best


@kernel
def substitute_back(
    walk: Walk, rate: float, factors: Table, found: Likelihood, gains: Floats, residuals: Floats
) -> None:
    """The backward sweep: the gain of a jump at each boundary, and the noise at each point.

    With z = B^-1 e, the noise is diag(a) D' z, and a jump at j gains z[j]^2 / (B^-1)[j, j],
    less what the slope would take of it. A boundary that is free gains what closing it would lose.
    """
    a = walk.variances
    z = pull = diagonal = 0.0
    slope_variance = 1.0 / found.slope_precision if found.slope_precision > 0.0 else 0.0
    for k in range(len(factors)):
        j = np.uintp(len(factors) - 1 - k)  # unsigned, or every index is checked for a minus sign
        factor, below = factors[j], j + np.uintp(1)
        after, miss = z, factor.difference - found.slope * factor.gap
        if walk.free[j]:
            jump, lever = miss + a[below] * z, factor.gap + a[below] * pull
            left = a[j] * (1.0 - a[j] * factors[j - np.uintp(1)].inverse) if j else a[j]
            variance = left + rate * walk.spans[j] + a[below] * (1.0 - a[below] * diagonal)
            gains[j] = jump * jump / (variance + lever * lever * slope_variance)
            z = pull = diagonal = 0.0
        else:
            passed = a[below] * factor.inverse
            z = factor.inverse * miss + passed * z
            pull = factor.inverse * factor.gap + passed * pull
            diagonal = factor.inverse + passed * passed * diagonal
            information = diagonal - pull * pull * slope_variance
            gains[j] = z * z / information if information > 1e-9 * diagonal else 0.0
        residuals[below] = a[below] * (z - after)
    residuals[0] = -a[0] * z


@kernel
def choose_jumps(gains: Floats, free: Flags, needed: float, reach: int, out: Ints) -> int:
    """Fill ``out`` with the first points after the jumps that gain enough, and return their number.

    A new jump must also gain most within its reach, which ends at a free boundary.
    """
    count = 0
    for j in range(len(gains)):
        if not gains[j] > needed:
            continue
        stands, open_left, open_right = True, not free[j], not free[j]
        for lag in range(1, reach + 1):
            open_left = open_left and lag <= j and not free[j - lag]
            open_right = open_right and j + lag < len(gains) and not free[j + lag]
            if (open_left and gains[j - lag] >= gains[j]) or (
                open_right and gains[j + lag] > gains[j]
            ):
                stands = False
            if not (stands and (open_left or open_right)):
                break
        if stands:
            out[count] = j + 1
            count += 1
    return count
