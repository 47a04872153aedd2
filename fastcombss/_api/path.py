"""``path``: results over a range of penalties."""

from typing import Any

import numpy as np

from .._input.adapters import as_column, is_dask
from .._input.options import Method, make_plan
from .._input.original import OriginalOptions
from .._results.path import Path
from .._run.single import load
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


def path(
    y: Any,
    penalties: Any = None,
    *,
    method: Method = "combss",
    min_size: int = 1,
    weights: Any = None,
    robust: bool = False,
    options: OriginalOptions | None = None,
    progress: Progress | None = None,
) -> Path:
    """Fit a signal at many penalties, in parallel. The default method screens it once.

    Parameters
    ----------
    y : array_like
        As in `detect`, but not a Dask array.
    penalties : array_like, optional
        The results come in this order. By default, each distinct segmentation, most changes
        first, from 100 changes fewer than the automatic rule finds to 10 to 50 more.
        For ``method="original"``, the distinct ones on a grid of 60 penalties.
    method, min_size, weights, robust, options, progress
        As in `detect`.

    Returns
    -------
    Path

    Examples
    --------
    >>> results = fc.path(fc.datasets.staircase(jump=5)[0])
    >>> results.n_changes[-3:].tolist()
    [2, 1, 0]
    """
    plan = make_plan(locals() | {"penalty": 0.0})
    given = None if penalties is None else _checked_penalties(penalties)
    job, column = Job(progress), as_column(y)
    if is_dask(column.values):
        raise TypeError("path needs the signal in memory: pass y.compute(), or use detect")
    sweep = Sweep(load(column, weights, plan, job), plan, job)
    results = sweep.explore() if given is None else sweep.fit(given, share=0.99)
    job.report(1.0)
    return Path(tuple(results), tuple(map(float, sweep.problem.noise)))
