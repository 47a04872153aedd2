"""Steps on a random walk: the relaxation's matrix, with a floor under t.

If a level takes a step of variance q[j] at boundary j, and is seen through noise of variance
a[i] at point i, the first differences d have covariance B = D diag(a) D' + diag(q). That is the
matrix of ``thomas``, here factored together with its solve. A boundary that is ``free`` has
q infinite, which is t = 1: a change. Boundary j lies between points j and j + 1.
"""

import math
from typing import NamedTuple

from ..machine.arrays import Flags, Floats
from ..machine.compiler import kernel


class Walk(NamedTuple):
    """A signal, in units of the variance of its noise."""

    differences: Floats
    variances: Floats  #: a, for each point
    gaps: Floats  #: the time that each boundary spans, so that q = rate * gaps
    free: Flags


class Factors(NamedTuple):
    """For each boundary, with B = L diag(pivots) L'."""

    inverse: Floats  #: 1 / pivot, which is 0 where the boundary is free
    differences: Floats  #: L^-1 d
    gaps: Floats  #: L^-1 gaps


class Likelihood(NamedTuple):
    """What the likelihood needs, once a common slope has been fitted."""

    log_determinant: float  #: of B, without its free rows
    slope: float
    slope_precision: float  #: gaps' B^-1 gaps
    rss: float  #: e' B^-1 e, for e = d - slope * gaps


@kernel
def eliminate(walk: Walk, rate: float, out: Factors) -> Likelihood:
    """The forward sweep of the Thomas algorithm, for the differences and for the gaps."""
    differences, a, gaps, free = walk
    log_determinant = square = cross = precision = inverse = difference = gap = 0.0
    product, carry = 1.0, a[0]
    for j in range(len(differences)):
        passed = a[j] * inverse
        difference = differences[j] + passed * difference
        gap = gaps[j] + passed * gap
        if free[j]:
            inverse, carry = 0.0, a[j + 1]
        else:
            excess = carry + rate * gaps[j]
            inverse = 1.0 / (excess + a[j + 1])
            carry = a[j + 1] * excess * inverse
            product *= inverse
            if not 1e-100 < product < 1e100:  # a logarithm for every pivot would take longer
                log_determinant, product = log_determinant - math.log(product), 1.0
        out.inverse[j], out.differences[j], out.gaps[j] = inverse, difference, gap
        square += inverse * difference * difference
        cross += inverse * difference * gap
        precision += inverse * gap * gap
    slope = cross / precision if precision > 0.0 else 0.0
    return Likelihood(log_determinant - math.log(product), slope, precision, square - slope * cross)


@kernel
def score(
    walk: Walk, factors: Factors, found: Likelihood, scores: Floats, residuals: Floats
) -> None:
    """The backward sweep: the score of a jump at each boundary, and the noise at each point.

    With z = B^-1 e, the noise is diag(a) D' z, and a jump at j gains z[j]^2 / (B^-1)[j, j],
    less what the slope would take of it. The score is the signed root of that gain, and 0
    where the boundary is free.
    """
    a, inverse = walk.variances, factors.inverse
    z = pull = diagonal = 0.0
    slope_variance = 1.0 / found.slope_precision if found.slope_precision > 0.0 else 0.0
    for j in range(len(inverse) - 1, -1, -1):
        after, passed = z, a[j + 1] * inverse[j]
        z = inverse[j] * (factors.differences[j] - found.slope * factors.gaps[j]) + passed * z
        pull = inverse[j] * factors.gaps[j] + passed * pull
        diagonal = inverse[j] + passed * passed * diagonal
        information = diagonal - pull * pull * slope_variance
        scores[j] = z / math.sqrt(information) if information > 1e-9 * diagonal else 0.0
        residuals[j + 1] = a[j + 1] * (z - after)
    residuals[0] = -a[0] * z
