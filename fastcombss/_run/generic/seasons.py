"""Seasons, under the models that do not get them by reading each channel alone."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from ..._default.long.windows import Window
from ..._input.options import Plan
from ..._models.channel import Channel
from ..._models.family import Family
from ..._models.mean import Mean
from ..._noise.seasons.fold import GROUPS, Season
from ..._noise.seasons.periods import find_seasons
from ..._noise.series import Series
from ..._panel.settle import Settled
from ..._support.threads import Job
from ..stretches import Cut, on_windows
from ..survey import CYCLES, EXCERPT, WINDOW, Survey
from ..timetable import Timetable

#: Segments may have followed a season if they are this many, and on average at most this long.
MANY_CHANGES, LONGEST_MEAN = 8, 256


def _profiled(
    family: Family, table: Timetable, fit: Callable[[Window], Series], job: Job
) -> Channel:
    """Each window of the signal has its own profiles, of what ``fit`` makes of its values."""
    source, periods, n = family.source, table.periods or (), len(family.values)

    def profiles(window: Window) -> tuple[Season, ...]:
        return (
            family.seasons(fit(window), periods, table.calendar) if len(window.places) > 2 else ()
        )

    size = max(WINDOW, int(CYCLES * table.in_points(max(periods))))
    cuts = [Cut(k, min(k + size, n), max(k + size - n, 0)) for k in range(0, n, size)]
    seasons = tuple(on_windows(source, table.clock, cuts, profiles, job))
    allowance = dataclasses.replace(
        family.channel.allowance, periods=periods, seasons=seasons, window=size
    )
    return family.channel._replace(allowance=table.described(allowance))


def _timetable(family: Family, plan: Plan, job: Job) -> Timetable:
    """With the periods that were given, or those of an excerpt."""
    survey = Survey(family.source, plan, job)
    if (table := survey.timetable).periods is not None:
        return table

    def find(window: Window) -> tuple[Season, ...]:
        return find_seasons(family.evened(window.series), table.calendar)

    found = on_windows(family.source, table.clock, [survey.around(None, EXCERPT)], find, job)[0]
    return table._replace(periods=tuple(season.period for season in found))


def _timetables(state: Settled, plan: Plan) -> dict[int, Timetable]:
    """Those of the channels that have periods, by number."""
    panel = state.panel
    crowded = state.fit.n_changes >= max(MANY_CHANGES, panel.n / LONGEST_MEAN)
    tables = {
        k: _timetable(family, plan, panel.setting.job)
        for k, (family, echoes) in enumerate(zip(panel.families, state.echoes, strict=True))
        if family.source.n_observed and (plan.period or crowded or echoes)
    }
    return {k: table for k, table in tables.items() if table.periods}


def _without_segments(state: Settled, k: int, window: Window) -> Series:
    """The values of channel k, as if all its segments were alike."""
    family, rows = state.panel.families[k], np.searchsorted(state.fit.edges, window.places, "right")
    levels = family.expected(
        state.residuals.parameters[k], rows - 1, family.times.at(window.places)
    )
    if not family.multiplies:
        return window.series.less(levels)
    shares = np.maximum(levels / (levels.mean() or 1.0), 1e-3)
    series = window.series
    return series._replace(values=series.values / shares, weights=series.roots**2 * shares)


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
    tables, channels = _timetables(state, plan), list(panel.channels)
    for k, table in tables.items():
        channels[k] = _profiled(panel.families[k], table, lambda window: window.series, job)
    if not any(channel.allowance.seasons for channel in channels):
        return state
    seasonal = state.again(channels)
    longest = max(max(channel.allowance.periods, default=0) for channel in channels)
    if seasonal.fit.n_changes and panel.n < GROUPS * longest:  # then a change bends the profile
        for k, table in tables.items():
            level = functools.partial(_without_segments, seasonal, k)
            channels[k] = _profiled(panel.families[k], table, level, job)
        seasonal = state.again(channels)
    followed = kind.slopes and not plan.period and _lines_do_better(state, seasonal)
    return state if followed else seasonal
