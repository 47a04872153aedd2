"""The noise that a fit leaves, from the sums in its table of SEGMENT."""

from ..machine.arrays import Table
from ..machine.compiler import glue, kernel
from ..models.mean import pool

#: Degrees of freedom that a fitted change uses up: its level, and the search for its place.
FREEDOM = 3
MOST_CORRELATION = 0.99
#: A shorter segment counts as this long when variances are compared, as its own is erratic.
LEAST_LENGTH = 12


@kernel
def _totals(segments: Table) -> tuple[float, float, float]:
    """The RSS, the roughness, and the roughness per point with the rough segments weighing most."""
    rss = roughness = weighted_roughness = 0.0
    for segment in segments:
        rss += segment.rss
        roughness += segment.roughness
    start = 0
    for segment in segments:
        size, start = segment.stop - start, segment.stop
        size = size if size > LEAST_LENGTH else LEAST_LENGTH
        weighted_roughness += segment.roughness / roughness * segment.roughness / (2 + size)
    return rss, roughness, weighted_roughness


@kernel
def count_weaker(segments: Table, gain: float) -> int:
    """The number of changes without which the RSS would rise by at most this."""
    count = 0
    for row in range(1, len(segments)):
        before, after = segments[row - 1], segments[row]
        count += pool(before.weight, before.mean, after.weight, after.mean).rss <= gain
    return count


@glue
def residual_noise(segments: Table, n: int) -> tuple[float, float, float]:
    """The variance and lag-1 correlation of the residuals of n points, and their unevenness.

    That is how far the variance-weighted mean of the segments' variances exceeds the plain
    one. It is judged by first differences, which a missed change hardly inflates.
    """
    changes, (rss, roughness, weighted_roughness) = len(segments) - 1, _totals(segments)
    if not (rss > 0.0 and roughness > 0.0):
        return 0.0, 0.0, 1.0
    freedom = max(n - 1.0 - FREEDOM * changes, (n - 1.0 - changes) / FREEDOM, 1.0)
    # Leaving out each segment's two ends offsets the bias from fitting its mean.
    correlation = min(max(1.0 - 0.5 * roughness / rss, 0.0), MOST_CORRELATION)
    unevenness = max(weighted_roughness * (n - 1 - changes) / roughness, 1.0)
    return rss / freedom, correlation, unevenness


@glue
def inflation(correlation: float) -> float:
    """How much AR(1) noise raises the variance of a long mean."""
    return (1.0 + correlation) / (1.0 - correlation)
