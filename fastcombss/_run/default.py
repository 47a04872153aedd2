"""The default: keep the plain fit where it is plainly right, and otherwise look further."""

from collections.abc import Callable

import numpy as np

from .._default.long.joining import may_drift_slowly
from .._input.adapters import is_dask
from .._input.options import Plan
from .._input.source import Source
from .._input.spans import DAY, MONTH, YEAR
from .._noise.series import moves_in
from .._results.build import result_of_finding
from .._results.result import Result
from .._support.threads import Job
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.residuals import count_weaker, residual_noise
from ..kernels.statistics.whiteness import LOOK, has_odd_segments, has_spikes
from .survey import CORRELATED, EXCERPT, Survey

#: The residuals of a long signal are odd beyond this unevenness.
UNEVEN = 1.5
#: Dated changes may be a season if there are this many.
RECURRING = 6
#: A change is marginal if it gains under this many penalties.
MARGINAL = 2.5
#: Gives the plain result, and whether the default should doubt it.
Plain = Callable[[], tuple[Result, bool]]


def follows_calendar(source: Source, changes: Ints, means: Floats) -> bool:
    """Whether a dated signal makes most of its changes again a day, week, month or year later."""
    if len(changes) < RECURRING or not (axis := source.axis) or not axis.is_dated:
        return False
    times, rises = axis.since(changes[:1000]), np.diff(means[:1001]) > 0
    for period in (DAY, 7 * DAY, MONTH, YEAR):
        reach = min(period / 8, float(np.median(moves_in(times))) / 4) + axis.mean_gap
        later = np.minimum(np.searchsorted(times, times + period - reach), len(times) - 1)
        echoed = (np.abs(times[later] - times - period) <= reach) & (rises[later] == rises)
        if period > reach and echoed.mean() > 0.5:
            return True
    return False


def recurs(result: Result) -> bool:
    """Whether its changes may be a season."""
    return follows_calendar(result._source, result.changepoints, result.means)


def _shows_trouble(result: Result, plan: Plan) -> bool:
    """Whether the segments of a long signal show what an excerpt may have missed."""
    if plan.drift is not False and may_drift_slowly(result._table, result.penalty):
        return True
    unevenness = residual_noise(result._table, int(result._table["stop"][-1]))[2]
    odd = plan.robust is not False and (
        has_odd_segments(result._table, True) or unevenness > UNEVEN
    )
    return odd or result.correlation > CORRELATED


def _hides_a_walk(result: Result, survey: Survey) -> bool:
    """Whether many changes barely pay, as those cut into a walk do, and an excerpt drifts."""
    marginal = count_weaker(result._table, MARGINAL * result.penalty)
    if survey.plan.drift is False or 4 * marginal <= result.n_changes:
        return False
    jumps = np.diff(result.means)
    if 3 * np.count_nonzero(jumps[1:] * jumps[:-1] < 0) < len(jumps):  # a slope, which has a hint
        return False
    return bool(survey.learn(_busiest(result)).search.rate)


def _busiest(result: Result) -> int | None:
    """The middle of the stretch with the most changes, which is where to take an excerpt."""
    if not result.n_changes:
        return None
    return int(np.argmax(np.bincount(result.changepoints // EXCERPT))) * EXCERPT + EXCERPT // 2


def _plain_fit(survey: Survey, plain: Plain) -> tuple[Result | None, bool]:
    """The plain result, unless a glance shows that it would be in vain; and whether it stands."""
    source, plan = survey.source, survey.plan
    is_short = source.n_observed <= LOOK and not is_dask(source.values)
    if plan.insists or (has_spikes(source.signal(1, survey.job)) if is_short else survey.glance()):
        return None, False
    result, doubtful = plain()
    if not is_short:
        doubtful = _shows_trouble(result, plan) or _hides_a_walk(result, survey)
    return result, not (doubtful or recurs(result))


def decide(source: Source, plan: Plan, job: Job, plain: Plain) -> Result:
    """The default's result. ``plain`` gives the plain fit, and whether to doubt a short one."""
    result, stands = _plain_fit(survey := Survey(source, plan, job), plain)
    if result and stands:
        return result
    lesson = None if survey.is_short else survey.learn(_busiest(result) if result else None)
    return result_of_finding(source, plan, survey.find(lesson))
