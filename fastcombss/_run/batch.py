"""Many signals in memory, under one plan."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._input.adapters import as_column, is_dask
from .._input.options import Plan
from .._input.source import PIECE, as_source, in_place
from .._results.build import build_result
from .._results.result import Result
from .._support.threads import Job, spread
from ..kernels.batch import ROW
from ..kernels.data.signal import LAYOUT, converter
from ..kernels.machine.arrays import Table
from ..kernels.rules.choice import Choice, Goal
from .baseline import Net, net_of
from .prange import balanced, over_signals
from .signal import finish


def _table(layouts: Table, sizes: Any, values: Any, plan: Plan, job: Job) -> Table:
    """A ROW for each LAYOUT, with its number of observed points and the value of its goal."""
    table = np.zeros(len(layouts), ROW)
    table["converter"], table["control"], table["min_size"] = (
        converter(),
        job.control,
        plan.min_size,
    )
    table["layout"] = layouts.ctypes.data + layouts.itemsize * np.arange(len(layouts))
    table["in_place"], table["weighted"] = in_place(layouts), layouts["weights"] != 0
    table["n"], table["value"] = sizes, values
    return table


def solve_rows(
    rows: Sequence[Any], weights: Sequence[Any], plan: Plan, job: Job, first: int = 0
) -> list[Result]:
    """The result for each signal in memory. Errors number them from ``first``."""

    @contextlib.contextmanager
    def blame(i: int) -> Iterator[None]:
        try:
            yield
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"signal {first + i}: {error}") from None

    def check(i: int) -> tuple[Net, Goal]:
        with blame(i):
            column = as_column(rows[i])
            if is_dask(column.values):
                raise TypeError("a list cannot hold Dask arrays: stack them, or use detect on each")
            net = net_of(as_source(column, weights[i], job.threads), plan, job)
            return net, plan.goal(net.source.n_observed)

    if not rows:
        return []
    # Checking a short signal is all Python, which threads would only slow down.
    long = isinstance(rows[0], np.ndarray) and rows[0].size >= PIECE
    nets, goals = zip(*spread(check, range(len(rows)), job.threads if long else 1), strict=True)

    sources = [net.source for net in nets]
    sizes = np.array([source.n_observed for source in sources])
    order = balanced(sizes, job.threads)
    layouts = np.array([source.layout() for source in sources], LAYOUT)
    table = _table(layouts, sizes, [goal.value for goal in goals], plan, job)[order]
    owners = sources, layouts
    if plan.borrows_penalty:
        lender = dataclasses.replace(plan, method="combss")
        over_signals(lender, table, owners, Job(threads=job.threads))
        table["value"] = table["penalty"]
        fixed = dataclasses.replace(plan, rule="penalty")
        outcomes = over_signals(fixed, table.copy(), owners, job)
    else:
        outcomes = over_signals(plan, table, owners, job)
    plain, figures = {}, table[["penalty", "sigma", "correlation", "origin", "doubtful"]].tolist()
    for i, (segments, descent, t), (*chosen, origin, doubtful) in zip(
        order.tolist(), outcomes, figures, strict=True
    ):
        choice = Choice(segments, *chosen)
        plain[i] = build_result(sources[i], plan, choice, origin, descent, t), bool(doubtful)
    quiet, results = Job(threads=job.threads), []
    for i, net in enumerate(nets):
        with blame(i):
            results.append(finish(net, plan, quiet, functools.partial(plain.pop, i)))
    return results
