"""Seasons, under the models that do not get them by reading each channel alone."""

import dataclasses

from ..._input.options import Plan
from ..._models.channel import Channel
from ..._models.family import Family
from ..._models.mean import Mean
from ..._noise.long.windows import Window
from ..._noise.seasons.fold import Season
from ..._noise.seasons.periods import find_seasons
from ..._panel.settle import Settled
from ..._support.threads import Job
from ..stretches import Cut, on_windows
from ..survey import CYCLES, EXCERPT, WINDOW, Survey

#: Segments may have followed a season if they are this many, and on average at most this long.
MANY_CHANGES, LONGEST_MEAN = 8, 256


def _seasonal(family: Family, plan: Plan, job: Job) -> Channel:
    """The period comes from an excerpt, and each window of the signal has its own profile."""
    source, survey = family.source, Survey(family.source, plan, job)
    table, n = survey.timetable, len(source.values)
    periods, clock, calendar = table.periods, table.clock, table.calendar

    def find(window: Window) -> tuple[Season, ...]:
        return find_seasons(family.evened(window.series), calendar)

    def fit(window: Window) -> tuple[Season, ...]:
        enough = len(window.places) > 2
        return family.seasons(window.series, periods or (), calendar) if enough else ()

    if periods is None:
        found = on_windows(source, clock, [survey.around(None, EXCERPT)], find, job)[0]
        periods = tuple(season.period for season in found)
    if not periods:
        return family.channel
    size = max(WINDOW, int(CYCLES * table.in_points(max(periods))))
    cuts = [Cut(k, min(k + size, n), max(k + size - n, 0)) for k in range(0, n, size)]
    allowance = dataclasses.replace(
        family.channel.allowance,
        periods=periods,
        seasons=tuple(on_windows(source, clock, cuts, fit, job)),
        window=size,
    )
    return family.channel._replace(allowance=table.described(allowance))


def _lines_do_better(lines: Settled, seasonal: Settled) -> bool:
    """Whether they have followed the season, and either zigzag briefly or differ in each cycle."""
    longest = max(max(channel.allowance.periods, default=0) for channel in seasonal.panel.channels)
    cycles, left = lines.panel.n / longest, seasonal.fit.n_changes
    saved = (lines.fit.n_changes - left) * lines.panel.setting.kind.freedom
    zigzag = cycles < CYCLES and saved < 2.5 * cycles
    return saved > cycles / 2 and (zigzag or left > cycles / 2 + 1)


def with_seasons(state: Settled, plan: Plan) -> Settled:
    """They are sought where the residuals echo, or where the changes are many."""
    panel, (kind, job, *_) = state.panel, state.panel.setting
    if plan.period is False or kind is Mean:
        return state
    crowded = state.fit.n_changes >= max(MANY_CHANGES, panel.n / LONGEST_MEAN)
    channels = [
        _seasonal(family, plan, job)
        if family.source.n_observed and (plan.period or crowded or echoes)
        else family.channel
        for family, echoes in zip(panel.families, state.echoes, strict=True)
    ]
    if not any(channel.allowance.seasons for channel in channels):
        return state
    seasonal = state.again(channels)
    followed = kind.slopes and not plan.period and _lines_do_better(state, seasonal)
    return state if followed else seasonal
