"""Many signals in memory, under one plan."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import numpy as np

from .._input.adapters import as_column, is_dask
from .._input.groups import Grouped, Packed, in_key_order
from .._input.knowledge import Each, Knowledge
from .._input.options import Plan, refuse_unbuilt
from .._input.places import refuse_outside_all
from .._input.rows import plain_sources
from .._input.source import NothingObservedError, Source, as_source, in_place
from .._results.build import build_results, need_finishing
from .._results.groups import Groups
from .._results.result import Result
from .._support.checks import blaming
from .._support.threads import Job
from ..kernels.batch import ROW
from ..kernels.data.signal import LAYOUT, converter
from ..kernels.machine.arrays import Table
from ..kernels.statistics.whiteness import LOOK
from . import prange
from .baseline import Net, net_of
from .default import recurs
from .dispatch import is_generic, run_any
from .signal import finish, run_source

#: Shorter signals spend their time in Python, which threads would only slow down.
THREADED_SIZE = 1 << 14


#: What each signal's work runs in, by its number. It names the signal in an error, or notes that.
Guard = Callable[[int], AbstractContextManager[None]]


def _checked(row: Any, weights: Any, job: Job) -> Source:
    column = as_column(row)
    if is_dask(column.values):
        raise TypeError("a list cannot hold Dask arrays: stack them, or use detect on each")
    return as_source(column, weights, job.threads)


def _one_by_one(
    rows: Any, weights: Sequence[Any], plan: Plan, job: Job, guard: Guard
) -> list[Result | None]:
    def solve(i: int, own: Job) -> Result | None:
        with guard(i):
            if plan.knowledge or is_generic(rows[i], plan):
                return run_any(rows[i], weights[i], plan.of(i), own)
            return run_source(_checked(rows[i], weights[i], own), plan, own)
        return None

    size = rows.edges[-1] // len(rows) if isinstance(rows, Packed) else getattr(rows[0], "size", 0)
    if plan.method != "combss" or (isinstance(size, int) and size >= THREADED_SIZE):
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
    table = _table(layouts, sizes, plan, job)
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
    return build_results(sources, plan, table, segments, outcomes), table


def _gathered(
    rows: Any, weights: Sequence[Any], plan: Plan, job: Job, guard: Guard
) -> tuple[list[Source], Table, dict[int, Net]]:
    """The signals that pass their checks, their LAYOUT, and each Net that had to be made."""
    plain = all(each is None for each in weights) and not plan.insists
    if plain and (found := plain_sources(rows, job.threads)):
        with suppress(ValueError):  # the check of each signal will name it
            plan.goal(min(len(source.values) for source in found[0]))
            return *found, {}
    nets: dict[int, Net] = {}
    for i in range(len(rows)):
        with guard(i):
            net = net_of(_checked(rows[i], weights[i], job), plan, job)
            plan.goal(net.source.n_observed)
            nets[i] = net
    sources = [net.source for net in nets.values()]
    return sources, np.array([source.layout() for source in sources], LAYOUT), nets


def _together(
    rows: Any, weights: Sequence[Any], plan: Plan, job: Job, guard: Guard
) -> list[Result | None]:
    quiet = Job(threads=job.threads)
    sources, layouts, nets = _gathered(rows, weights, plan, quiet, guard)
    results = list[Result | None]([None] * len(rows))
    if not sources:
        return results
    sizes = np.array([source.n_observed if nets else len(source.values) for source in sources])
    plain, table = _plain_results(sources, layouts, sizes, plan, job)
    unsure = (table["doubtful"] > 0) | (sizes > LOOK)
    further = unsure | plan.insists | need_finishing(plain, plan)
    if nets or isinstance(rows, Packed):  # the rows of an array have no dates
        further |= [recurs(result) for result in plain]
    numbers = list(nets or range(len(rows)))
    for i, result in zip(numbers, plain, strict=True):
        results[i] = result
    for k in np.flatnonzero(further).tolist():
        i, outcome = numbers[k], (plain[k], bool(unsure[k]))
        results[i] = None
        with guard(i):
            net = nets.get(i) or net_of(sources[k], plan, quiet)
            results[i] = finish(net, plan, quiet, lambda: outcome)  # noqa: B023
        job.report(0.9 + 0.09 * i / len(rows))
    return results


def solve_guarded(
    rows: Any, weights: Sequence[Any], plan: Plan, job: Job, guard: Guard
) -> list[Result | None]:
    """The result for each signal of a list or an array, or None if the guard took its error."""
    if not len(rows):
        return []
    alike = isinstance(rows, Packed) or (isinstance(rows, np.ndarray) and rows.ndim > 1)
    generic = any(is_generic(row, plan) for row in ([rows[0]] if alike else rows))
    if plan.knowledge:
        results = _one_by_one(rows, weights, plan, job, guard)
        refuse_outside_all(plan.knowledge, (own._source for own in results if own))
        return results
    if generic or len(rows) < prange.LEAST_FITS or (plan.decides and plan.insists):
        return _one_by_one(rows, weights, plan, job, guard)
    return _together(rows, weights, plan, job, guard)


def solve_rows(
    rows: Any, weights: Sequence[Any], plan: Plan, job: Job, first: int = 0
) -> list[Result | None]:
    """The result for each signal, or None if it has no value.

    Any other error ends all, and numbers its signal from ``first``.
    """

    @contextmanager
    def guard(i: int) -> Iterator[None]:
        with blaming(f"signal {first + i}"), suppress(NothingObservedError):
            yield

    return solve_guarded(rows, weights, plan, job, guard)


def solve_keyed(
    keys: list[Any], rows: Any, weights: Sequence[Any], plan: Plan, job: Job
) -> tuple[dict[Any, str], dict[Any, Result]]:
    """By the key of each signal, the reason why it has no result; and the results of the others."""
    reasons = dict[int, str]()

    @contextmanager
    def noting(i: int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            reasons[i] = str(error)

    results = solve_guarded(rows, weights, plan, job, noting)
    fitted = {k: each for k, each in zip(keys, results, strict=True) if each is not None}
    return {keys[i]: reasons[i] for i in sorted(reasons)}, fitted


def told(plan: Plan, grouped: Grouped) -> Plan:
    """With each group's part of the columns that hold knowledge."""
    if not grouped.beside:
        return plan
    own: dict[str, Any] = {name: Each(parts) for name, parts in grouped.beside.items()}
    return dataclasses.replace(plan, knowledge=(plan.knowledge or Knowledge())._replace(**own))


def solve_groups(grouped: Grouped, plan: Plan, job: Job) -> Groups:
    """The result for each group, or the reason why there is none."""
    if len((signals := grouped.signals).columns) > 1:
        refuse_unbuilt(plan, channels=True)
    failures, fitted = solve_keyed(grouped.keys, signals, grouped.weights, told(plan, grouped), job)
    rows = grouped.rows and (*grouped.rows, grouped.keys, signals.edges)
    return Groups(grouped.by, in_key_order(grouped.failures | failures), in_key_order(fitted), rows)
