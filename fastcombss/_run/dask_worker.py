"""What a Dask worker does with one chunk. Positions that go in or out are the whole signal's."""

from typing import Any, NamedTuple

import numpy as np

from .._input.source import Source, find_missing, readable
from .._noise.series import as_points
from .._support.threads import Job
from ..kernels.data.signal import Signal, altered, new_reader, no_blocks
from ..kernels.machine.arrays import Ints, Table
from ..kernels.methods.combss import Solved, solve_part
from ..kernels.methods.problem import NO_DESCENT, pose
from ..kernels.stages.measure import measured
from ..kernels.stages.propose import Scope, Stretch
from ..kernels.stages.refine import with_proposals
from ..kernels.statistics.noise import Noise, Sample, sample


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


def _signal(chunk: Any, min_size: int, job: Job) -> Signal:
    values, offset = readable(np.asarray(chunk), np.empty(0, np.int64))
    refuse_offset(offset)
    return Source(values).signal(min_size, job)


def _shifted(table: Table, by: int) -> Table:
    moved = table.copy()
    moved["stop"] += by
    return moved


def survey(start: int, distance: int, chunk: Any) -> tuple[int, float, Sample | None]:
    """The number of missing values, a bound on the size, and a sample if none is missing."""
    missing, size = find_missing(chunk, 1, start)
    if len(missing):
        return len(missing), size, None
    job = Job(threads=1)
    found = sample(_signal(chunk, 1, job), distance, start)
    return 0, size, Sample(found.values.copy(), found.weights.copy(), found.seen)


def observed(chunk: Any) -> Any:
    """The chunk without its missing values."""
    return np.delete(np.asarray(chunk), find_missing(chunk, 1)[0])


def locate(start: int, numbers: Ints, chunk: Any) -> Ints:
    """The positions of the chunk's observed points with these numbers."""
    return start + Source(chunk, holes=find_missing(chunk, 1)[0]).positions(numbers)


def solve(start: int, setting: Setting, chunk: Any) -> list[Solved]:
    """Screen, select and refine each part of the chunk."""
    job = Job(threads=1)
    problem = pose(_signal(chunk, setting.min_size, job), setting.noise, False, NO_DESCENT)
    parts = (
        solve_part(problem, part, setting.penalty, setting.unit, setting.alone)
        for part in range(len(problem.parts))
    )
    if setting.alone:
        segments = next(parts).segments
        points = as_points(segments["stop"], segments["weight"], segments["mean"])
        return [Solved(segments, points, 0, len(points))]
    return [
        part._replace(
            segments=_shifted(part.segments, start), candidates=_shifted(part.candidates, start)
        )
        for part in parts
    ]


def search(start: int, setting: Setting, wanted: Scope, stretch: Stretch, chunk: Any) -> Table:
    """The chunk as a table of SEGMENT, cut at the changes and at its proposals.

    The ``wanted`` segments cover the chunk and its neighbours. The ``stretch`` is the chunk,
    counted from its own start.
    """
    job, n = Job(threads=1), len(chunk)
    signal = altered(_signal(chunk, setting.min_size, job), setting.min_size, setting.noise.origin)
    segments, pending = _shifted(wanted.segments, -start), wanted.pending.copy()
    local = Scope(segments, wanted.start - start, pending, wanted.least_gain)
    points, _ = with_proposals(new_reader(signal, no_blocks()), local, stretch)
    points = points[np.searchsorted(points["stop"], 1) : np.searchsorted(points["stop"], n) + 1]
    points["stop"][-1] = n
    return _shifted(measured(signal, no_blocks(), points), start)
