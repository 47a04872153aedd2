"""``detect_many``: one plan for many signals."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ._adapters import as_column, is_dask, is_frame, library_of
from ._batch import balanced, over_signals
from ._engine import load
from ._options import Method, OriginalOptions, Plan, RuleName, make_plan
from ._result import Result, build_result, warn_if_unmet
from ._source import PIECE, Source, signal_fields
from ._threads import Job, Progress, spread
from .kernels.batch import CORRELATION, ORIGIN, SIGMA, VALUE
from .kernels.rules import Goal


def _rows(signals: Any) -> Sequence[Any]:
    if is_frame(signals):
        raise TypeError(
            "a data frame could hold a signal in each row or in each column: pass "
            "[frame[name] for name in names] for columns, or a 2-D array for rows"
        )
    if isinstance(signals, str | bytes | Mapping | set) or not isinstance(signals, Iterable):
        raise TypeError(f"Y must be a 2-D array or a list of signals, not {type(signals).__name__}")
    shape = getattr(signals, "shape", None)
    if shape is not None and len(shape) != 2 and np.dtype(object) != getattr(signals, "dtype", 0):
        raise ValueError(f"Y has shape {shape}: give a signal in each row, or use detect for one")
    if shape is not None and shape[1:] == (1,) and shape[0] > 1:
        raise ValueError(f"Y has shape {shape}, which is one signal in a column: use detect")
    return list(np.asarray(signals) if isinstance(signals, np.matrix) else signals)


def weights_by_row(weights: Any, count: int) -> Sequence[Any]:
    """The weights of each signal, from one list for all or a list for each."""
    if weights is None or not isinstance(weights, Iterable):
        return [weights] * count
    rows = weights if hasattr(weights, "__len__") else list(weights)
    first = next(iter(rows), 0)
    if first is not None and np.ndim(first) == 0:
        return [rows] * count
    if len(rows) != count:  # type: ignore[arg-type]
        raise ValueError(f"weights must have one entry for each of the {count} signals")
    return list(rows)


def solve_rows(
    rows: Sequence[Any], weights: Sequence[Any], plan: Plan, job: Job, first: int = 0
) -> list[Result]:
    """The result for each signal in memory. Errors number them from ``first``."""

    def check(i: int) -> tuple[Source, Goal]:
        try:
            column = as_column(rows[i])
            if is_dask(column.values):
                raise TypeError("a list cannot hold Dask arrays: stack them, or use detect on each")
            source = load(column, weights[i], plan, job)
            return source, plan.goal(source.n_observed)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"signal {first + i}: {error}") from None

    if not rows:
        return []
    # Checking a short signal is all Python, which threads would only slow down.
    long = isinstance(rows[0], np.ndarray) and rows[0].size >= PIECE
    sources, goals = zip(*spread(check, range(len(rows)), job.threads if long else 1), strict=True)

    sizes = np.array([source.n_observed for source in sources])
    order = balanced(sizes, job.threads)
    layouts = np.array([source.layout() for source in sources], np.int64)[order]
    addresses = layouts.ctypes.data + layouts.strides[0] * np.arange(len(order))
    fields = signal_fields(layouts.T, addresses, sizes[order], plan.min_size, job.flag)
    signals, owners = np.stack(np.broadcast_arrays(*fields), axis=1), (sources, layouts)
    numbers = np.zeros((len(order), ORIGIN + 1))
    numbers[:, VALUE], numbers[:, SIGMA] = (
        np.array([goal.value for goal in goals])[order],
        goals[0].sigma,
    )
    if plan.borrows_penalty:
        lender = dataclasses.replace(plan, method="combss")
        over_signals(lender, signals, numbers, owners, Job(threads=job.threads))
        fixed = dataclasses.replace(plan, rule="penalty")
        outcomes = over_signals(fixed, signals, numbers.copy(), owners, job)
    else:
        outcomes = over_signals(plan, signals, numbers, owners, job)
    results = {}
    for i, (segments, trace), row in zip(order.tolist(), outcomes, numbers.tolist(), strict=True):
        choice = segments, row[VALUE], row[SIGMA], row[CORRELATION]
        results[i] = build_result(sources[i], plan, choice, row[ORIGIN], trace)
    return [results[i] for i in range(len(sources))]


def detect_many(
    Y: Any,  # noqa: N803
    *,
    n_changes: int | None = None,
    penalty: float | None = None,
    rule: RuleName | None = None,
    method: Method = "combss",
    min_size: int = 1,
    weights: Any = None,
    robust: bool = False,
    sigma: float | None = None,
    alpha: float | None = None,
    options: OriginalOptions | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Run `detect` on each of many signals, in parallel.

    Parameters
    ----------
    Y : array_like
        A 2-D NumPy or Dask array with a signal in each row, or a list of signals of any lengths.
    weights : array_like, optional
        The weights of each signal, or one list of weights for all.
    n_changes, penalty, rule, method, min_size, robust, sigma, alpha, options, progress
        As in `detect`. A rule is applied to each signal on its own.

    Returns
    -------
    list of Result
        Equal to those of one call at a time, on any number of threads.

    Examples
    --------
    >>> results = fc.detect_many([[0, 0, 0, 4, 4, 4], [7, 7, 1, 1]])
    >>> [result.changepoints.tolist() for result in results]
    [[3], [2]]
    """
    plan = make_plan(
        n_changes=n_changes,
        penalty=penalty,
        rule=rule,
        method=method,
        min_size=min_size,
        weighted=weights is not None,
        robust=robust,
        sigma=sigma,
        alpha=alpha,
        options=options,
    )
    job = Job(progress)
    array = getattr(Y, "data", None) if library_of(Y) == "xarray" else Y
    if is_dask(array):
        from ._dask_rows import solve_distributed_rows

        labels = Y.indexes.get(Y.dims[-1]) if array is not Y else None
        results = solve_distributed_rows(array, labels, weights, plan, job)
    else:
        rows = _rows(Y)
        results = solve_rows(rows, weights_by_row(weights, len(rows)), plan, job)
    warn_if_unmet(results, plan)
    job.report(1.0)
    return results
