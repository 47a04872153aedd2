"""The relaxed residual sum of squares and its gradient: one factorisation, two solves.

    z = B^-1 D y      residual = diag(a) D' z      u = B^-1 (D y - q z)
    dRSS/dt = -4 z u t / (d (1 - t^2)^2)

``substitute`` returns z and u divided by the slack, which cancels that denominator.
"""

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from .thomas import factor, substitute


@kernel
def rss_and_gradient(
    t: Floats, differences: Floats, a: Floats, ridge: float, work: Floats, slope: Floats
) -> float:
    """Return the RSS and write its gradient to ``slope``. ``work`` is room for 3 len(t)."""
    m = len(t)
    slack, scale, z = work[:m], work[m : 2 * m], work[2 * m : 3 * m]
    factor(t, a, ridge, slack, scale)
    for j in range(m):
        z[j] = differences[j]
    substitute(a, slack, scale, z)
    rss = 0.0
    for j in range(m):
        pull = slack[j] * z[j] - (slack[j + 1] * z[j + 1] if j + 1 < m else 0.0)
        rss += a[j + 1] * pull * pull
        slope[j] = differences[j] - t[j] * t[j] * z[j]
    substitute(a, slack, scale, slope[:m])
    for j in range(m):
        slope[j] *= -4.0 * ridge * t[j] * z[j]
    return rss
