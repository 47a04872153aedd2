"""``detect``: the user's object -> checked arrays -> penalty -> kernels -> result."""

from typing import Any

from .._input.adapters import as_column, is_dask
from .._input.options import Method, Plan, RuleName, make_plan
from .._input.original import OriginalOptions
from .._results.build import warn_if_unmet
from .._results.result import Result
from .._run.dask_signal import solve_distributed
from .._run.single import load, solve
from .._support.threads import Job, Progress


def run(y: Any, weights: Any, plan: Plan, job: Job) -> Result:
    """Carry out a plan, wherever the signal lives."""
    column = as_column(y)
    if is_dask(column.values):
        return solve_distributed(column, weights, plan, job)
    return solve(load(column, weights, plan, job), plan, job)


def detect(
    y: Any,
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
) -> Result:
    """Find where the mean of a signal changes.

    This minimises the residual sum of squares (RSS) plus a penalty for each change.
    Give at most one of `n_changes`, `penalty` and `rule`.

    Parameters
    ----------
    y : array_like
        Real numbers, of shape (n,) or (n, 1): a list, a NumPy or Dask array, or a pandas,
        polars, pyarrow or xarray column. Missing values are left out. It is never changed.
    n_changes : int, optional
        The number of changes, if it is known.
    penalty : float, optional
        The price of one change in units of the RSS, as in ruptures.
    rule : {"auto", "bic", "discrepancy", "confidence"}, optional
        How to choose the penalty. "auto", the default, allows for correlated noise.
    method : {"combss", "exact", "original"}
        The fast and near-optimal default, the optimum, or the algorithm as published.
    min_size : int
        The fewest observed points in a segment.
    weights : array_like, optional
        One for each point, whose variance is then sigma squared over it. 0 leaves it out.
    robust : bool
        Leave out isolated outliers, and list them in the result.
    sigma : float, optional
        The sd of the noise, for the rules and for `Result.changes`. By default it is estimated.
    alpha : float, optional
        The level of ``rule="confidence"``; 0.05 by default.
    options : OriginalOptions, optional
        The settings of ``method="original"``.
    progress : callable, optional
        Called now and then, on the caller's thread, with the fraction done, and last with 1.

    Returns
    -------
    Result

    Raises
    ------
    TypeError, ValueError
        For input that cannot be fitted, and for options that contradict each other.

    Examples
    --------
    >>> result = fc.detect([1.1, 0.9, 1.0, 1.0, 5.2, 4.8, 5.1, 4.9])
    >>> result.changepoints.tolist(), result.means.round(1).tolist()
    ([4], [1.0, 5.0])
    """
    plan = make_plan(locals())
    job = Job(progress)
    result = run(y, weights, plan, job)
    warn_if_unmet([result], plan)
    job.report(1.0)
    return result
