"""``n_changes``: exactly that many changes, for the exact and the default method."""

import numpy as np

from ..data.control import cancelled
from ..data.signal import new_reader, no_blocks
from ..machine.arrays import Table
from ..machine.compiler import glue
from ..methods.combss import LENIENT_SIZE
from ..methods.exact import every_point
from ..methods.problem import Fit, Problem
from ..models.mean import POINT, copy_as_points
from ..selection.count import select_count
from ..selection.penalised import lowered, select
from ..stages.measure import measured
from ..stages.merge import merge, set_bits
from ..stages.propose import Scope, Stretch
from ..stages.refine import LEAST_GAIN_SHARE, MOST_REFINEMENTS, moved, with_proposals
from .choice import Choice, Goal, bic

#: Candidates for each change, beyond which more only slow the search down.
PLENTY = 32


@glue(inline=True)
def _optimal(problem: Problem, count: int) -> Choice:
    signal, sigma = problem.signal, problem.noise.sigma
    points, penalty = select_count(signal, every_point(problem), count, bic(signal.n, sigma))
    return Choice(measured(signal, no_blocks(), points), penalty, sigma, 0.0)


@glue
def count_exact(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """The optimum for a number of changes."""
    return _optimal(problem, int(goal.value))


@glue(inline=True)
def _candidates(problem: Problem, segments: Table, count: int, penalty: float) -> Table:
    """Points cut at the changes of a fit that has too many, and on an even grid.

    On a short signal, also at all the candidates of the screen.
    """
    signal, plenty = problem.signal, PLENTY * (count + 8)
    points = np.empty(len(segments), POINT)
    copy_as_points(segments, points, 0)
    while len(points) > plenty and penalty > 0.0:
        penalty *= 4.0
        fewer = select(signal, points, 0, penalty, True)
        if len(fewer) <= 4 * (count + 1):
            break
        points = fewer
    mask = (
        problem.mask.copy() if signal.n <= LENIENT_SIZE else np.zeros(len(problem.mask), np.int64)
    )
    step = max(signal.n // plenty, 16)
    set_bits(mask, np.concatenate((points["stop"][:-1], np.arange(step, signal.n, step))))
    return merge(new_reader(signal, no_blocks()), mask)


@glue
def count_combss(fit: Fit, problem: Problem, goal: Goal) -> Choice:
    """Lower the penalty until there are enough changes, then select and refine by count."""
    signal, sigma, count = problem.signal, problem.noise.sigma, int(goal.value)
    penalty, attempt = bic(signal.n, sigma), 0
    segments = fit(problem, penalty)
    while len(segments) <= count and penalty > 0.0 and not cancelled(signal.control):
        penalty, attempt = lowered(penalty, attempt), attempt + 1
        segments = fit(problem, penalty)
    if len(segments) == count + 1 or cancelled(signal.control):
        return Choice(segments, penalty, sigma, 0.0)
    if len(segments) <= count:  # some of the changes can gain nothing, so no screen finds them
        return _optimal(problem, count)
    points = _candidates(problem, segments, count, penalty)
    reader = new_reader(signal, problem.blocks)
    chosen, penalty = select_count(signal, points, count, penalty)
    for _ in range(MOST_REFINEMENTS):
        scope = Scope(chosen, 0, np.ones(len(chosen), np.uint8), LEAST_GAIN_SHARE * penalty)
        points, _pinned = with_proposals(reader, scope, Stretch(0, signal.n, 0.0, 0.0))
        before = chosen
        chosen, penalty = select_count(signal, points, count, penalty)
        if not moved(before, chosen, 0.0).any():
            break
    return Choice(measured(signal, problem.blocks, chosen), penalty, sigma, 0.0)
