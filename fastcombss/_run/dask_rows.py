"""Many signals in the rows of a Dask array: each worker fits whole rows."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input.adapters import Column, is_dask
from .._input.options import Plan
from .._input.rows import weights_by_row
from .._input.timing import timed_rows
from .._results.result import Result
from .._support.extras import require
from .._support.threads import Job
from .batch import solve_rows
from .dask_signal import checked_chunks
from .dask_worker import refuse_offset


def _with_values(result: Result | None, values: Any, labels: Any, time: Any) -> Result | None:
    if result is None:
        return None
    source = dataclasses.replace(result._source, values=values, labels=labels, time=time)
    return dataclasses.replace(result, _source=source)


def _solve_block(
    block: Any, rows: Sequence[Column], weights: Sequence[Any], plan: Plan, first: int
) -> list[Result | None]:
    """Results without their signals, which stay on the worker. Dask supplies the threads."""
    columns = [row._replace(values=values) for row, values in zip(rows, block, strict=True)]
    results = solve_rows(columns, weights, plan, Job(threads=1), first)
    for result in filter(None, results):
        refuse_offset(result._source.offset)
    return [_with_values(result, None, None, None) for result in results]


def solve_distributed_rows(
    array: Any, labels: Any, time: Any, weights: Any, plan: Plan, job: Job
) -> list[Result | None]:
    """The result for each row."""
    dask = require("dask", "dask", "a Dask array")
    if array.ndim != 2:
        raise ValueError(f"Y has shape {array.shape}: give a signal in each row, or use detect")
    if is_dask(weights):
        raise ValueError("weights cannot be a Dask array: pass weights.compute()")
    array = checked_chunks(array)
    job.report(0.0)
    rows = array.rechunk({1: -1}, method="tasks")
    edges = np.cumsum([0, *rows.chunks[0]], dtype=np.int64).tolist()
    each = weights_by_row(weights, len(array))
    blank = Column(np.broadcast_to(0.0, array.shape[1]), labels)
    timed = timed_rows([blank] * len(array), time)
    columns = [column._replace(values=None) for column in timed]
    tasks = [
        dask.delayed(_solve_block)(
            block,
            dask.delayed(columns[first:last], traverse=False),
            each[first:last],
            dask.delayed(plan, traverse=False),
            first,
        )
        for block, first, last in zip(rows.to_delayed()[:, 0], edges, edges[1:], strict=False)
    ]
    results = [result for block in dask.compute(*tasks) for result in block]
    pairs = enumerate(zip(results, columns, strict=True))
    return [_with_values(result, array[i], own.labels, own.time) for i, (result, own) in pairs]
