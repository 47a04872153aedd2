"""The default method: screen, select and refine each part, then join the parts."""

import numpy as np

from .jit import pluggable, shared, spliced
from .measure import measure, measured
from .merge import merge
from .problem import PART, SHELF, Problem, n_parts
from .refine import moved, refine
from .screen import GROUP, PITCH, PRICE, TILE, screen
from .select import select
from .signal import WINDOW, Buffers, Flags, Signal, Table, cancelled, new_buffers
from .spares import with_spares
from .tables import POINT, SEGMENT, copy_points

#: The screen's price is at most this share of the penalty, and at most PRICE sigma^2.
#: That cap lets one screen serve every larger penalty.
PRICE_SHARE = 0.1
#: Up to this length time is no concern and one missed change weighs more, so the unit of
#: the screen shrinks by this factor, and it keeps about a third of the boundaries.
SHORT, SHORT_UNIT = 8192, 0.55
#: A screen also serves a penalty that asks for a unit this much smaller than its own.
UNIT_SLACK = 0.8
#: Keeps differences finite when they are divided by the unit.
LEAST_UNIT = 1e-150


@shared
def needs_screen(problem: Problem, penalty: float) -> bool:
    """Whether the signal must be screened for this penalty. If so, the unit is set for it."""
    unit = min(problem.noise.sigma, np.sqrt(PRICE_SHARE * penalty / PRICE))
    unit = max(unit * (SHORT_UNIT if problem.signal.n <= SHORT else 1.0), LEAST_UNIT)
    if unit >= UNIT_SLACK * problem.unit[0]:
        return False
    problem.unit[0] = unit
    return True


@spliced
def candidates(problem: Problem, part: int, fresh: bool, buffers: Buffers) -> Table:
    """The merged points of a part, screened now if ``fresh``."""
    signal, unit, shelf = problem.signal, problem.unit[0], part * SHELF
    start, stop = part * PART, min((part + 1) * PART, signal.n)
    if not fresh:
        if problem.shelved[part]:
            return problem.shelves[shelf : shelf + problem.shelved[part]]
        return merge(signal, start, stop, problem.mask, buffers)
    work, flat = np.empty(TILE * PITCH, np.float32), np.empty(2 * WINDOW, np.float32)
    mask, blocks = problem.mask, problem.blocks
    if signal.weighted:
        variances = np.empty(GROUP, np.float32)
        screen(signal, start, stop, unit, buffers, work, flat, variances, mask, blocks)
    else:
        screen(signal, start, stop, unit, buffers, work, flat, None, mask, blocks)
    points = merge(signal, start, stop, problem.mask, buffers)
    problem.shelved[part] = 0
    if len(points) <= min(SHELF, len(problem.shelves) - shelf):
        copy_points(points, problem.shelves, shelf)
        problem.shelved[part] = len(points)
    return points


@spliced
def solve_part(
    problem: Problem, part: int, penalty: float, fresh: bool, alone: bool
) -> tuple[Table, Table]:
    """A part's own segments, and the same cut at its spare candidates unless it is ``alone``."""
    signal, blocks, start = problem.signal, problem.blocks, part * PART
    buffers = new_buffers()
    points = candidates(problem, part, fresh, buffers)
    segments = select(signal, points, start, penalty, True)
    pending = np.ones(len(segments), np.uint8)
    segments = refine(signal, blocks, segments, start, pending, penalty, buffers)
    if alone:
        return segments, segments
    handed, head, tail = with_spares(points, segments)
    scratch = np.empty(len(handed), SEGMENT)
    measure(signal, blocks, handed, start, 0, head, buffers, scratch)
    measure(signal, blocks, handed, start, tail, len(handed), buffers, scratch)
    return segments, handed


@spliced
def join(signal: Signal, parts: list[tuple[Table, Table]], penalty: float) -> tuple[Table, Flags]:
    """Select among all that the parts handed on, and flag the segments that need refining."""
    n_own = n_handed = 0
    for segments, handed in parts:
        n_own += len(segments) + 1
        n_handed += len(handed)
    own, points = np.empty(n_own, POINT), np.empty(n_handed, POINT)
    n_own = n_handed = 0
    for segments, handed in parts:
        n_own = copy_points(segments, own, n_own)
        # An empty segment at the edge makes ``moved`` flag its neighbours.
        n_own = copy_points(segments[-1:], own, n_own)
        n_handed = copy_points(handed, points, n_handed)
    chosen = select(signal, points, 0, penalty, True)
    return chosen, moved(own, chosen)


@spliced
def stitch(problem: Problem, parts: list[tuple[Table, Table]], penalty: float) -> Table:
    """The segments of the whole signal."""
    if len(parts) == 1:
        return parts[0][0]
    segments, pending = join(problem.signal, parts, penalty)
    return refine(problem.signal, problem.blocks, segments, 0, pending, penalty, new_buffers())


@pluggable
def fit_combss(problem: Problem, penalty: float) -> Table:
    """The default method on one thread."""
    fresh = needs_screen(problem, penalty)
    parts = []
    for part in range(n_parts(problem.signal)):
        if cancelled(problem.signal):
            return np.zeros(1, SEGMENT)
        parts.append(solve_part(problem, part, penalty, fresh, problem.signal.n <= PART))
    return measured(problem.signal, problem.blocks, stitch(problem, parts, penalty))
