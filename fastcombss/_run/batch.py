"""Many signals in memory, under one plan."""

import dataclasses
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from .._input.adapters import as_column, is_dask
from .._input.options import Plan
from .._input.rows import plain_sources
from .._input.source import Source, as_source, in_place
from .._results.build import build_results, needs_finishing
from .._results.result import Result
from .._support.checks import blaming
from .._support.threads import Job
from ..kernels.batch import ROW
from ..kernels.data.signal import LAYOUT, converter
from ..kernels.machine.arrays import Table
from ..kernels.statistics.doubts import LOOK
from . import prange
from .baseline import Net, net_of
from .default import Plain
from .generic.dispatch import is_generic, run_any
from .signal import finish, run_source

#: Shorter signals spend their time in Python, which threads would only slow down.
THREADED = 1 << 14


def _blame(number: int) -> AbstractContextManager[None]:
    return blaming(f"signal {number}")


def _checked(row: Any, weights: Any, job: Job) -> Source:
    column = as_column(row)
    if is_dask(column.values):
        raise TypeError("a list cannot hold Dask arrays: stack them, or use detect on each")
    return as_source(column, weights, job.threads)


def _one_by_one(
    rows: Any, weights: Sequence[Any], plan: Plan, job: Job, first: int
) -> list[Result]:
    def solve(i: int, own: Job) -> Result:
        with _blame(first + i):
            if is_generic(rows[i], plan):
                return run_any(rows[i], weights[i], plan, own)
            return run_source(_checked(rows[i], weights[i], own), plan, own)

    if plan.method != "combss" or getattr(rows[0], "size", 0) >= THREADED:
        return job.spread(solve, range(len(rows)), lambda share: 0.99 * share)
    results, own = [], Job(threads=job.threads)
    for i in range(len(rows)):
        job.report(i / len(rows))
        results.append(solve(i, own))
    return results


def _table(layouts: Table, sizes: Any, plan: Plan, job: Job) -> Table:
    """A ROW for each LAYOUT, with its number of observed points."""
    table = np.zeros(len(layouts), ROW)
    table["converter"], table["control"] = converter(), job.control
    table["layout"] = layouts.ctypes.data + layouts.itemsize * np.arange(len(layouts))
    table["in_place"], table["weighted"] = in_place(layouts), layouts["weights"] != 0
    table["n"], table["min_size"] = sizes, plan.min_size
    distinct, which = np.unique(sizes, return_inverse=True)
    table["value"] = np.array([plan.goal(n).value for n in distinct.tolist()])[which]
    return table


def _plain_results(
    sources: list[Source], layouts: Table, sizes: Any, plan: Plan, job: Job
) -> tuple[list[Result], Table]:
    """The plain result of each signal, and its ROW."""
    order = prange.balanced(sizes, job.threads)
    table = _table(layouts, sizes, plan, job)[order]
    job.own((sources, layouts))
    if plan.borrows_penalty:
        lender, quiet = dataclasses.replace(plan, method="combss"), job.share(job.threads)
        prange.over_signals(lender, table, quiet)
        table["value"] = table["penalty"]
        fixed, own = dataclasses.replace(plan, rule="penalty"), table.copy()
        segments, outcomes = prange.over_signals(fixed, own, job)
        table["n_segments"] = own["n_segments"]
    else:
        segments, outcomes = prange.over_signals(plan, table, job)
    results = build_results([sources[i] for i in order.tolist()], plan, table, segments, outcomes)
    back = np.argsort(order)
    return [results[k] for k in back.tolist()], table[back]


def _already(result: Result, doubtful: bool) -> Plain:
    return lambda: (result, doubtful)


def solve_rows(
    rows: Any, weights: Sequence[Any], plan: Plan, job: Job, first: int = 0
) -> list[Result]:
    """The result for each signal of a list or a 2-D array. Errors number them from ``first``."""
    if not len(rows):
        return []
    alike = isinstance(rows, np.ndarray) and rows.ndim > 1
    generic = any(is_generic(row, plan) for row in (rows[:1] if alike else rows))
    if generic or len(rows) < prange.LEAST_FITS or (plan.decides and plan.insists):
        return _one_by_one(rows, weights, plan, job, first)
    nets: dict[int, Net] = {}
    quiet, unweighted = Job(threads=job.threads), all(each is None for each in weights)
    if not plan.insists and unweighted and (found := plain_sources(rows, job.threads)):
        sources, layouts = found
        with _blame(first):
            plan.goal(rows.shape[1])
        sizes = np.full(len(rows), rows.shape[1])
    else:
        for i in range(len(rows)):
            with _blame(first + i):
                nets[i] = net_of(_checked(rows[i], weights[i], quiet), plan, quiet)
                plan.goal(nets[i].source.n_observed)
        sources = [net.source for net in nets.values()]
        layouts = np.array([source.layout() for source in sources], LAYOUT)
        sizes = np.array([source.n_observed for source in sources])
    results, table = _plain_results(sources, layouts, sizes, plan, job)
    unsure = ((table["doubtful"] > 0) | (sizes > LOOK)).tolist()
    for i, result in enumerate(results):
        if unsure[i] or plan.insists or needs_finishing(result, plan):
            with _blame(first + i):
                net = nets.get(i) or net_of(sources[i], plan, quiet)
                results[i] = finish(net, plan, quiet, _already(result, unsure[i]))
            job.report(0.9 + 0.09 * i / len(results))
    return results
