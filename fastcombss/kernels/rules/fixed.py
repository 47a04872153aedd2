"""The rules that fit once: at the caller's penalty, or at the textbook one."""

from ..machine.compiler import glue
from ..methods.problem import Fit, Problem
from .choice import Choice, Goal, bic, sigma_for


@glue
def at_penalty(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """The caller's penalty."""
    return Choice(fit(problem, goal.value), goal.value, problem.noise.sigma, 0.0)


@glue
def by_bic(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """2 sigma^2 ln n."""
    sigma = sigma_for(problem, goal)
    penalty = bic(problem.signal.n, sigma)
    return Choice(fit(problem, penalty), penalty, sigma, 0.0)
