"""``n_changes``: exactly that many changes, for the exact and the default method."""

import numpy as np

from .count import select_count
from .exact import every_point
from .jit import leaf, pluggable, spliced
from .measure import measured
from .merge import merge_at
from .problem import Problem
from .refine import MOST_ROUNDS, PROMISE, moved, with_proposals
from .rules import Choice, Fit, Goal, bic, lowered
from .select import select
from .signal import Table, cancelled, new_buffers
from .tables import POINT

#: Candidates for each change, beyond which more only slow the search down.
PLENTY = 32
#: Up to this length all the screen's candidates are offered as well.
SMALL = 8192


@spliced
def _optimal(problem: Problem, count: int) -> Choice:
    signal, sigma = problem.signal, problem.noise.sigma
    points, penalty = select_count(signal, every_point(problem), count, bic(signal.n, sigma))
    return measured(signal, problem.blocks[:0], points), penalty, sigma, 0.0


@pluggable
def count_exact(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """The optimum for a number of changes."""
    return _optimal(problem, int(goal.value))


@leaf
def _as_points(segments: Table, out: Table) -> None:
    for row in range(len(segments)):
        segment, point = segments[row], out[row]
        point.stop, point.weight, point.mean = segment.stop, segment.weight, segment.mean


@spliced
def _offered(problem: Problem, segments: Table, count: int, penalty: float) -> Table:
    """Points cut at the changes of a fit that has too many, and on an even grid."""
    signal, plenty = problem.signal, PLENTY * (count + 8)
    points = np.empty(len(segments), POINT)
    _as_points(segments, points)
    while len(points) > plenty and penalty > 0.0:
        penalty *= 4.0
        fewer = select(signal, points, 0, penalty, True)
        if len(fewer) <= 4 * (count + 1):
            break
        points = fewer
    mask = problem.mask.copy() if signal.n <= SMALL else np.zeros(len(problem.mask), np.int64)
    step = max(signal.n // plenty, 16)
    return merge_at(
        signal, np.concatenate((points["stop"][:-1], np.arange(step, signal.n, step))), mask
    )


@pluggable
def count_combss(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """Lower the penalty until there are enough changes, then select and refine by count."""
    signal, sigma, count = problem.signal, problem.noise.sigma, int(goal.value)
    penalty, attempt = bic(signal.n, sigma), 0
    segments = fit(problem, penalty)
    while len(segments) <= count and penalty > 0.0 and not cancelled(signal):
        penalty, attempt = lowered(penalty, attempt), attempt + 1
        segments = fit(problem, penalty)
    if len(segments) == count + 1 or cancelled(signal):
        return segments, penalty, sigma, 0.0
    if len(segments) <= count:  # some of the changes can gain nothing, so no screen finds them
        return _optimal(problem, count)
    points, buffers = _offered(problem, segments, count, penalty), new_buffers()
    chosen, penalty = select_count(signal, points, count, penalty)
    for _ in range(MOST_ROUNDS):
        pending = np.ones(len(chosen), np.uint8)
        points, _fixed = with_proposals(
            signal, problem.blocks, chosen, 0, pending, PROMISE * penalty, buffers
        )
        before = chosen
        chosen, penalty = select_count(signal, points, count, penalty)
        if not moved(before, chosen, 0.0).any():
            break
    return measured(signal, problem.blocks, chosen), penalty, sigma, 0.0
