"""Where a season holds: it may pause, shrink or grow. Steps at nearly even times are none."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...kernels.machine.arrays import Floats, Table
from ..series import (
    Series,
    as_points,
    coarser,
    dot,
    least_spread,
    moves_in,
    quantile,
    running_median,
    runs,
)
from ..spikes import MAD
from .calendar import Calendar
from .fold import Season, season_at
from .periodogram import LEAST_CYCLES
from .periods import is_steps
from .profile import folded, moving_average, tamed

#: A pause must gain this much log-likelihood, and this share of what a usual cycle does.
PAUSE, CYCLE_SHARE = 6.0, 0.25
#: One that is too brief for that lies so many usual moves from the season.
FAR = 4.0
#: It is steps if, for each of its cycles, so many jumps of half its range outlast it.
JUMPS_LEFT = 0.75
#: In a shorter cycle, a jump cannot be told from the season's own moves.
SHORTEST = 20
#: The size of a cycle is not used if it leaves so many times the usual residual.
BENT = 4.0
#: A change of size costs 2 ln(cycles) + RESIZING variances of a cycle's size, whose sd is at least
#: FINEST. The sizes must differ by LEAST_RESIZING of the largest.
RESIZING, FINEST, LEAST_RESIZING = 8.0, 0.005, 0.1


def _evidence(values: Floats, season: Floats, lag: int) -> Floats:
    """For each move over this lag, how much likelier it is with half the season than with none."""
    moves, expected = values[lag:] - values[:-lag], season[lag:] - season[:-lag]
    width = 2 * MAD * quantile(np.abs(moves - expected), 0.4) + 0.02 * expected.std() + 1e-150
    without, halved = moves / width, (moves - expected / 2) / width
    return np.log((1 + without * without) / (1 + halved * halved))


def _falls(sums: Floats, needed: float) -> list[tuple[int, int]]:
    """The stretches over which some running sums fall by so much, and nowhere recover as much."""
    found, pending = [], [(0, len(sums))]
    while pending:
        low, high = pending.pop()
        own = sums[low:high]
        depths = np.maximum.accumulate(own) - own
        if depths[last := int(depths.argmax())] < needed:
            continue
        first = int(own[: last + 1].argmax())
        if len(rises := _falls(-own[first : last + 1], needed)):
            pending += [(low, low + first + rises[0][0] + 1), (low + first + rises[0][1], high)]
        else:
            found.append((low + first, low + last))
            pending += [(low, low + first + 1), (low + last, high)]
    return sorted(found)


def _edge(before: Floats, after: Floats, low: int, high: int) -> int:
    """Where in ``low:high`` one series should give way to another, to be flattest."""
    low, costs = max(low, 0), []
    for values in (before[low:high], after[low:high][::-1]):
        centred, counts = values - values[0], np.arange(1, len(values) + 1)
        costs.append(np.append(0, np.cumsum(centred**2) - np.cumsum(centred) ** 2 / counts))
    return low + int((costs[0] + costs[1][::-1]).argmin())


def _far_runs(rest: Floats, noise: float) -> list[tuple[int, int]]:
    """Those of three points or more, on one side of a wide median."""
    misses = rest - running_median(rest, 1, 9)
    starts, stops = runs((np.abs(misses) > FAR * noise) * np.sign(misses))
    return list(zip(starts[stops - starts > 2], stops[stops - starts > 2], strict=True))


def _holds(values: Floats, season: Floats, cycle: float) -> Table:
    """Flag the points outside its pauses."""
    n, lag, rest = len(values), max(round(cycle / 6), 1), values - season
    evidence, noise = _evidence(values, season, lag), quantile(np.abs(moves_in(rest)), 0.5)
    # Moves overlap, and noise that is slower than the points makes them alike.
    needed = max(
        PAUSE * max(lag / 8, 1), CYCLE_SHARE * cycle * float(evidence.mean()) * max(lag / 16, 1)
    )
    reach, holds = int(1.5 * cycle) + 2, np.ones(n, bool)
    for first, last in _falls(np.append(0, np.cumsum(evidence)), needed):
        inner, last = min(reach, last - first + lag), last + lag
        start = 0 if first < cycle / 2 else _edge(rest, values, first - reach, first + inner)
        stop = n if last > n - cycle / 2 else _edge(values, rest, last - inner, last + reach)
        own = slice(start, max(stop, start + 1))
        if (
            start < stop
            and (stop - start) * (rest[own].var() - values[own].var()) > (2 * FAR * noise) ** 2
        ):
            holds[own] = False
    for own in itertools.starmap(slice, _far_runs(rest, noise)):  # these may be under a cycle long
        holds[own] &= (
            values[own].std() >= min(2 * noise, season[own].std() / 3)
            or np.ptp(season[own]) < 2 * FAR * noise
        )
    return holds


def _leaves_jumps(rest: Floats, season: Floats, cycle: float) -> bool:
    """Whether the jumps that made it are still there, as they come a little early or late."""
    if cycle < SHORTEST:
        return False
    level, noise = running_median(rest, 1), quantile(np.abs(moves_in(rest)), 0.5)
    large = np.abs(level[3:] - level[:-3]) > max(np.ptp(season) / 2, 5 * noise)
    return bool(np.count_nonzero(large[1:] > large[:-1]) > JUMPS_LEFT * len(rest) / cycle)


def _resized(series: Series, own: Floats, holds: Table, period: float, cycle: float) -> Floats:
    """A factor on the season at each point. It changes where the size of whole cycles does."""
    n, factors = len(own), holds * 1.0
    cycles = (np.arange(n) / cycle).astype(np.int64)
    powers = np.bincount(cycles, own * own * holds)
    whole = np.flatnonzero(powers > 0.6 * cycle * dot(own, own) / n)
    if len(whole) < 2 * LEAST_CYCLES:
        return factors
    rest = series._replace(values=series.values - own * holds)
    level = (tamed(rest.values) - moving_average(rest, period)) * holds
    products = np.bincount(cycles, level * own)[whole]
    misfits = np.bincount(cycles, level * level)[whole] - products**2 / powers[whole]
    sound = (
        misfits <= BENT * quantile(misfits, 0.7) + 1e-9 * powers[whole]
    )  # a step bends the others
    sizes, whole = (1 + products / powers[whole])[sound], whole[sound]
    error = max(quantile(np.abs(moves_in(sizes)), 0.7) / 1.466, FINEST)
    points = as_points(np.arange(1, len(whole) + 1), 1.0, sizes)
    found = coarser(points, (2 * math.log(len(whole)) + RESIZING) * error**2, 2)
    if np.ptp(means := np.maximum(found["mean"], 0.0)) < LEAST_RESIZING * means.max():
        return factors
    edges = [0]
    for stop, before, after in zip(found["stop"], means, means[1:], strict=False):
        sides = (series.values - size * own * holds for size in (before, after))
        low, high = int((whole[stop - 1] - 0.5) * cycle) - 2, int((whole[stop] + 1.5) * cycle) + 2
        edges.append(max(_edge(next(sides), next(sides), low, high), edges[-1]))
    return factors * np.repeat(means, np.diff([*edges, n]))


def _held(series: Series, season: Season, calendar: Calendar, given: bool) -> Season | None:
    """The season with its sizes, and fitted without its pauses; or None if it is none."""
    times, n, own = series.positions, len(series.values), season.at(series.positions)
    gap = quantile(1.0 * moves_in(times), 0.5) or (times[-1] - times[0]) / n or 1.0
    if not 2 <= (cycle := season.period / gap) <= n / 2 or np.ptp(own) <= least_spread(series):
        return season
    holds = _holds(series.values, own, cycle)
    if np.count_nonzero(holds) < min((2 if given else LEAST_CYCLES) * cycle, n):
        return _sized(season, times, holds * 1.0) if given else None
    if not holds.all():
        fold = folded(series.take(holds), season.period, calendar)
        if not (given or season.period in calendar.periods) and is_steps(series.take(holds), fold):
            return None
        holds = _holds(series.values, own := (season := fold.season).at(times), cycle)
    factors, share = _resized(series, own, holds, season.period, cycle), holds.mean() or 1.0
    if not given and _leaves_jumps(series.values - own * factors, own, cycle / share):
        return None
    return _sized(season, times, factors)


def _sized(season: Season, times: Table, factors: Floats) -> Season:
    firsts = np.append(0, np.flatnonzero(moves_in(factors)) + 1)
    return (
        season._replace(sizes=(times[firsts[1:]], factors[firsts]))
        if (factors != 1).any()
        else season
    )


def where_they_hold(
    series: Series, seasons: Sequence[Season], calendar: Calendar, given: bool
) -> tuple[Season, ...]:
    """Each with its sizes. Unless they were ``given``, those that are steps are dropped."""
    kept = list[Season]()
    for k, season in enumerate(seasons):
        alone = series.less(season_at([*kept, *seasons[k + 1 :]], series.positions))
        kept += filter(None, [_held(alone, season, calendar, given)])
    return tuple(kept)
