"""``method="original"``: the fit, and the two searches for lambda, of arXiv 2407.03383."""

import numpy as np

from .adam import MOST_STEPS, descend
from .jit import leaf, pluggable, shared
from .measure import measured
from .merge import merge_at
from .problem import Problem
from .reductions import sum_in_order
from .rules import Choice, Fit, Goal, rss_of, sigma_for
from .signal import Buffers, Floats, Ints, Signal, Table, cancelled, copy_in

#: ``Problem.trace`` holds the settings of ``adam``, then these, then t from HEADER on.
THRESHOLD, MERGE_DISTANCE, LAMBDA_STEP, LAST_PENALTY, STEPS, CONVERGED, HEADER = range(
    MOST_STEPS + 1, MOST_STEPS + 8
)
MOST_HALVINGS = 40
#: After this many equal steps the walk's step doubles each time, so that it always ends.
EVEN_STEPS = 400


@leaf
def _copy_all(signal: Signal, buffers: Buffers) -> None:
    copy_in(signal, 0, signal.n, buffers, 0)


@shared
def _values(signal: Signal) -> Floats:
    """The signal at its own offset, on which the published method depends."""
    y = np.empty(signal.n + 1)
    _copy_all(signal, (y, y))
    return y[:-1] + signal.origin


@shared
def _merge_close(changes: Ints, distance: float) -> Ints:
    """Replace each chain of changes less than ``distance`` apart by its middle one."""
    if len(changes) < 2:
        return changes
    ends = np.flatnonzero(changes[1:] - changes[:-1] >= distance)
    firsts, lasts = np.append(0, ends + 1), np.append(ends, len(changes) - 1)
    middles: Ints = changes[(firsts + lasts) // 2]
    return middles


@pluggable
def fit_original(problem: Problem, penalty: float) -> Table:
    """Run the published loop at lambda = penalty / n, and leave its t in the trace."""
    signal, trace = problem.signal, problem.trace
    if trace[LAST_PENALTY] != penalty:
        t = trace[HEADER:]
        steps, converged = descend(_values(signal), penalty / signal.n, trace, signal.flag, t)
        trace[LAST_PENALTY], trace[STEPS], trace[CONVERGED] = penalty, steps, converged
    changes = np.flatnonzero(trace[HEADER + 1 :] > trace[THRESHOLD]) + 1
    changes = _merge_close(changes, trace[MERGE_DISTANCE])
    points = merge_at(signal, changes, np.zeros(len(problem.mask), np.int64))
    return measured(signal, problem.blocks[:0], points)


@pluggable
def halve(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """Interval halving for a number of changes. If it never hits, the nearest count."""
    y = _values(problem.signal)
    low, high = 0.0, sum_in_order(y * y)
    chosen, miss = high, np.inf
    for _ in range(MOST_HALVINGS):
        penalty = 0.5 * (low + high)
        excess = len(fit(problem, penalty)) - 1 - goal.value
        if abs(excess) < miss:
            chosen, miss = penalty, abs(excess)
        if excess == 0 or cancelled(problem.signal):
            break
        low, high = (penalty, high) if excess > 0 else (low, penalty)
    return fit(problem, chosen), chosen, problem.noise.sigma, 0.0


@pluggable
def walk(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """Raise lambda from 0, in steps of sigma^2, until the RSS passes its bound."""
    sigma = sigma_for(problem, goal)
    bound = goal.value * sigma * sigma
    step = problem.trace[LAMBDA_STEP] * problem.signal.n * sigma * sigma
    penalty = previous = 0.0
    shortfall, count = np.inf, 0
    while step > 0.0 and penalty < 1e300 and not cancelled(problem.signal):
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
    return fit(problem, penalty), penalty, sigma, 0.0
