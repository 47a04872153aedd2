"""``detect_groups``: one plan for each group of a long table."""

from collections.abc import Hashable, Sequence
from typing import Any

from .._input.frames import as_grouped
from .._input.options import Method, ModelName, Period, RuleName, make_plan
from .._input.original import OriginalOptions
from .._results.build import warn_about
from .._results.groups import Groups, warn_of
from .._run.batch import solve_groups
from .._support.threads import Job, Progress


def detect_groups(
    frame: Any,
    value: Hashable | list[Any],
    *,
    by: Hashable | Sequence[Hashable],
    time: Hashable | None = None,
    model: ModelName = "mean",
    n_changes: int | None = None,
    penalty: float | None = None,
    rule: RuleName | None = None,
    method: Method = "combss",
    min_size: int = 1,
    weights: Hashable | None = None,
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
) -> Groups:
    """Run `detect` on each group of a long table, in parallel.

    Parameters
    ----------
    frame : pandas, polars or Dask DataFrame
        It is never changed. The levels of its index count as columns. Of a Dask frame, the index
        and the named columns are computed once and fitted in this process, whose memory must
        hold them.
    value : str or list
        The column of the signal, or a list of channels.
    by : str or list
        The column whose values name the groups. With a list, each key is a tuple.
        Rows whose key is missing are the group None.
    time : str, optional
        The column by which each group is sorted and labelled: dates, ISO text, numbers or
        ordered categories. Dates and uneven numbers are also the `time` of `detect`. Without it,
        rows keep their order.
    weights : str, optional
        The column of weights.
    known, where : optional
        Positions or labels, as in `detect`, of which each group takes those that it has. Or the
        name of a column, which marks a row by anything but 0, false or nothing.
    covariates : str or list, optional
        Their columns. Each group has its own coefficients.
    model, n_changes, penalty, rule, method, min_size, sigma, alpha, options, progress
        As in `detect`. A rule is applied to each group on its own.
    robust, period, drift, levels, wrap, min_jump, min_probability
        Likewise.

    Returns
    -------
    Groups
        A mapping from key to `Result`, in the order of the keys. A group that cannot be fitted
        gets a warning, and its reason is in ``failures``.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"day": [4, 3, 2, 1], "host": "a", "load": [5, 5, 1, 1]})
    >>> fc.detect_groups(frame, "load", by="host", time="day")
    1 change in 1 of 1 group by host
    host  position  label  mean_before  mean_after  jump
       a         2      3            1           5     4
    """
    plan = make_plan(locals())
    job = Job(progress)
    grouped = as_grouped(frame, value, by, time, weights, plan.knowledge)
    groups = solve_groups(grouped, plan, job)
    index = grouped.signals.labels
    ordered = time is not None or index is None or (index.dtype.kind in "iu" and index.name is None)
    warn_about(list(groups.values()), plan, ordered=ordered)
    warn_of(groups.failures, "group")
    job.report(1.0)
    return groups
