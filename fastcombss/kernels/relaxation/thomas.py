"""The Thomas algorithm for B = D diag(a) D' + diag(q), with q = t^2 / (d (1 - t^2)).

Boundary j lies between points of variance ``a[j]`` and ``a[j + 1]``; ``a[0] = 0`` anchors
the first level at 0. Column j is scaled by its slack s = d (1 - t^2), so that t = 1 needs
no special case, and every term of every pivot is positive, so that nothing cancels.
"""

from ..machine.arrays import Floats
from ..machine.compiler import kernel


@kernel
def factor(t: Floats, a: Floats, ridge: float, slack: Floats, scale: Floats) -> None:
    """Write each boundary's slack, and the reciprocal of its scaled pivot."""
    carry = a[0]
    for j in range(len(t)):
        slack[j] = ridge * (1.0 - t[j]) * (1.0 + t[j])
        excess = t[j] * t[j] + slack[j] * carry
        scale[j] = 1.0 / (excess + slack[j] * a[j + 1])
        carry = a[j + 1] * excess * scale[j]


@kernel
def substitute(a: Floats, slack: Floats, scale: Floats, x: Floats) -> None:
    """Overwrite ``x`` with (B^-1 x) / slack, which is finite at t = 1."""
    passed = 0.0
    for j in range(len(x)):
        x[j] += passed
        passed = a[j + 1] * slack[j] * scale[j] * x[j]
    passed = 0.0
    for j in range(len(x) - 1, -1, -1):
        summed = x[j] + passed
        x[j] = summed * scale[j]
        passed = a[j] * slack[j] * scale[j] * summed
