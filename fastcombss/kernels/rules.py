"""Ways to choose the penalty, for any ``fit(problem, penalty) -> segments``.

Each is written once. ``detect`` interprets it with a threaded or distributed fit, and a
batch runs it compiled. Both must round alike: see ``reductions``.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from .jit import pluggable, shared
from .problem import Problem
from .reductions import sum_in_order
from .signal import Table, cancelled


class Goal(NamedTuple):
    """What a rule aims at."""

    value: float  #: a penalty, a number of changes, or a bound on RSS / sigma^2
    sigma: float  #: 0 to estimate it
    nearest: bool  #: take the RSS nearest to the bound, rather than the last one within it


Fit = Callable[[Problem, float], Table]
#: The segments, and the penalty, sigma and correlation behind them.
Choice = tuple[Table, float, float, float]
Rule = Callable[[Fit, Problem, Goal], Choice]


@shared
def rss_of(segments: Table) -> float:
    """The residual sum of squares of a fit."""
    return sum_in_order(segments["rss"])


@shared
def sigma_for(problem: Problem, goal: Goal) -> float:
    """The caller's sigma, or else the estimate."""
    return goal.sigma if goal.sigma > 0.0 else problem.noise.sigma


@shared
def bic(n: int, sigma: float) -> float:
    """The textbook penalty."""
    return 2.0 * math.log(n) * sigma * sigma


@shared
def lowered(penalty: float, attempt: int) -> float:
    """The next penalty of a search downwards: gently at first, and 0 at the seventh."""
    return penalty * math.pow(0.75, 1 << attempt) if attempt < 6 else 0.0


@pluggable
def at_penalty(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """The caller's penalty."""
    return fit(problem, goal.value), goal.value, problem.noise.sigma, 0.0


@pluggable
def by_bic(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """2 sigma^2 ln n."""
    sigma = sigma_for(problem, goal)
    penalty = bic(problem.signal.n, sigma)
    return fit(problem, penalty), penalty, sigma, 0.0


@pluggable
def by_rss(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """The discrepancy principle or the confidence bound, over all penalties.

    Bracket the bound, then fit where the two ends cost the same until nothing lies between.
    """
    sigma = sigma_for(problem, goal)
    bound = goal.value * sigma * sigma
    low = high = bic(problem.signal.n, sigma)
    fine = coarse = fit(problem, low)
    attempt = 0
    while rss_of(fine) > bound and low > 0.0 and not cancelled(problem.signal):
        high, coarse = low, fine
        low = lowered(low, attempt)
        fine, attempt = fit(problem, low), attempt + 1
    while rss_of(coarse) <= bound and len(coarse) > 1 and high > 0.0:
        low, fine = high, coarse
        high *= 4.0
        coarse = fit(problem, high)
    if rss_of(coarse) <= bound:
        return coarse, high, sigma, 0.0
    while len(fine) - len(coarse) > 1 and rss_of(fine) <= bound:
        penalty = (rss_of(coarse) - rss_of(fine)) / (len(fine) - len(coarse))
        middle = fit(problem, penalty)
        if not len(coarse) < len(middle) < len(fine):
            break
        if rss_of(middle) <= bound:
            low, fine = penalty, middle
        else:
            high, coarse = penalty, middle
    if goal.nearest and rss_of(coarse) - bound < bound - rss_of(fine):
        return coarse, high, sigma, 0.0
    return fine, low, sigma, 0.0
