"""M_t^-1 b in O(n), for M_t = T X'X T + d (I - T^2).

Woodbury's identity leaves the tridiagonal system (S D D' + T^2) g = T b, where S holds the
slacks and g = X'X T x. Then x_j is both (b_j - t_j g_j) / s_j and (D D' g)_j / t_j. The first
is the textbook form and fails at t = 1, so each row takes the one with the larger divisor.
"""

import numpy as np

from ..machine.arrays import Floats
from ..machine.compiler import glue, kernel
from .thomas import factor


@glue
def anchored(n: int) -> Floats:
    """The variances of ``thomas`` for n points of weight 1 after a level fixed at 0."""
    a = np.ones(n + 1)
    a[0] = 0.0
    return a


@kernel
def _substitute(t: Floats, b: Floats, slack: Floats, scale: Floats, g: Floats, x: Floats) -> None:
    n = len(t)
    passed = 0.0
    for j in range(n):
        passed = g[j] = (t[j] * b[j] + slack[j] * passed) * scale[j]
    g[n] = 0.0
    for j in range(n - 1, -1, -1):
        g[j] += slack[j] * scale[j] * g[j + 1]
    for j in range(n):
        if t[j] * t[j] > slack[j]:
            x[j] = ((g[j] - g[j + 1]) + (g[j] - g[j - 1] if j else 0.0)) / t[j]
        else:
            x[j] = (b[j] - t[j] * g[j]) / slack[j]


@glue
def solve(t: Floats, b: Floats, ridge: float) -> Floats:
    """x with M_t x = b."""
    n = len(t)
    slack, scale, g, x = np.empty(n), np.empty(n), np.empty(n + 1), np.empty(n)
    factor(t, anchored(n), ridge, slack, scale)
    _substitute(t, b, slack, scale, g, x)
    return x
