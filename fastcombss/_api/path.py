"""``path``: results over a range of penalties."""

import functools
from typing import Any

import numpy as np

from .._input.adapters import as_column, is_dask
from .._input.options import Method, ModelName, Period, Plan, make_plan
from .._input.original import OriginalOptions
from .._input.source import Source, as_source
from .._input.timing import warn_if_unordered, with_time
from .._results.path import Path
from .._results.reported import reported
from .._results.result import Result
from .._run import dispatch
from .._run.signal import run_source
from .._run.sweep import Sweep
from .._support.checks import check_number
from .._support.threads import Job, Progress
from ..kernels.machine.arrays import Floats


def _checked_penalties(penalties: Any) -> Floats:
    if isinstance(penalties, str) or not np.iterable(penalties):
        raise TypeError("penalties must be a list of numbers; for one, use detect(y, penalty=...)")
    checked = [check_number("each penalty", penalty, at_least=0) for penalty in penalties]
    if not checked:
        raise ValueError("penalties is empty: give some, or None to have them picked")
    return np.array(checked)


def _default(source: Source, plan: Plan) -> Result | None:
    """The default's result, unless it is the plain one, which the path can pick itself."""
    result = run_source(source, plan, Job())
    differs = result._odds is not None or plan.insists or plan.min_jump or not result.sigma
    return result if differs else None


def _generic_path(
    y: Any, weights: Any, penalties: Floats | None, plans: tuple[Plan, Plan], job: Job
) -> Path:
    run = dispatch.prepare(y, weights, plans[0], job.share(job.threads))
    results = dispatch.sweep(run, penalties, job)
    warn_if_unordered([results[0]._source], 3)
    job.report(1.0)
    return Path(tuple(results), (), run.deferred_default(plans[1]))


def path(
    y: Any,
    penalties: Any = None,
    *,
    time: Any = None,
    model: ModelName = "mean",
    method: Method = "combss",
    min_size: int = 1,
    weights: Any = None,
    robust: bool | None = None,
    period: Period = None,
    drift: bool | None = None,
    min_jump: float | str | None = None,
    options: OriginalOptions | None = None,
    progress: Progress | None = None,
) -> Path:
    """Fit a signal at many penalties, in parallel.

    Parameters
    ----------
    y : array_like
        As in `detect`, but not a Dask array.
    penalties : array_like, optional
        The results come in this order. By default, each distinct segmentation, most changes
        first, from 100 changes fewer than the automatic rule finds to 10 to 50 more.
        For ``method="original"``, the distinct ones on a grid of 60 penalties.
    time, model, method, min_size, weights, robust, period, drift, min_jump, options, progress
        As in `detect` with a penalty, and for ``select()`` as in `detect` without one.

    Returns
    -------
    Path

    Examples
    --------
    >>> results = fc.path(fc.datasets.staircase(jump=5)[0])
    >>> results.n_changes[-3:].tolist()
    [2, 1, 0]
    """
    default, plan = make_plan(locals()), make_plan(locals() | {"penalty": 0.0})
    given = None if penalties is None else _checked_penalties(penalties)
    y, job = with_time(y, time), Job(progress)
    if dispatch.is_generic(y, plan):
        return _generic_path(y, weights, given, (plan, default), job)
    column = as_column(y)
    if is_dask(column.values):
        raise TypeError("path needs the signal in memory: pass y.compute(), or use detect")
    warn_if_unordered([column], 2)
    source = as_source(column, weights, job.threads)
    sweep = Sweep(source, plan, job)
    results = sweep.explore() if given is None else sweep.fit(given, share=0.99)
    job.report(1.0)
    return Path(
        tuple(reported(result, plan) for result in results),
        tuple(map(float, sweep.problem.noise)),
        functools.partial(_default, source, default) if default.decides else None,
    )
