"""One signal in a Dask array: workers read the chunks, and the client sees only segments.

Chunks are cut again at multiples of a part, so workers solve the same parts as one process
would. They keep nothing between passes, so the signal need not fit in the cluster's memory.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._input.adapters import Column
from .._input.options import Plan
from .._input.source import Source, check_content
from .._noise.merging import pooled_rows
from .._results.build import build_result
from .._results.result import Result
from .._results.segmentation import frozen
from .._support.extras import require
from .._support.threads import Job
from ..kernels.machine.arrays import Flags, Ints, Table
from ..kernels.methods.combss import screen_unit, serves, side_by_side
from ..kernels.methods.problem import PART, Problem, outline
from ..kernels.models.mean import POINT, SEGMENT
from ..kernels.selection.penalised import select, select_around
from ..kernels.stages.propose import Scope, Stretch
from ..kernels.stages.refine import LEAST_GAIN_SHARE, MOST_REFINEMENTS, is_settled, moved, slack_for
from ..kernels.statistics.noise import RUN_SIZE, Sample, describe, hardly_moves, spacing
from . import dask_worker as worker
from .single import choose

#: The most parts in a chunk, which bounds a worker's memory.
MOST_PARTS = 32


def _as_declared(chunk: Any, block_info: Any = None) -> Any:
    declared = tuple(stop - start for start, stop in block_info[0]["array-location"])
    if chunk.shape != declared:
        raise ValueError(
            f"a chunk of the Dask array has shape {chunk.shape}, but is declared as {declared}: "
            "correct its chunks, or call .compute_chunk_sizes() first"
        )
    return chunk


def _as_floats(chunk: Any) -> Any:
    if chunk.dtype.kind in "iu":
        worker.refuse_offset(bool(np.ma.filled((chunk > 2**53) | (chunk < -(2**53)), 0).any()))
    return chunk.astype(np.float64)


def checked_chunks(array: Any) -> Any:
    """The same array as floats, whose chunks refuse to have other lengths than it declares."""
    if any(size != size for axis in array.chunks for size in axis):
        raise ValueError("the Dask array's length is unknown: call .compute_chunk_sizes() first")
    # Python's integers cannot overflow when they are summed.
    chunks = tuple(tuple(map(int, axis)) for axis in array.chunks)
    array = type(array)(array.dask, array.name, chunks, meta=array._meta)
    array = array.map_blocks(_as_declared, meta=array._meta)
    if array.dtype.kind == "f":
        return array
    # Chunks that are declared as integers may hold NaN, which joining them would make a number.
    return array.map_blocks(_as_floats, meta=array._meta.astype(np.float64))


class Chunks:
    """A one-dimensional Dask array, in chunks of whole parts."""

    def __init__(self, array: Any) -> None:
        size = PART * min(max(round(array.chunksize[0] / PART), 1), MOST_PARTS)
        self.array = array.rechunk(size, method="tasks")
        self.blocks = list(self.array.to_delayed())
        self.edges: Ints = np.cumsum([0, *self.array.chunks[0]], dtype=np.int64)
        #: The unit of the screen so far. Keeping it gives the candidates of a fit in memory.
        self.unit = 0.0

    def run(
        self, task: Callable[..., Any], calls: Iterable[tuple[int, tuple[Any, ...]]]
    ) -> list[Any]:
        """``task(start, *arguments, chunk)`` for each chunk number and its arguments."""
        dask = require("dask", "dask", "a Dask array")
        # Dask would take the arguments apart if they were not bound.
        bound = ((k, functools.partial(task, int(self.edges[k]), *own)) for k, own in calls)
        tasks = [dask.delayed(call, pure=False)(self.blocks[k]) for k, call in bound]
        return list(dask.compute(*tasks))

    def each(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        """``run`` on every chunk."""
        return self.run(task, ((k, arguments) for k in range(len(self.blocks))))


def _points(table: Table) -> Table:
    return table[list(POINT.names or ())].astype(POINT)


def _search(
    chunks: Chunks, setting: worker.Setting, fine: list[Table], segments: Table, pending: Flags
) -> None:
    """Replace each chunk's table in ``fine`` by a search, if it has a pending segment."""
    stops, points = segments["stop"], np.concatenate([_points(table) for table in fine])
    starts = np.append(0, stops[:-1])
    owner = np.searchsorted(stops, points["stop"])
    residual = np.append(
        0, np.cumsum(points["weight"] * (points["mean"] - segments["mean"][owner]))
    )
    calls = []
    for k, (start, stop) in enumerate(zip(chunks.edges[:-1], chunks.edges[1:], strict=True)):
        first, last = np.searchsorted(stops, [start + 1, stop])
        if fine[k].dtype == SEGMENT and not pending[first : last + 1].any():
            continue
        low, high = max(first - 1, 0), last + 2
        flags = pending[low:high].copy()
        flags[: first - low] = flags[last + 1 - low :] = 0
        since, until = residual[np.searchsorted(points["stop"], [starts[first], start], "right")]
        stretch = Stretch(0, int(stop - start), float(start - starts[first]), float(until - since))
        wanted = Scope(
            segments[low:high], int(starts[low]), flags, LEAST_GAIN_SHARE * setting.penalty
        )
        calls.append((k, (setting, wanted, stretch)))
    for (k, _), table in zip(calls, chunks.run(worker.search, calls), strict=True):
        fine[k] = table


def _fit(chunks: Chunks, problem: Problem, penalty: float) -> Table:
    signal = problem.signal
    if not serves(chunks.unit, unit := screen_unit(problem, penalty)):
        chunks.unit = unit
    setting = worker.Setting(problem.noise, signal.min_size, chunks.unit, penalty, signal.n <= PART)
    solved = chunks.each(worker.solve, setting)
    searched, points, pinned = side_by_side([part for parts in solved for part in parts])
    segments = select_around(signal, points, 0, penalty, True, pinned)
    pending = moved(searched, segments, 0.0)
    fine = [np.concatenate([part.candidates for part in parts]) for parts in solved]
    for _ in range(MOST_REFINEMENTS):
        _search(chunks, setting, fine, segments, pending * (not setting.alone))
        pieces = np.concatenate(fine)
        chosen = select(signal, _points(pieces), 0, penalty, True)
        segments, pending = chosen, moved(segments, chosen, slack_for(segments))
        if is_settled(pending):
            break
    return pooled_rows(pieces, np.searchsorted(pieces["stop"], segments["stop"]))


def _joined(surveys: list[tuple[int, float, Sample]]) -> Sample:
    values, weights, seen = zip(*(found for _, _, found in surveys), strict=True)
    return Sample(np.concatenate(values), np.concatenate(weights), sum(seen))


def _refuse_unsupported(weights: Any, plan: Plan) -> None:
    asked = {
        "weights": weights is not None,
        "robust=True with this rule": plan.robust and not plan.decides,
        "n_changes": plan.rule == "n_changes",
        f"method={plan.method!r}": plan.method != "combss",
    }
    if names := [name for name, given in asked.items() if given]:
        raise ValueError(
            f"{' and '.join(names)} cannot be used on a Dask array: leave that out, "
            "or load the signal first with y.compute()"
        )


class Distributed:
    """A signal in a Dask array, whose values have been checked."""

    def __init__(self, column: Column, weights: Any, plan: Plan, job: Job) -> None:
        _refuse_unsupported(weights, plan)
        column = column._replace(values=checked_chunks(column.values))
        job.report(0.0)
        self._plan, self._job, self._given = plan, job, Chunks(column.values)
        n = len(column.values)
        self._surveys = self._given.each(worker.survey, spacing(n))
        self._counts = np.diff(self._given.edges) - [missing for missing, _, _ in self._surveys]
        n_missing = n - int(self._counts.sum())
        check_content(n, n_missing, max(size for _, size, _ in self._surveys))
        self._goal = plan.goal(n - n_missing)
        values, labels, name, time, _ = column
        self.source = Source(values, None, labels, name, 0.0, n_missing, time=time)

    def solve(self) -> Result:
        """The plain result."""
        source, plan, job, given = self.source, self._plan, self._job, self._given
        chunks, surveys, n = given, self._surveys, source.n_observed
        if source.n_missing:
            meta, sizes = np.empty(0, given.array.dtype), (tuple(self._counts.tolist()),)
            chunks = Chunks(given.array.map_blocks(worker.observed, chunks=sizes, meta=meta))
            surveys = chunks.each(worker.survey, spacing(n))
        found = _joined(surveys)
        if hardly_moves(found, n):
            found = _joined(chunks.each(worker.survey, RUN_SIZE))
        problem = outline(n, plan.min_size, job.control, describe(found, False))
        choice = choose(
            plan, lambda *task: _fit(chunks, *task), problem, self._goal, job, watched=False
        )
        result = build_result(
            source, plan, choice, problem.signal.origin, problem.descent, problem.t
        )
        if not source.n_missing or not result.n_changes:
            return result
        edges = np.append(0, np.cumsum(self._counts, dtype=np.int64))
        groups = np.split(result.changepoints, np.searchsorted(result.changepoints, edges[1:-1]))
        calls = [(k, (group - edges[k],)) for k, group in enumerate(groups) if len(group)]
        positions = np.concatenate(given.run(worker.locate, calls))
        return dataclasses.replace(result, changepoints=frozen(positions))
