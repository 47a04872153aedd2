"""What a rule is given, and what it returns.

Each rule is written once. ``detect`` interprets it with a threaded or distributed fit, and a
batch runs it compiled. Both must round alike: see ``machine.reductions``.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..machine.arrays import Table
from ..machine.compiler import glue
from ..machine.reductions import sum_in_order
from ..methods.problem import Fit, Problem


class Goal(NamedTuple):
    """What a rule aims at."""

    value: float  #: a penalty, a number of changes, or a bound on RSS / sigma^2
    sigma: float  #: 0 to estimate it
    nearest: bool  #: take the RSS nearest to the bound, rather than the last one within it


class Choice(NamedTuple):
    """The fit that a rule has settled on, and the figures behind it."""

    segments: Table  #: of SEGMENT
    penalty: float
    sigma: float
    correlation: float


Rule = Callable[[Fit, Problem, Goal], Choice]


@glue
def rss_of(segments: Table) -> float:
    """The residual sum of squares of a fit."""
    return sum_in_order(segments["rss"])


@glue
def sigma_for(problem: Problem, goal: Goal) -> float:
    """The caller's sigma, or else the estimate."""
    return goal.sigma if goal.sigma > 0.0 else problem.noise.sigma


@glue
def bic(n: int, sigma: float) -> float:
    """The textbook penalty."""
    return 2.0 * math.log(n) * sigma * sigma
