"""``rule="auto"``: raise the penalty until it suits the noise that its own fit leaves.

docs/penalty.md gives the reasons for each term.
"""

import math

import numpy as np

from .jit import pluggable, shared, spliced
from .noise import Noise
from .problem import Problem
from .reductions import sum_in_order
from .rules import Choice, Fit, Goal, bic, rss_of, sigma_for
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


@shared
def residual_noise(segments: Table) -> tuple[float, float]:
    """The variance and lag-1 correlation of the residuals."""
    n, changes, rss = segments["stop"][-1], len(segments) - 1, rss_of(segments)
    if not rss > 0.0:
        return 0.0, 0.0
    freedom = max(n - 1.0 - FREEDOM * changes, (n - 1.0 - changes) / FREEDOM, 1.0)
    # Leaving out each segment's two ends offsets the bias from fitting its mean.
    correlation = 1.0 - 0.5 * sum_in_order(segments["roughness"]) / rss
    return rss / freedom, min(max(correlation, 0.0), MOST_CORRELATION)


@spliced
def _unevenness(segments: Table) -> float:
    """How far the variance-weighted mean of the segments' variances exceeds the plain one."""
    stops, total = segments["stop"], sum_in_order(segments["roughness"])
    if not total > 0.0:
        return 1.0
    # Judged by first differences, which a missed change hardly inflates.
    shares = segments["roughness"] / total
    sizes = stops - np.concatenate((stops[:1] * 0, stops[:-1]))
    weighted = sum_in_order(shares * shares / (np.maximum(sizes, STEADY) + 2))
    return float(max(weighted * (stops[-1] - len(stops)), 1.0))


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
        variance, correlation = residual_noise(segments)
        # First differences are a floor, unless so many changes have inflated them.
        floor = first_sigma * first_sigma * max(1.0 - 8.0 * (changes + 1) / n, 0.2)
        variance = max(variance * _unevenness(segments), floor)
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
