"""The default method: screen, select and refine each part, then join the parts."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..data.control import cancelled
from ..data.signal import READER_ROOM, Reader, Signal, altered, new_reader, reader_in
from ..machine.arrays import Flags, Floats, Ints, Table
from ..machine.compiler import glue, kernel
from ..machine.linking import linked
from ..machine.room import behind, front, rows_of, taken
from ..models.mean import POINT, SEGMENT, Blocks, Points, Segments, copy_as_points, copy_points
from ..selection.penalised import LEAST_PENALTY
from ..selection.task import Task
from ..stages.edges import MOST_AT_EDGES, Cut, cut_at_edges
from ..stages.measure import measure, measure_anew, measured
from ..stages.merge import merge_into, most_points
from ..stages.min_size import mark_near_short
from ..stages.refine import select_and_refine
from ..stages.screen import PRICE, SCREEN_ROOM, screen
from ..stages.thin import thin
from .problem import MOST_CACHED, PART, PART_STATE, Problem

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
#: A first room has this many floats for each point, up to a limit that suits a part with a change
#: every 20 points. One that is too short costs a second attempt.
ROOM_PER_POINT, MOST_FIRST_ROOM = 16, PART


class Solved(NamedTuple):
    """One part."""

    segments: Segments
    candidates: Points  #: the segments, cut again at the edge candidates
    inner_first: int  #: the rows of ``candidates`` between those near the two edges
    inner_last: int


class _Part(NamedTuple):
    """A part's share of a Problem."""

    start: int
    stop: int
    mask: Ints
    state: Annotated[Table, PART_STATE]  #: one row
    cached: Points


class _Found(NamedTuple):
    """Where the tables of Solved begin in the room, and their rows: none if it was too short."""

    segments_at: int
    n_segments: int
    candidates_at: int
    cut: Cut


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


@glue
def _part_of(problem: Problem, part: int) -> _Part:
    start, stop = part * PART, min((part + 1) * PART, problem.signal.n)
    cached = problem.cached_points[part * MOST_CACHED : (part + 1) * MOST_CACHED]
    mask = problem.mask[start >> 6 : (stop + 63) >> 6]
    return _Part(start, stop, mask, problem.parts[part : part + 1], cached)


@linked
@kernel
def _screen_part(reader: Reader, part: _Part, unit: float, room: Floats) -> None:
    start, stop, mask, state, cached = part
    screen(reader, start, stop, unit, mask, room)
    fits = len(cached) > 0 and most_points(mask, 0, stop - start) <= len(cached)
    state[0].n_cached = merge_into(reader, start, stop, mask, cached) if fits else 0
    state[0].unit = unit


def screen_part(problem: Problem, part: int, unit: float) -> None:
    """Screen a part, and cache its merged points if there is room."""
    reader = new_reader(problem.signal, problem.blocks)
    _screen_part(reader, _part_of(problem, part), unit, np.empty(SCREEN_ROOM))


@linked
@kernel
def _solve(
    signal: Signal,
    min_size: int,
    blocks: Blocks,
    part: _Part,
    penalty: float,
    unit: float,
    alone: bool,
    room: Floats,
) -> _Found:
    """The signal has a least size of 1, which is faster, and shows where the real one binds.

    A ``unit`` of 0 says that the part has been screened.
    """
    reader, short = reader_in(room, signal, blocks), _Found(0, 0, 0, Cut(0, 0, 0))
    start, stop, mask, state, cached = part
    own_mask = front(behind(room, reader.weights), len(mask), np.int64)
    free, lenient = behind(room, own_mask), signal.n <= LENIENT_SIZE
    if unit > 0.0:
        _screen_part(reader, part, unit, free)
    points, rest = rows_of(cached, 0, state[0].n_cached), free
    if len(points) == 0 and most_points(mask, 0, stop - start) > MOST_CACHED:
        thin(mask, rows_of(blocks, start >> 6, stop >> 6), penalty, own_mask)
        mask = own_mask
    while True:
        if len(points) == 0:
            points = front(free, most_points(mask, 0, stop - start), POINT)
            rest = behind(free, points)
            if len(rest) < 0:
                return short
            points = rows_of(points, 0, merge_into(reader, start, stop, mask, points))
        least, unpinned = reader.signal.min_size, front(rest, 0, np.uint8)
        budgeted = least == 1 or not lenient
        task = Task(points, start, penalty, least, budgeted, unpinned, signal.control)
        count = select_and_refine(reader, task, rows_of(points, 0, 0), rest)
        if count == 0:
            return short
        chosen = front(rest, count, POINT)
        step = 1 if lenient else 1 + min_size // CANDIDATES_IN_MIN_SIZE
        if least == min_size or not mark_near_short(
            chosen, start, min_size, step, part.mask, lenient, own_mask
        ):
            break
        converter, layout, in_place, control, n, _, weighted, origin = signal
        bound = Signal(converter, layout, in_place, control, n, min_size, weighted, origin)
        reader = Reader(bound, blocks, reader.values, reader.weights)
        points, mask = rows_of(points, 0, 0), own_mask

    at_candidates = behind(rest, chosen)
    candidates = front(at_candidates, 0 if alone else count + MOST_AT_EDGES, POINT)
    at_segments, cut = behind(rest, candidates), Cut(0, 0, 0)
    segments = front(at_segments, count if alone else len(candidates), SEGMENT)
    if len(behind(rest, segments)) < 0:
        return short
    if not alone:  # measuring the candidates corrects their means
        cut = cut_at_edges(points, chosen, candidates)
        measure(reader, rows_of(candidates, 0, cut.head_end), start, segments)
        before = candidates[cut.tail_start - 1].stop
        measure(reader, rows_of(candidates, cut.tail_start, cut.end), before, segments)
    measure(reader, chosen, start, segments)
    return _Found(len(room) - len(at_segments), count, len(room) - len(at_candidates), cut)


@glue
def _solved_in(
    problem: Problem, part: int, penalty: float, unit: float, alone: bool
) -> tuple[Floats, _Found]:
    signal, own = problem.signal, _part_of(problem, part)
    loose = signal if signal.min_size == 1 else altered(signal, 1, signal.origin)
    size = min(ROOM_PER_POINT * (own.stop - own.start), MOST_FIRST_ROOM)
    size += READER_ROOM + SCREEN_ROOM + len(own.mask)
    penalty = max(penalty, LEAST_PENALTY)
    while True:
        room, needed = np.empty(size), 0.0 if serves(own.state["unit"][0], unit) else unit
        found = _solve(loose, signal.min_size, problem.blocks, own, penalty, needed, alone, room)
        if found.n_segments:
            return room, found
        size *= 4


@glue(inline=True)
def solve_part(problem: Problem, part: int, penalty: float, unit: float, alone: bool) -> Solved:
    """Screen, select, refine and measure a part. One that is ``alone`` has no candidates."""
    room, found = _solved_in(problem, part, penalty, unit, alone)
    segments = taken(room, found.segments_at, found.n_segments, SEGMENT)
    candidates = taken(room, found.candidates_at, found.cut.end, POINT)
    return Solved(segments, candidates, found.cut.head_end, found.cut.tail_start)


@glue(inline=True)
def side_by_side(parts: list[Solved]) -> tuple[Points, Points, Flags]:
    """The segments of all parts, their candidates, and which of those lie far from any edge."""
    n_segments = n_points = 0
    for part in parts:
        n_segments += len(part.segments) + 1
        n_points += len(part.candidates)
    segments, points = np.empty(n_segments, POINT), np.empty(n_points, POINT)
    pinned = np.zeros(n_points, np.uint8)
    n_segments = n_points = 0
    for part in parts:
        n_segments = copy_as_points(part.segments, segments, n_segments)
        # An empty segment at the edge makes ``moved`` flag its neighbours.
        n_segments = copy_as_points(part.segments[-1:], segments, n_segments)
        pinned[n_points + part.inner_first : n_points + part.inner_last] = 1
        n_points = copy_points(part.candidates, points, n_points)
    return segments, points, pinned


@glue
def _refined(
    reader: Reader, points: Points, pinned: Flags, searched: Points, penalty: float
) -> Points:
    signal, size = reader.signal, 12 * len(points) + SCREEN_ROOM
    penalty = max(penalty, LEAST_PENALTY)
    task = Task(points, 0, penalty, signal.min_size, True, pinned, signal.control)
    while True:
        room = np.empty(size)
        count = select_and_refine(reader, task, searched, room)
        if count:
            return taken(room, 0, count, POINT)
        size *= 4


@glue(inline=True)
def join(problem: Problem, parts: list[Solved], penalty: float) -> Segments:
    """The segments of the whole signal: select and refine again around the parts' edges."""
    reader = new_reader(problem.signal, problem.blocks)
    searched, candidates, pinned = side_by_side(parts)
    points = _refined(reader, candidates, pinned, searched, penalty)
    segments, row, start = np.empty(len(points), SEGMENT), 0, 0
    for part in parts:
        row = measure_anew(reader, points, row, part.segments, start, segments)
        start += PART
    return segments


@glue
def fit_combss(problem: Problem, penalty: float) -> Table:
    """The default method on one thread."""
    unit, parts = screen_unit(problem, penalty), []
    if len(problem.parts) == 1:
        room, found = _solved_in(problem, 0, penalty, unit, True)
        return taken(room, found.segments_at, found.n_segments, SEGMENT)
    for part in range(len(problem.parts)):
        if cancelled(problem.signal.control):
            return np.zeros(1, SEGMENT)
        parts.append(solve_part(problem, part, penalty, unit, False))
    return join(problem, parts, penalty)


def fit_from(problem: Problem, finer: Points, penalty: float) -> Table:
    """The default method, with the points of a fit at a lower penalty in place of the screen."""
    reader = new_reader(problem.signal, problem.blocks)
    points = _refined(reader, finer, np.empty(0, np.uint8), finer[:0], penalty)
    return measured(problem.signal, problem.blocks, points)
