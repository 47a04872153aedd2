"""What a Dask worker does with one chunk. Positions that go in or out are the whole signal's."""

from typing import Any, NamedTuple

import numpy as np

from ._source import Source, find_missing, readable
from ._threads import Job
from .kernels.combss import Solved, solve_part
from .kernels.measure import measured
from .kernels.noise import Noise, Sample, sample
from .kernels.problem import Problem, n_parts, pose
from .kernels.propose import MOST_PIECES, propose
from .kernels.signal import Flags, Ints, Table, new_buffers
from .kernels.tables import POINT


class Setting(NamedTuple):
    """What all chunks of one fit share."""

    noise: Noise
    min_size: int
    unit: float
    penalty: float
    alone: bool  #: the signal is a single part


def refuse_offset(offset: float) -> None:
    """Chunks cannot each subtract an offset of their own."""
    if offset:
        raise ValueError("y holds values too large for a float64 to tell apart: subtract an offset")


def _source(chunk: Any) -> Source:
    values, offset = readable(np.asarray(chunk), np.empty(0, np.int64))
    refuse_offset(offset)
    return Source(values)


def _problem(source: Source, job: Job, setting: Setting) -> Problem:
    problem = pose(source.signal(setting.min_size, job.flag), setting.noise, False, np.empty(0))
    problem.unit[0] = setting.unit
    return problem


def _shifted(table: Table, by: int) -> Table:
    moved = table.copy()
    moved["stop"] += by
    return moved


def survey(chunk: Any, start: int, distance: int) -> tuple[int, float, Sample | None]:
    """The number of missing values, a bound on the size, and a sample if none is missing."""
    missing, size = find_missing(chunk, 1, start)
    if len(missing):
        return len(missing), size, None
    source, job = _source(chunk), Job(threads=1)
    found = sample(source.signal(1, job.flag), distance, start)
    return 0, size, Sample(found.values.copy(), found.weights.copy(), found.seen)


def observed(chunk: Any) -> Any:
    """The chunk without its missing values."""
    return np.delete(np.asarray(chunk), find_missing(chunk, 1)[0])


def locate(chunk: Any, start: int, numbers: Ints) -> Ints:
    """The positions of the chunk's observed points with these numbers."""
    return start + Source(chunk, holes=find_missing(chunk, 1)[0]).positions(numbers)


def solve(chunk: Any, start: int, setting: Setting) -> list[Solved]:
    """Screen, select and refine each part of the chunk."""
    source, job = _source(chunk), Job(threads=1)
    problem = _problem(source, job, setting)
    parts = (
        solve_part(problem, part, setting.penalty, True, setting.alone)
        for part in range(n_parts(problem.signal))
    )
    return [
        (_shifted(own, start), _shifted(cut, start), head, tail) for own, cut, head, tail in parts
    ]


def search(
    chunk: Any,
    start: int,
    setting: Setting,
    segments: Table,
    opening: int,
    pending: Flags,
    least_gain: float,
    before: tuple[float, float],
) -> Table:
    """The chunk as a table of SEGMENT, cut at the changes and at its proposals.

    ``segments`` begin at ``opening``, and cover the chunk and its neighbours. ``before`` is
    the weight and residual sum of the part of a segment that precedes the chunk.
    """
    source, job = _source(chunk), Job(threads=1)
    problem, n = _problem(source, job, setting), len(chunk)
    signal, no_blocks = problem.signal, problem.blocks[:0]
    local, room = _shifted(segments, -start), MOST_PIECES * len(segments)
    out, fixed, stretch = np.empty(room, POINT), np.empty(room, np.uint8), (0, n, *before)
    count = propose(
        signal, no_blocks, local, opening - start, pending.copy(), least_gain, stretch,
        new_buffers(), out, fixed,
    )  # fmt: skip
    stops = out["stop"][:count]
    points = out[np.searchsorted(stops, 1) : np.searchsorted(stops, n) + 1]
    points["stop"][-1] = n
    return _shifted(measured(signal, no_blocks, points), start)
