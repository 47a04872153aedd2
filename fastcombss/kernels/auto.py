"""``rule="auto"``: raise the penalty until it suits the noise that its own fit leaves.

docs/penalty.md gives the reasons for each term.
"""

import math

from .jit import leaf, pluggable, shared
from .noise import Noise
from .problem import Problem
from .rules import Choice, Fit, Goal, bic, sigma_for
from .signal import Table, cancelled

#: Degrees of freedom that a fitted change uses up: its level, and the search for its place.
FREEDOM = 3
#: On a short signal a change costs 2 ln(n / K) + ENTRY, but at most DISCOUNT below 2 ln n.
#: A higher ENTRY gives fewer false changes, and misses more weak ones.
ENTRY, DISCOUNT = 4.0, 3.0
#: At any length it costs at most 2 ln(n / K) + CROWDED_ENTRY. Among close changes the
#: missed ones pass for noise, and the full price would miss more in every round.
CROWDED_ENTRY = 8.0
#: Around this length those terms fade out, which lets a long signal be fitted once.
SHORT = 5000.0
#: A short signal starts this share below 2 sigma^2 ln n, as close changes inflate sigma.
HEAD_START = 0.3
#: The penalty is settled once it would rise by less than this, for short and long signals.
SETTLED_SHORT, SETTLED_LONG = 1.01, 1.08
MOST_CORRELATION = 0.99
#: A shorter segment counts as this long when variances are compared, as its own is erratic.
STEADY = 12
#: The first fit assumes noise this many times further from a random walk than it looks.
CAUTION = 2.5
#: On a trend the penalty creeps up for long, which only a short signal has the time for.
#: A round that is plainly on one, or has very many changes, counts as three.
MOST_ROUNDS_SHORT, MOST_ROUNDS_LONG = 50, 5


@leaf
def _totals(segments: Table) -> tuple[float, float, float]:
    """The RSS, the roughness, and the roughness per point with the rough segments weighing most."""
    rss = roughness = leaning = 0.0
    for segment in segments:
        rss += segment.rss
        roughness += segment.roughness
    start = 0
    for segment in segments:
        size, start = segment.stop - start, segment.stop
        leaning += (
            segment.roughness
            / roughness
            * segment.roughness
            / (2 + (size if size > STEADY else STEADY))
        )
    return rss, roughness, leaning


@shared
def residual_noise(segments: Table, n: int) -> tuple[float, float, float]:
    """The variance and lag-1 correlation of the residuals of n points, and their unevenness.

    That is how far the variance-weighted mean of the segments' variances exceeds the plain
    one. It is judged by first differences, which a missed change hardly inflates.
    """
    changes, (rss, roughness, leaning) = len(segments) - 1, _totals(segments)
    if not (rss > 0.0 and roughness > 0.0):
        return 0.0, 0.0, 1.0
    freedom = max(n - 1.0 - FREEDOM * changes, (n - 1.0 - changes) / FREEDOM, 1.0)
    # Leaving out each segment's two ends offsets the bias from fitting its mean.
    correlation = min(max(1.0 - 0.5 * roughness / rss, 0.0), MOST_CORRELATION)
    return rss / freedom, correlation, max(leaning * (n - 1 - changes) / roughness, 1.0)


@shared
def _tail_variance(variance: float, noise: Noise, n: int) -> float:
    """The Gaussian variance that reaches as far as values on a coarse grid do."""
    quantum, reach = noise.quantum, variance
    if 0.0 < 4.001 * variance < quantum * quantum:
        # A rare flicker: the sub-Gaussian constant of a Bernoulli variable.
        skew = min(math.sqrt(1.0 - 4.0 * variance / (quantum * quantum)), 1.0 - 1e-15)
        reach = quantum * quantum * skew / (4.0 * math.atanh(skew))
    if noise.leap > 0.0:
        # Counts: Bernstein's bound on the largest of n, which must not pay for two changes.
        largest = math.sqrt(2.0 * variance) + noise.leap * math.sqrt(math.log(n)) / 3.0
        reach = max(reach, largest * largest / 4.0)
    return reach


@shared
def inflation(correlation: float) -> float:
    """How much AR(1) noise raises the variance of a long mean."""
    return (1.0 + correlation) / (1.0 - correlation)


@pluggable
def by_auto(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """The default rule."""
    n, noise, first_sigma = problem.signal.n, problem.noise, sigma_for(problem, goal)
    if goal.sigma == 0.0:  # a fit that cut a loud stretch to bits would not see its noise
        first_sigma = max(first_sigma, noise.loud)
    shortness = 1.0 / (1.0 + (n / SHORT) * (n / SHORT))
    variance, correlation = first_sigma * first_sigma, 0.0
    penalty = bic(n, 1.0) * _tail_variance(variance, noise, n)
    penalty *= 1.0 - HEAD_START * shortness
    if n > SHORT:
        # Skip the slow fits with far too many changes, but stay well below the answer.
        cautious = min(max(1.0 - CAUTION * (1.0 - noise.correlation), 0.0), 0.97)
        penalty *= inflation(cautious) / (1.0 - cautious)
    segments = fit(problem, penalty)
    left = MOST_ROUNDS_SHORT if n <= 20 * SHORT else MOST_ROUNDS_LONG
    while True:
        changes = len(segments) - 1
        variance, correlation, unevenness = residual_noise(segments, n)
        # First differences are a floor, unless so many changes have inflated them.
        floor = first_sigma * first_sigma * max(1.0 - 8.0 * (changes + 1) / n, 0.2)
        variance = max(variance * unevenness, floor)
        if goal.sigma > 0.0:
            variance = goal.sigma * goal.sigma
        price = bic(n, 1.0) + shortness * max(ENTRY - 2.0 * math.log(max(changes, 1)), -DISCOUNT)
        price = min(price, 2.0 * math.log(n / max(changes, 1)) + CROWDED_ENTRY)
        wanted = price * _tail_variance(variance, noise, n) * inflation(correlation)
        settled = SETTLED_LONG + shortness * (SETTLED_SHORT - SETTLED_LONG)
        if wanted <= penalty * settled or left <= 0 or cancelled(problem.signal):
            break
        penalty, left = (
            wanted,
            left - (3 if correlation == MOST_CORRELATION or 8 * changes > n else 1),
        )
        if changes == 0:
            break
        segments = fit(problem, penalty)
        if len(segments) - 1 == changes:
            break
    return segments, penalty, math.sqrt(variance), correlation
