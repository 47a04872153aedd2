"""Steps on a random walk: the relaxation's matrix, with a floor under t.

If a level takes a step of variance q[j] at boundary j, and is seen through noise of variance
a[i] at point i, the first differences d have covariance B = D diag(a) D' + diag(q). That is the
matrix of ``thomas``, here factored together with its solve. A boundary that is ``free`` has
q infinite, which is t = 1: a change. Boundary j lies between points j and j + 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ..machine.arrays import Flags, Floats, Table
from ..machine.compiler import kernel


class Walk(NamedTuple):
    """A signal, in units of the variance of its noise."""

    differences: Floats
    variances: Floats  #: a, for each point
    gaps: Floats  #: the time that each boundary spans, so that q = rate * gaps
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
def eliminate(walk: Walk, rate: float, factors: Table) -> Likelihood:
    """The forward sweep of the Thomas algorithm, for the differences and for the gaps."""
    differences, a, gaps, free = walk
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
            step, before = rate * gaps[j], minor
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
    return Likelihood(logarithm + math.log(minor), slope, precision, square - slope * cross)


@kernel
def substitute_back(
    walk: Walk, factors: Table, found: Likelihood, gains: Floats, residuals: Floats
) -> None:
    """The backward sweep: the gain of a jump at each boundary, and the noise at each point.

    With z = B^-1 e, the noise is diag(a) D' z, and a jump at j gains z[j]^2 / (B^-1)[j, j],
    less what the slope would take of it. The gain is 0 where the boundary is free.
    """
    a = walk.variances
    z = pull = diagonal = 0.0
    slope_variance = 1.0 / found.slope_precision if found.slope_precision > 0.0 else 0.0
    for k in range(len(factors)):
        j = np.uintp(len(factors) - 1 - k)  # unsigned, or every index is checked for a minus sign
        factor, below = factors[j], j + np.uintp(1)
        after, passed = z, a[below] * factor.inverse
        z = factor.inverse * (factor.difference - found.slope * factor.gap) + passed * z
        pull = factor.inverse * factor.gap + passed * pull
        diagonal = factor.inverse + passed * passed * diagonal
        information = diagonal - pull * pull * slope_variance
        gains[j] = z * z / information if information > 1e-9 * diagonal else 0.0
        residuals[below] = a[below] * (z - after)
    residuals[0] = -a[0] * z
