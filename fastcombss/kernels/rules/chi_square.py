"""The rules that aim at an RSS: the discrepancy principle and the confidence bound."""

from ..data.control import cancelled
from ..machine.compiler import glue
from ..methods.problem import Fit, Problem
from ..selection.penalised import lowered
from .choice import Choice, Goal, bic, rss_of, sigma_for


@glue
def by_rss(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """Search all penalties for the RSS of the goal.

    Bracket the bound, then fit where the two ends cost the same until nothing lies between.
    """
    sigma = sigma_for(problem, goal)
    bound = goal.value * sigma * sigma
    low = high = bic(problem.signal.n, sigma)
    fine = coarse = fit(problem, low)
    attempt = 0
    while rss_of(fine) > bound and low > 0.0 and not cancelled(problem.signal.control):
        high, coarse = low, fine
        low = lowered(low, attempt)
        fine, attempt = fit(problem, low), attempt + 1
    while rss_of(coarse) <= bound and len(coarse) > 1 and high > 0.0:
        low, fine = high, coarse
        high *= 4.0
        coarse = fit(problem, high)
    if rss_of(coarse) <= bound:
        return Choice(coarse, high, sigma, 0.0)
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
        return Choice(coarse, high, sigma, 0.0)
    return Choice(fine, low, sigma, 0.0)
