"""The default method: screen, select and refine each part, then join the parts."""

import math

import numpy as np

from .crowded import mark_crowded
from .jit import pluggable, shared, spliced
from .measure import measure, measured
from .merge import merge_into
from .problem import PART, SHELF, Problem, n_parts
from .refine import moved, refine
from .screen import GROUP, PITCH, PRICE, TILE, screen
from .select import select, select_around
from .signal import WINDOW, Buffers, Flags, Signal, Table, altered, cancelled, new_buffers
from .spares import with_spares
from .tables import POINT, SEGMENT, copy_points
from .thin import thin

#: The screen's price is at most this share of the penalty, and at most PRICE sigma^2.
#: That cap lets one screen serve every larger penalty.
PRICE_SHARE = 0.1
#: Up to this length time is no concern and one missed change weighs more, so the unit of
#: the screen shrinks by this factor, and it keeps about a third of the boundaries.
SHORT, SHORT_UNIT = 8192, 0.55
#: Above this correlation first differences are slope, not noise. A steady slope favours no
#: boundary, so the screen would drop them all; in this smaller unit it keeps them.
SMOOTH, SMOOTH_UNIT = 0.92, 0.05
#: Where a least size binds on a long signal, so many candidates span it.
FINEST = 48
#: A screen also serves a penalty that asks for a unit this much smaller than its own.
UNIT_SLACK = 0.8
#: Keeps differences finite when they are divided by the unit.
LEAST_UNIT = 1e-150

#: A part's own segments, the same cut at its spare candidates, and the rows of that
#: from which and up to which there are no spares.
Solved = tuple[Table, Table, int, int]


@shared
def needs_screen(problem: Problem, penalty: float) -> bool:
    """Whether the signal must be screened for this penalty. If so, the unit is set for it."""
    unit = min(problem.noise.sigma, math.sqrt(PRICE_SHARE * penalty / PRICE))
    unit *= SMOOTH_UNIT if problem.noise.correlation > SMOOTH else 1.0
    unit = max(unit * (SHORT_UNIT if problem.signal.n <= SHORT else 1.0), LEAST_UNIT)
    if unit >= UNIT_SLACK * problem.unit[0]:
        return False
    problem.unit[0] = unit
    return True


@spliced
def _screen(problem: Problem, start: int, stop: int, buffers: Buffers) -> None:
    signal, unit, mask, blocks = problem.signal, problem.unit[0], problem.mask, problem.blocks
    work, flat = np.empty(TILE * PITCH, np.float32), np.empty(2 * WINDOW, np.float32)
    if signal.weighted:
        variances = np.empty(GROUP, np.float32)
        screen(signal, start, stop, unit, buffers, work, flat, variances, mask, blocks)
    else:
        screen(signal, start, stop, unit, buffers, work, flat, None, mask, blocks)


@spliced
def candidates(problem: Problem, part: int, penalty: float, fresh: bool, buffers: Buffers) -> Table:
    """The merged points of a part, screened now if ``fresh``."""
    signal, shelf = problem.signal, part * SHELF
    start, stop = part * PART, min((part + 1) * PART, signal.n)
    if fresh:
        _screen(problem, start, stop, buffers)
        problem.shelved[part] = 0
    elif problem.shelved[part]:
        return problem.shelves[shelf : shelf + problem.shelved[part]]
    thinned = np.empty(len(problem.mask), np.int64)
    room = 1 + thin(problem.mask, problem.blocks, start >> 6, (stop + 63) >> 6, penalty, thinned)
    mask = thinned if room > SHELF else problem.mask
    kept = fresh and room <= min(SHELF, len(problem.shelves) - shelf)
    points = problem.shelves[shelf:] if kept else np.empty(room, POINT)
    count = merge_into(signal, start, stop, mask, buffers, points)
    if kept:
        problem.shelved[part] = count
    return points[:count]


@spliced
def solve_part(problem: Problem, part: int, penalty: float, fresh: bool, alone: bool) -> Solved:
    """Screen, select and refine one part. One that is ``alone`` needs no spare candidates."""
    signal, blocks, start = problem.signal, problem.blocks, part * PART
    buffers = new_buffers()
    points = candidates(problem, part, penalty, fresh, buffers)
    # First without the least size, which is faster, and shows where it binds.
    view = altered(signal, 1, signal.origin)
    while True:
        segments = select(view, points, start, penalty, view.min_size == 1 or signal.n > SHORT)
        pending = np.full(len(segments), 1, np.uint8)
        segments = refine(view, blocks, segments, start, pending, penalty, buffers)
        if view.min_size == signal.min_size:
            break
        mask = np.empty(len(problem.mask), np.int64)
        step = 1 if signal.n <= SHORT else 1 + signal.min_size // FINEST
        room = mark_crowded(segments, start, signal.min_size, step, problem.mask, mask)
        if not room:
            break
        view, points = signal, np.empty(room, POINT)
        points = points[: merge_into(signal, start, segments["stop"][-1], mask, buffers, points)]
    if alone:
        return segments, segments, 0, len(segments)
    handed, head, tail = with_spares(points, segments)
    scratch = np.empty(len(handed), SEGMENT)
    measure(signal, blocks, handed, start, 0, head, buffers, scratch)
    measure(signal, blocks, handed, start, tail, len(handed), buffers, scratch)
    return segments, handed, head, tail


@spliced
def join(signal: Signal, parts: list[Solved], penalty: float) -> tuple[Table, Flags]:
    """Select around the parts' edges, and flag the segments that then need refining."""
    n_own = n_handed = 0
    for solved in parts:
        n_own += len(solved[0]) + 1
        n_handed += len(solved[1])
    own, points = np.empty(n_own, POINT), np.empty(n_handed, POINT)
    fixed = np.zeros(n_handed, np.uint8)
    n_own = n_handed = 0
    for segments, handed, head, tail in parts:
        n_own = copy_points(segments, own, n_own)
        # An empty segment at the edge makes ``moved`` flag its neighbours.
        n_own = copy_points(segments[-1:], own, n_own)
        fixed[n_handed + head : n_handed + tail] = 1
        n_handed = copy_points(handed, points, n_handed)
    chosen = select_around(signal, points, 0, penalty, True, fixed)
    return chosen, moved(own, chosen, 0.0)


@spliced
def stitch(problem: Problem, parts: list[Solved], penalty: float) -> Table:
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
