"""``detect_many``: one plan for many signals."""

from typing import Any

from .._input.adapters import is_dask, is_frame, library_of
from .._input.groups import COLUMN
from .._input.options import Method, ModelName, Period, RuleName, make_plan
from .._input.original import OriginalOptions
from .._input.rows import as_rows, as_wide, weights_by_row
from .._input.timing import timed_rows
from .._results.build import warn_about
from .._results.groups import Groups, Results, warn_of
from .._run.batch import solve_keyed, solve_rows
from .._run.dask_rows import solve_distributed_rows
from .._run.dispatch import IN_MEMORY
from .._support.threads import Job, Progress


def detect_many(
    Y: Any,  # noqa: N803
    *,
    time: Any = None,
    model: ModelName = "mean",
    n_changes: int | None = None,
    penalty: float | None = None,
    rule: RuleName | None = None,
    method: Method = "combss",
    min_size: int = 1,
    weights: Any = None,
    robust: bool | None = None,
    period: Period = None,
    drift: bool | None = None,
    levels: bool | int | None = None,
    known: Any = None,
    where: Any = None,
    covariates: Any = None,
    wrap: float | None = None,
    min_jump: float | str | None = None,
    min_probability: float | None = None,
    sigma: float | None = None,
    alpha: float | None = None,
    options: OriginalOptions | None = None,
    progress: Progress | None = None,
) -> Any:
    """Run `detect` on each of many signals, in parallel.

    Parameters
    ----------
    Y : array_like
        A 2-D NumPy or Dask array with a signal in each row, or a list of signals of any lengths.
        Signals with several channels come as a list, or as a 3-D array. A data frame has a
        signal in each column.
    time, weights : array_like, optional
        Those of each signal, or one list for all. For a frame, `time` may name a column.
    n_changes, penalty, rule, method, min_size, sigma, alpha, options, progress
        As in `detect`. A rule is applied to each signal on its own.
    model, robust, period, drift, levels, min_jump, min_probability
        Likewise.
    known, where, covariates, wrap
        As in `detect`, and the same for all. Each signal takes the places that it has.

    Returns
    -------
    list of Result, or Groups
        Equal to those of one call at a time, on any number of threads. A signal that is all
        missing gets a warning and None, and the list's ``failures`` has its number. A frame gives
        `Groups`, by the names of its columns.

    Examples
    --------
    >>> results = fc.detect_many([[0, 0, 0, 4, 4, 4], [7, 7, 1, 1]])
    >>> [result.changepoints.tolist() for result in results]
    [[3], [2]]
    >>> import pandas as pd
    >>> fc.detect_many(pd.DataFrame({"load": [1, 1, 5, 5], "save": [2, 2, 2, 2]}))["load"].n_changes
    1
    """
    plan = make_plan(locals())
    job = Job(progress)
    array: Any = getattr(Y, "data", None) if library_of(Y) == "xarray" else Y
    if is_dask(array) and (model != "mean" or array.ndim > 2 or plan.knowledge):
        what = IN_MEMORY if plan.knowledge else "other models and several channels need"
        raise TypeError(f"{what} Y in memory: pass Y.compute()")
    found: Groups | Results
    if is_dask(array):
        labels = Y.indexes.get(Y.dims[-1]) if array is not Y else None
        found = Results(solve_distributed_rows(array, labels, time, weights, plan, job))
    elif is_frame(Y):
        found = Groups((COLUMN,), *solve_keyed(*as_wide(Y, time, weights), plan, job))
    else:
        rows = timed_rows(as_rows(Y), time)
        found = Results(solve_rows(rows, weights_by_row(weights, len(rows)), plan, job))
    warn_about(list(found.values()) if isinstance(found, Groups) else found, plan)
    warn_of(found.failures, "signal")
    job.report(1.0)
    return found
