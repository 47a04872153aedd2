"""Windows of a signal, wherever it lives, and running a task on each."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._default.long.windows import Window
from .._input.adapters import is_dask
from .._input.source import Source, find_missing, readable
from .._noise.series import Series
from .._support.extras import require
from .._support.threads import Job
from ..kernels.machine.arrays import Table
from .dask_worker import refuse_offset

R = TypeVar("R")
#: Windows to a Dask task.
BATCH = 16


class Cut(NamedTuple):
    """The positions of a window's core, and the margin that it reads on each side."""

    start: int
    stop: int
    margin: int = 0


def _window(source: Source, first: int, clock: Table | None, cut: Cut) -> Window:
    """From a source that begins at position ``first``."""
    low, high = max(cut.start - cut.margin - first, 0), cut.stop + cut.margin - first
    places, values, weights = source.observed(low, min(high, len(source.values)))
    positions = places + first if first else places
    if clock is None:
        times = positions
    else:
        times = clock[low:high] if len(places) == len(clock[low:high]) else clock[places]
    return Window(Series(values, weights, times), positions, *cut[:2])


class _OnWorker(NamedTuple):
    """A task for a stretch of a Dask array."""

    task: Callable[[Window], Any]
    first: int
    clock: Table | None
    cuts: Sequence[Cut]

    def run(self, chunk: Any) -> list[Any]:
        missing = find_missing(chunk, 1, self.first)[0]
        values, offset = readable(np.asarray(chunk), missing[: len(chunk) - 1])
        refuse_offset(offset)
        source = Source(values, holes=missing)
        return [self.task(_window(source, self.first, self.clock, cut)) for cut in self.cuts]


def on_windows(
    source: Source, clock: Table | None, cuts: Sequence[Cut], task: Callable[[Window], R], job: Job
) -> list[R]:
    """``task`` of each window, on threads or on Dask's workers."""
    if not is_dask(source.values):
        return job.each(lambda cut: task(_window(source, 0, clock, cut)), cuts)
    dask, tasks = require("dask", "dask", "a Dask array"), []
    for k in range(0, len(cuts), BATCH):
        own = cuts[k : k + BATCH]
        wanted = slice(max(own[0].start - own[0].margin, 0), own[-1].stop + own[-1].margin)
        call = _OnWorker(task, wanted.start, None if clock is None else clock[wanted], own).run
        tasks.append(dask.delayed(call, pure=False)(source.values[wanted]))
    return [outcome for batch in dask.compute(*tasks) for outcome in batch]
