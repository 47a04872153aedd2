"""The default method: screen, select and refine each part, then join the parts."""

import math
from typing import NamedTuple

import numpy as np

from ..data.control import cancelled
from ..data.signal import Reader, Signal, altered, new_reader
from ..machine.arrays import Flags, Table
from ..machine.compiler import glue
from ..models.mean import POINT, SEGMENT, copy_points
from ..selection.penalised import select, select_around
from ..stages.edges import with_edge_candidates
from ..stages.measure import measure, measured
from ..stages.merge import merge, merge_into, most_points
from ..stages.min_size import mark_near_short
from ..stages.refine import moved, refine
from ..stages.screen import PRICE, screen
from ..stages.thin import thin
from .problem import MOST_CACHED, PART, Problem

#: The screen's price is at most this share of the penalty, and at most PRICE sigma^2.
#: That cap lets one screen serve every larger penalty.
PRICE_SHARE = 0.1
#: Up to this length time is no concern and one missed change weighs more, so the unit of
#: the screen shrinks by this factor, and it keeps about a third of the boundaries.
LENIENT_SIZE, LENIENT_UNIT = 8192, 0.55
#: Above this correlation first differences are slope, not noise. A steady slope favours no
#: boundary, so the screen would drop them all; in this smaller unit it keeps them.
SMOOTH, SMOOTH_UNIT = 0.92, 0.05
#: Where a least size binds on a long signal, this many candidates span it.
CANDIDATES_IN_MIN_SIZE = 48
#: A screen also serves a penalty that asks for a unit this much smaller than its own.
UNIT_SLACK = 0.8
#: Keeps differences finite when they are divided by the unit.
LEAST_UNIT = 1e-150


class Solved(NamedTuple):
    """One part, as tables of POINT."""

    segments: Table
    candidates: Table  #: the segments, cut again at the edge candidates
    inner_first: int  #: the rows of ``candidates`` between those near the two edges
    inner_last: int


@glue
def screen_unit(problem: Problem, penalty: float) -> float:
    """The unit in which the screen should measure differences for this penalty."""
    unit = min(problem.noise.sigma, math.sqrt(PRICE_SHARE * penalty / PRICE))
    unit *= SMOOTH_UNIT if problem.noise.correlation > SMOOTH else 1.0
    return max(unit * (LENIENT_UNIT if problem.signal.n <= LENIENT_SIZE else 1.0), LEAST_UNIT)


@glue
def serves(screened_unit: float, unit: float) -> bool:
    """Whether a screen that has run, if its unit is not 0, will do for one in this unit."""
    return screened_unit > 0.0 and unit >= UNIT_SLACK * screened_unit


@glue(inline=True)
def screen_part(problem: Problem, part: int, unit: float, reader: Reader) -> None:
    """Screen a part unless that is done, and cache its merged points if there is room."""
    state = problem.parts[part]
    if not serves(state["unit"], unit):
        start, stop = part * PART, min((part + 1) * PART, problem.signal.n)
        screen(reader, start, stop, unit, problem.mask)
        state["unit"], state["n_cached"] = unit, 0
        room = problem.cached_points[part * MOST_CACHED : (part + 1) * MOST_CACHED]
        if len(room) and most_points(problem.mask, start, stop) <= len(room):
            state["n_cached"] = merge_into(reader, start, stop, problem.mask, room)


@glue(inline=True)
def merged_points(problem: Problem, part: int, penalty: float, reader: Reader) -> Table:
    """The points between the candidates of a part that has been screened."""
    n_cached = problem.parts[part]["n_cached"]
    if n_cached:
        return problem.cached_points[part * MOST_CACHED : part * MOST_CACHED + n_cached]
    start, stop, mask = part * PART, min((part + 1) * PART, problem.signal.n), problem.mask
    if most_points(mask, start, stop) > MOST_CACHED:
        mask = np.empty(len(mask), np.int64)
        thin(problem.mask, problem.blocks, start >> 6, (stop + 63) >> 6, penalty, mask)
    return merge(reader, start, stop, mask)


@glue(inline=True)
def solve_part(problem: Problem, part: int, penalty: float, unit: float, alone: bool) -> Solved:
    """Screen, select and refine one part. One that is ``alone`` needs no edge candidates."""
    signal, start = problem.signal, part * PART
    # First without the least size, which is faster, and shows where it binds.
    reader = new_reader(altered(signal, 1, signal.origin), problem.blocks)
    screen_part(problem, part, unit, reader)
    points = merged_points(problem, part, penalty, reader)
    while True:
        budgeted = reader.signal.min_size == 1 or signal.n > LENIENT_SIZE
        segments = select(reader.signal, points, start, penalty, budgeted)
        segments = refine(reader, segments, start, np.full(len(segments), 1, np.uint8), penalty)
        if reader.signal.min_size == signal.min_size:
            break
        mask = np.empty(len(problem.mask), np.int64)
        step = 1 if signal.n <= LENIENT_SIZE else 1 + signal.min_size // CANDIDATES_IN_MIN_SIZE
        if not mark_near_short(
            segments, start, signal.min_size, step, problem.mask, signal.n <= LENIENT_SIZE, mask
        ):
            break
        reader = Reader(signal, reader.blocks, reader.values, reader.weights)
        points = merge(reader, start, segments["stop"][-1], mask)
    if alone:
        return Solved(segments, segments, 0, len(segments))
    candidates, first, last = with_edge_candidates(points, segments)
    unused = np.empty(len(candidates), SEGMENT)  # measuring also corrects the candidates' means
    measure(reader, candidates, start, 0, first, unused)
    measure(reader, candidates, start, last, len(candidates), unused)
    return Solved(segments, candidates, first, last)


@glue(inline=True)
def join(signal: Signal, parts: list[Solved], penalty: float) -> tuple[Table, Flags]:
    """Select around the parts' edges, and flag the segments that then need refining."""
    n_segments = n_points = 0
    for part in parts:
        n_segments += len(part.segments) + 1
        n_points += len(part.candidates)
    segments, points = np.empty(n_segments, POINT), np.empty(n_points, POINT)
    pinned = np.zeros(n_points, np.uint8)
    n_segments = n_points = 0
    for part in parts:
        n_segments = copy_points(part.segments, segments, n_segments)
        # An empty segment at the edge makes ``moved`` flag its neighbours.
        n_segments = copy_points(part.segments[-1:], segments, n_segments)
        pinned[n_points + part.inner_first : n_points + part.inner_last] = 1
        n_points = copy_points(part.candidates, points, n_points)
    chosen = select_around(signal, points, 0, penalty, True, pinned)
    return chosen, moved(segments, chosen, 0.0)


@glue(inline=True)
def stitch(problem: Problem, parts: list[Solved], penalty: float) -> Table:
    """The segments of the whole signal."""
    if len(parts) == 1:
        return parts[0].segments
    segments, pending = join(problem.signal, parts, penalty)
    return refine(new_reader(problem.signal, problem.blocks), segments, 0, pending, penalty)


@glue
def fit_combss(problem: Problem, penalty: float) -> Table:
    """The default method on one thread."""
    unit, parts = screen_unit(problem, penalty), []
    for part in range(len(problem.parts)):
        if cancelled(problem.signal.control):
            return np.zeros(1, SEGMENT)
        parts.append(solve_part(problem, part, penalty, unit, len(problem.parts) == 1))
    return measured(problem.signal, problem.blocks, stitch(problem, parts, penalty))


@glue
def fit_from(problem: Problem, finer: Table, penalty: float) -> Table:
    """The default method, with the POINT of a fit at a lower penalty in place of the screen."""
    reader = new_reader(problem.signal, problem.blocks)
    segments = select(problem.signal, finer, 0, penalty, True)
    segments = refine(reader, segments, 0, np.full(len(segments), 1, np.uint8), penalty)
    return measured(problem.signal, problem.blocks, segments)
