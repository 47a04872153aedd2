"""The two searches for lambda of arXiv 2407.03383, for the original method."""

import numpy as np

from ..data.control import cancelled
from ..machine.compiler import glue
from ..machine.reductions import sum_in_order
from ..methods.original import raw_values
from ..methods.problem import Fit, Problem
from .choice import Choice, Goal, rss_of, sigma_for

MOST_HALVINGS = 40
#: After this many equal steps the walk's step doubles each time, so that it always ends.
EVEN_STEPS = 400


@glue
def halve(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """Interval halving for a number of changes. If it never hits, the nearest count."""
    y = raw_values(problem.signal)
    low, high = 0.0, sum_in_order(y * y)
    chosen, miss = high, np.inf
    for _ in range(MOST_HALVINGS):
        penalty = 0.5 * (low + high)
        excess = len(fit(problem, penalty)) - 1 - goal.value
        if abs(excess) < miss:
            chosen, miss = penalty, abs(excess)
        if excess == 0 or cancelled(problem.signal.control):
            break
        low, high = (penalty, high) if excess > 0 else (low, penalty)
    return Choice(fit(problem, chosen), chosen, problem.noise.sigma, 0.0)


@glue
def walk(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """Raise lambda from 0, in steps of sigma^2, until the RSS passes its bound."""
    sigma = sigma_for(problem, goal)
    bound = goal.value * sigma * sigma
    step = problem.descent[0]["lambda_step"] * problem.signal.n * sigma * sigma
    penalty = previous = 0.0
    shortfall, count = np.inf, 0
    while step > 0.0 and penalty < 1e300 and not cancelled(problem.signal.control):
        segments = fit(problem, penalty)
        excess = rss_of(segments) - bound
        if excess > 0.0:
            if not (goal.nearest and excess < shortfall):
                penalty = previous
            break
        if len(segments) == 1:
            break
        previous, shortfall, count = penalty, -excess, count + 1
        step *= 2.0 if count > EVEN_STEPS else 1.0
        penalty = count * step if count <= EVEN_STEPS else penalty + step
    return Choice(fit(problem, penalty), penalty, sigma, 0.0)
