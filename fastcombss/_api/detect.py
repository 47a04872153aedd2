"""``detect``: the user's object -> checked arrays -> penalty -> kernels -> result."""

from typing import Any

from .._input.options import Method, ModelName, Period, RuleName, make_plan
from .._input.original import OriginalOptions
from .._results.build import warn_about
from .._results.result import Result
from .._run.dispatch import run_any
from .._support.threads import Job, Progress


def detect(
    y: Any,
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
) -> Result:
    """Find where a signal changes: in its mean, or in its slope, variance or rate.

    This minimises the residual sum of squares (RSS), or for a variance or a rate
    -2 ln likelihood, plus a penalty for each change.
    By default it first allows for what it finds of spikes, a season, drift and uneven noise.
    Give at most one of `n_changes`, `penalty` and `rule`.

    Parameters
    ----------
    y : array_like
        Real numbers, of shape (n,) or (n, 1): a list, a NumPy or Dask array, or a pandas,
        polars, pyarrow or xarray column. Missing values are left out. It is never changed.
        Shape (n, d), or a data frame, holds channels whose changes are shared.
    time : array_like or str, optional
        The time of each point, in order, as dates or numbers; or the name of that column of a
        frame. Seasons, drift and slopes then happen in time, and it labels the results. By default
        it is an index of dates, or of uneven numbers that have a name or are floating-point.
    model : {"mean", "linear", "slope", "normal", "poisson"}
        What a segment is: a level, a line, a line that meets its neighbours, a mean with a
        variance, or a rate of counts.
    n_changes : int, optional
        The number of changes, if it is known.
    penalty : float, optional
        The price of one change in units of that cost, as in ruptures.
    rule : {"auto", "bic", "discrepancy", "confidence"}, optional
        How to choose the penalty. "auto", the default, fits it to the noise.
    method : {"combss", "exact", "original"}
        The fast and near-optimal default, the optimum, or the algorithm as published.
    min_size : int
        The fewest observed points in a segment.
    weights : array_like, optional
        One for each point, or for each value of channels. A point counts as the mean of so many
        readings, or for "normal" as so many copies. 0 leaves it out.
    robust : bool, optional
        Whether to allow for spikes, ramps, and uneven, irregular or repeated noise. For this and
        the next two, True always looks and False never does. None looks if the plain fit is
        doubtful, but means False with `n_changes`, `penalty`, another rule or "original".
    period : bool, float, str or timedelta, optional
        Whether to allow for a season, or its period: in points, whole or not; in the unit of
        times that are numbers; or with dates as a span such as "1D" or "1month".
    drift : bool, optional
        Whether to allow for a level or a rate that slopes or wanders between its changes.
    levels : bool or int, optional
        Whether the mean keeps to a few levels that recur, or their number. True counts them, and
        None uses them if they are plain to see. See `Result.to_frame` for their tables.
    known : position, label, list or mask, optional
        Changes that are there whatever the data say. Others are still sought. An integer is a
        position, unless only a label can be meant. A label between two rows means the next row.
    where : list or mask, optional
        The only other places at which a change may lie, given in the same way.
    covariates : array_like or data frame, optional
        A column for each. Their effect is fitted with the segments, and is part of the baseline.
        Text and categories are factors. For counts it acts on the logarithm of the rate.
    wrap : float, optional
        The values are angles or times of day, and this is a whole turn, such as 360.
    min_jump : float or str, optional
        Report no smaller change: in the units of `y`, or as "5%" of the level before. For lines
        it is how far they part, and for channels the largest.
    min_probability : float, optional
        Report the changes that are at least this probable; 0.5 by default. Lower it for more
        changes, and raise it for fewer. Not with `n_changes`, `penalty` or another rule.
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
    result = run_any(y, weights, plan, job, time)
    warn_about([result], plan)
    job.report(1.0)
    return result
