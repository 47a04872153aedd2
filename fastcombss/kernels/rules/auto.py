"""``rule="auto"``: raise the penalty until it suits the noise that its own fit leaves.

docs/penalty.md gives the reasons for each term.
"""

import math

from ..data.control import cancelled
from ..machine.compiler import glue
from ..methods.problem import Fit, Problem
from ..statistics.noise import Noise
from ..statistics.residuals import MOST_CORRELATION, count_weaker, inflation, residual_noise
from .choice import Choice, Goal, bic, sigma_for

#: One of K changes costs 2 ln(n / K) + ENTRY variances. More gives fewer false changes, and misses
#: more weak ones.
ENTRY = 4.0
#: A signal is short up to about this length. A long one starts near its answer, and is fitted once.
SHORT_SIGNAL = 5000.0
#: A short signal starts this share below 2 sigma^2 ln n, as close changes inflate sigma.
HEAD_START = 0.3
#: The penalty is settled once it would rise by less than this, for short and long signals.
SETTLED_SHORT, SETTLED_LONG = 1.01, 1.08
#: The first fit assumes noise this many times further from a random walk than it looks.
CAUTION = 2.5
#: A change that gains this many penalties says nothing of how common weak ones are.
STRONG = 10.0
#: A fit stands at a higher penalty if each change gains this many times that.
UNSHAKEN = 4.0
#: On a trend the penalty creeps up for long, which only a short signal has the time for.
#: A round that is plainly on one, or has very many changes, counts as three.
MOST_ROUNDS_SHORT, MOST_ROUNDS_LONG = 50, 5


@glue
def tail_variance(variance: float, noise: Noise, n: int) -> float:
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


@glue
def _shortness(n: int) -> float:
    """1 for a short signal, falling to 0 for a long one."""
    return 1.0 / (1.0 + (n / SHORT_SIGNAL) * (n / SHORT_SIGNAL))


@glue
def price(n: int, changes: int, correlation: float = 0.0) -> float:
    """The penalty for one of this many changes, in long-run variances of the noise.

    That variance overstates what correlated noise gains in short segments, so among many changes
    the entry fee falls, to nothing at a correlation of a half.
    """
    count = max(changes, 1)
    waived = min(2.0 * correlation, 1.0) * (1.0 - 1.0 / count)
    return 2.0 * math.log(n / count) + ENTRY * (1.0 - waived)


@glue
def first_penalty(n: int, sigma: float, noise: Noise) -> float:
    """Where the rule starts: below its answer, but above the slow fits of far too many changes."""
    penalty = bic(n, 1.0) * tail_variance(sigma * sigma, noise, n)
    penalty *= 1.0 - HEAD_START * _shortness(n)
    if n > SHORT_SIGNAL:
        cautious = min(max(1.0 - CAUTION * (1.0 - noise.correlation), 0.0), 0.97)
        penalty *= inflation(cautious) / (1.0 - cautious)
    return penalty


@glue
def least_variance(n: int, changes: int, sigma: float) -> float:
    """First differences are a floor under the variance, unless many changes have inflated them."""
    return sigma * sigma * max(1.0 - 8.0 * (changes + 1) / n, 0.2)


@glue
def by_auto(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """The plain rule.

    A caller that has evened out the noise gives the penalty to start from as the goal's value.
    """
    n, noise, first_sigma = problem.signal.n, problem.noise, sigma_for(problem, goal)
    evened = goal.value > 0.0
    if goal.sigma == 0.0:  # a fit that cut a loud stretch to bits would not see its noise
        first_sigma = max(first_sigma, noise.loud)
    settled = SETTLED_LONG + (0.0 if evened else _shortness(n)) * (SETTLED_SHORT - SETTLED_LONG)
    rounds_left = MOST_ROUNDS_SHORT if n <= 20 * SHORT_SIGNAL else MOST_ROUNDS_LONG
    penalty = goal.value if evened else first_penalty(n, first_sigma, noise)
    segments = fit(problem, penalty)
    while True:
        changes = len(segments) - 1
        variance, correlation, unevenness = residual_noise(segments, n)
        variance *= 1.0 if evened else unevenness
        variance = max(variance, least_variance(n, changes, first_sigma))
        if goal.sigma > 0.0:
            variance = goal.sigma * goal.sigma
        unit = tail_variance(variance, noise, n) * inflation(correlation)
        wanted = price(n, count_weaker(segments, STRONG * penalty), correlation) * unit
        if wanted <= penalty * settled or rounds_left <= 0 or cancelled(problem.signal.control):
            break
        penalty = wanted
        rounds_left -= 3 if correlation == MOST_CORRELATION or 8 * changes > n else 1
        if not count_weaker(segments, UNSHAKEN * penalty):
            break
        segments = fit(problem, penalty)
        if len(segments) - 1 == changes:
            break
    return Choice(segments, penalty, math.sqrt(variance), correlation)
