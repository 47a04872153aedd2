"""A monitor's seasons: when it is worth looking for them, and their profiles."""

import dataclasses
import math

import numpy as np

from .._input.adapters import Column
from .._input.axis import Axis, GivenAxis
from .._input.options import Plan
from .._input.source import as_source
from .._input.spans import Span
from .._models.poisson import Poisson
from .._noise.seasons.calendar import NO_CALENDAR
from .._noise.seasons.fold import Season
from .._noise.seasons.periodogram import LEAST_CYCLES
from .._noise.seasons.periods import find_seasons, fit_seasons, found_again
from .._noise.seasons.profile import winsorised
from .._noise.series import Series
from .._run.timetable import timetable_of
from ..kernels.machine.arrays import Floats, Table
from .history import History
from .state import State
from .times import elapsed

#: Seasons are sought if the values echo by this share, and by CHANCE / sqrt(n) more.
ECHO, CHANCE = 0.25, 3.0
#: With more changes than this, their segments may have followed a season.
FEW_CHANGES = 5
#: After so many cycles, a whole period is not sharpened again.
SETTLED = 30


def _clock(state: State, plan: Plan, start: int) -> tuple[Axis | None, float]:
    """The times in ticks unless they are even, and a tick. That is 0 if the times tell nothing."""
    if not state.notes.clock:
        return None, 0.0
    bits = state.since(start, state.past_times)
    repeat = 3 * np.count_nonzero(bits[1:] == bits[:-1]) > len(bits)
    axis = GivenAxis(elapsed(bits, bits[0], state.notes.clock))
    if not axis.rises or (repeat and not isinstance(plan.period, Span)):
        return None, 0.0
    return None if axis.clock is None else GivenAxis(axis.clock), axis.tick


def _in_ticks(plan: Plan, tick: float, most: int) -> Plan:
    """The same with a number for a span of time. Without a tick, it is beyond reach."""
    if not isinstance(plan.period, Span):
        return plan
    ticks = plan.period.ticks(tick / 1e9) if tick else math.inf
    if tick and not 2 <= ticks <= most:
        raise ValueError(
            f"period is {ticks:g} points at the spacing of these times, but must be from 2 to "
            f"{most:,}: give another"
        )
    return dataclasses.replace(plan, period=float(ticks), timed=True)


def _echo(values: Floats) -> float:
    """The share of their wobble that comes again after some lag (de Cheveigné and Kawahara, 2002).

    The mean square of the differences at a lag is compared with its mean over the shorter lags.
    """
    n, values = len(values), winsorised(values - values.mean())
    values /= np.abs(values).max() + 1e-300
    lags, squares = np.arange(1, n // LEAST_CYCLES + 1), (values * values).cumsum()
    parts = np.fft.rfft(values, size := 1 << (n + len(lags)).bit_length())
    products = np.fft.irfft(parts.real**2 + parts.imag**2, size)[lags]
    moves = (squares[-1 - lags] + squares[-1] - squares[lags - 1] - 2 * products) / (
        n - lags
    ) + 1e-9
    return 1 - float((moves * lags / moves.cumsum()).min())


def _is_worth_a_search(state: State, plan: Plan, rest: Floats) -> bool:
    """Whether the history has doubled since the last one, and what is left of it echoes."""
    searched, first = state.notes.searched, state.notes.first
    if state.n - searched < min(searched - first, state.size // 2):
        return False
    return plan.period is True or _echo(rest) > ECHO + CHANCE / math.sqrt(len(rest))


def _given(
    state: State, plan: Plan, axis: Axis | None, series: Series
) -> tuple[list[float], Table | None] | None:
    """The period in ticks, and the clock if it counts time; or None before two cycles."""
    values, period = state.since(state.oldest(state.size)), plan.period
    assert isinstance(period, float)
    if len(values) < 2 * period or (axis and axis.span + 1 < 2 * period):
        return None
    table = timetable_of(as_source(Column(values, time=axis), None, 1), plan, lambda: series)
    return list(table.periods or ()), table.clock


def _fitted(
    series: Series, periods: list[float] | None, is_sure: bool, counts: bool
) -> tuple[Season, ...]:
    """The seasons at or near some periods, or else those that are found."""
    even = Poisson.evened(series) if counts else series
    if periods is None:
        found = find_seasons(even, NO_CALENDAR)
    elif is_sure or all(own == round(own) < len(even.values) / SETTLED for own in periods):
        found = fit_seasons(even, periods)
    else:
        found = found_again(even, periods, NO_CALENDAR)
    return Poisson.seasons(series, [own.period for own in found], NO_CALENDAR) if counts else found


def _refit(state: State, plan: Plan, series: Series, seeks: bool) -> bool | None:
    """Set the seasons from a series at its positions among those that are remembered."""
    start, periods = state.oldest(state.size), [own.period for own in state.seasons]
    axis, tick = _clock(state, plan, start)
    clock, is_given = axis.clock if axis else None, not isinstance(plan.period, bool | None)
    if is_given:
        if not (given := _given(state, _in_ticks(plan, tick, state.size // 3), axis, series)):
            return None
        periods, clock = given
    if axis:  # unless a period has turned out to count rows
        tick *= axis.tick * (clock is not None)
    if not is_given and tick and state.watch["tick"]:
        periods = [own * (state.watch["tick"] / tick) for own in periods]
    found = _fitted(series.on(clock), None if seeks else periods, is_given, state.watch["counts"])
    state.set_seasons(found, start, tick)
    return bool(found or periods)


def learn_seasons(state: State, plan: Plan, history: History) -> bool | None:
    """Say whether they have changed; or None until two cycles of a given period have passed."""
    if plan.period is False:
        return False
    steps, is_free = history.fitted(history.values, history.edges)[0], plan.period in (None, True)
    are_few, has_seasons = len(history.edges) <= FEW_CHANGES + 2, len(state.profiles) > 0
    if seeks := is_free and _is_worth_a_search(state, plan, history.values - steps * are_few):
        state.note(searched=state.n)
    elif is_free and not has_seasons:
        return False
    series = Series(history.recorded, None, history.places - state.oldest(state.size))
    if has_seasons and not history.counts and (are_few or not seeks):
        series = series.less(steps)
    return _refit(state, plan, series, seeks)
