"""What a monitor learns from the default's reading of its latest values."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._input.adapters import Column
from .._input.axis import Axis, GivenAxis
from .._input.options import Plan
from .._input.spans import Span
from .._noise.series import gains
from .._noise.spikes import CLIP
from .._results.result import Result
from .._run.generic.dispatch import run_any
from .._support.threads import Job
from ..kernels.rules.auto import price
from ..kernels.statistics.residuals import inflation
from ..kernels.statistics.whiteness import LEAST
from .state import State
from .times import elapsed

#: A change is judged on this many observed points.
RECENT = 2048
#: The history is read whole each time that it has grown by this factor, up to this far apart.
GROWTH, LONGEST = 1.25, 1 << 17
#: A unit of noise from n points is as sure as a variance from n / DOUBT, or from fewer in odd
#: noise, whose worst a young stream has yet to show. Doubt raises the threshold at most 2.3-fold.
DOUBT, DOUBT_IF_ODD, MOST_DOUBT = 3.0, 24.0, 1.5


class Change(NamedTuple):
    """One that may deserve an alarm."""

    position: int
    before: float  #: the level
    jump: float
    error: float  #: of the jump
    clear: bool  #: it is as rare in noise as the monitor asks
    time: int | None = None  #: as bits, if it is no longer remembered


def threshold_for(run_length: float) -> float:
    """On twice the log-likelihood ratio. The line is fitted to simulations of Gaussian noise."""
    return 2.3 * math.log(run_length) - 2.0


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


def _read(state: State, plan: Plan, start: int, whole: bool) -> Result | None:
    """A whole reading finds the seasons, if two cycles have passed. Another is given none."""
    axis, tick = _clock(state, plan, start)
    if not whole:
        (values, weights), plan = state.net(start), dataclasses.replace(plan, period=False)
        weighted = state.watch["counts"] and len(state.profiles)
        return run_any(
            Column(values, time=axis), weights if weighted else None, plan, Job(threads=1)
        )
    plan, values = _in_ticks(plan, tick, state.size // 3), state.since(start)
    period = plan.period if isinstance(plan.period, float) else 0.0
    if len(values) < 2 * period or (axis and axis.span + 1 < 2 * period):
        return None
    result = run_any(Column(values, time=axis), None, plan, Job(threads=1))
    found = result._allowance
    if axis:  # unless a period has turned out to count rows
        tick *= axis.tick * bool(found.spans)
    state.set_seasons(found.seasons[-1] if found.seasons else (), start, tick)
    return result


def _take_noise(state: State, result: Result, evidence: float) -> float:
    """Set the watch's threshold, clipping and drift. Returns that threshold in units of noise."""
    watch, found, part = state.watch, result._allowance, result._parts[0]
    n, counts = int(result._table["stop"][-1]), result.model == "poisson"
    unit = result.penalty / price(n, 1)
    if counts:
        unit = (
            result.penalty
            / (price(n, result.n_changes) + 1)
            * (1 + part.constant * result.means[-1])
        )
        sigma = math.sqrt(unit / inflation(result.correlation))
    else:
        sigma = max(result.sigma, 1e-15 * abs(result.means[-1]), 1e-140)
        unit = max(unit, sigma**2 * inflation(result.correlation))
    odd = found.irregular or found.uneven or found.hold > 1 or len(result.outliers) > 1 + n / 1000
    state.note(regular=not (odd or result.drift), sigma=float(sigma), unit=float(unit))
    # Student's t is as rare there.
    freedom = max(n - 3 * result.n_changes, LEAST) / (
        DOUBT if state.notes.regular else DOUBT_IF_ODD
    )
    doubt = min(evidence / freedom, MOST_DOUBT)
    needed = evidence * math.expm1(doubt) / doubt
    watch["threshold"] = unit * needed
    watch["reach"] = CLIP * max(sigma, math.sqrt(unit) / 3)
    # The gain of the steady Kalman filter, and the slope of the latest drift.
    rate, ends = found.rate, np.array([max(result.n - RECENT // 8, 0), result.n - 1])
    watch["pull"] = (math.sqrt(rate * rate + 4 * rate) - rate) / 2
    watch["slope"] = np.diff(found.drift_at(ends)).item() / max(np.ptp(ends), 1)
    return needed


def _changes(result: Result, start: int, evidence: float) -> list[Change]:
    """Those of a reading that began at this position."""
    part, changes = result._parts[0], result.changepoints
    own = part.columns["gain"][:-1] if "gain" in part.columns else gains(result._table)
    units = own / max(result.penalty, 1e-300) * price(int(result._table["stop"][-1]), 1)
    rows, drift = np.arange(len(changes)), result._allowance.drift_at(changes)
    before, after = (part._on(result.means[side], drift) for side in (rows, rows + 1))
    errors = np.abs(after - before) / np.sqrt(np.maximum(units, 1))
    columns = changes + start, before, after - before, errors, units >= evidence
    return [Change(*row) for row in zip(*(own.tolist() for own in columns), strict=True)]


def learn(state: State, plan: Plan, evidence: float, whole: bool) -> list[Change]:
    """Bring the watch up to date, and return the default's changes."""
    n, start, watch = state.n, state.oldest(state.size), state.watch
    seen = start + np.flatnonzero(~np.isnan(state.since(start)))
    start, observed = start if whole or len(seen) <= RECENT else int(seen[-RECENT]), len(seen)
    if observed < LEAST or (result := _read(state, plan, start, whole)) is None:
        state.note(review=n + max(LEAST - observed, (n - int(seen[0])) // 16, 1), regular=False)
        watch["threshold"] = np.inf
        return []
    if whole:
        exact = all(own.period == round(own.period) and not watch["tick"] for own in state.seasons)
        pause = min((n - state.notes.first) * (GROWTH - 1), LONGEST if exact else state.size)
        state.note(review=n + int(pause), reviewed=n)
    needed = _take_noise(state, result, evidence)
    watch["least_loudness"] = watch["loudness"] / 3
    return _changes(result, start, needed)
