"""The variance of noise as its sums show it."""

from ..machine.arrays import Floats
from ..machine.compiler import kernel


@kernel
def long_run_variance(residuals: Floats, widest: float, sums: Floats) -> tuple[float, float]:
    """The variance, and the largest of it and the Allan variances of sums of 2, 4, ... points.

    That of h points, up to ``widest``, is the mean of (S[i + 2h] - 2 S[i + h] + S[i])^2 / 2h over
    the running sums S, for which ``sums`` has room. In white noise all equal the variance.
    """
    n = len(residuals)
    sums[0] = running = square = 0.0
    for i in range(n):
        running += residuals[i]
        square += residuals[i] * residuals[i]
        sums[i + 1] = running
    largest = variance = square / n - (running / n) * (running / n)
    width = 2
    while width <= widest and 2 * width <= n:
        middle, last, square = sums[width:], sums[2 * width :], 0.0
        for i in range(n + 1 - 2 * width):
            move = last[i] - 2.0 * middle[i] + sums[i]
            square += move * move
        allan = square / (2 * width * (n + 1 - 2 * width))
        largest = allan if allan > largest else largest
        width *= 2
    return variance, largest
