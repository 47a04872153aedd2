"""Where a season holds: it may pause, and steps at nearly even times are no season at all."""

from collections.abc import Sequence

import numpy as np

from ...kernels.machine.arrays import Floats, Ints
from ..series import Series, least_spread, moves_in, quantile, running_median
from ..spikes import MAD
from .calendar import Calendar
from .fold import Season, season_at
from .periodogram import LEAST_CYCLES
from .periods import is_steps
from .profile import folded

#: A pause must gain this much log-likelihood, and this share of what a usual cycle does.
PAUSE, CYCLE_SHARE = 12.0, 0.25
#: It is steps if, for each of its cycles, so many jumps of half its range outlast it.
JUMPS_LEFT = 0.75
#: In a shorter cycle, a jump cannot be told from the season's own moves.
SHORTEST = 20


def _evidence(values: Floats, season: Floats, lag: int) -> Floats:
    """For each move over this lag, how much likelier it is with half the season than with none."""
    moves, expected = values[lag:] - values[:-lag], season[lag:] - season[:-lag]
    width = 2 * MAD * quantile(np.abs(moves - expected), 0.4) + 0.02 * expected.std() + 1e-150
    without, halved = moves / width, (moves - expected / 2) / width
    return np.log((1 + without * without) / (1 + halved * halved))  # type: ignore[no-any-return]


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


def _edge(before: Floats, after: Floats, near: int, reach: int, lag: int) -> int:
    """Where, near a place, the first of two series should give way to the second to be flattest."""
    low, high = max(near - reach, 0), min(near + reach, len(before))
    costs = []
    for values in (before[low:high], after[low:high][::-1]):
        centred, counts = values - values[0], np.arange(1, len(values) + 1)
        costs.append(np.append(0, np.cumsum(centred**2) - np.cumsum(centred) ** 2 / counts))
    total = costs[0] + costs[1][::-1]
    first = max(near - lag - low, 0)
    return low + first + int(total[first : near + lag - low + 1].argmin())


def _pauses(values: Floats, season: Floats, cycle: float) -> Ints:
    """The start and the stop of each, as numbers among the points."""
    n, lag = len(values), max(round(cycle / 6), 1)
    evidence = _evidence(values, season, lag)
    needed = max(PAUSE, CYCLE_SHARE * cycle * float(evidence.mean()))
    # Moves overlap, and noise that is slower than the points makes them alike.
    falls = _falls(np.append(0, np.cumsum(evidence)), needed * max(lag / 16, 1))
    rest, reach, edges = values - season, int(cycle) + 2, []
    for first, last in falls:
        span = min(reach, last - first + lag)
        start = 0 if first < cycle / 2 else _edge(rest, values, first, span, 3 * lag)
        stop = n if last + lag > n - cycle / 2 else _edge(values, rest, last + lag, span, 3 * lag)
        if stop > (start := max(start, edges[-1][1] if edges else 0)):
            edges.append((start, stop))
    return np.array(edges, np.int64).reshape(-1, 2)


def _leaves_jumps(rest: Floats, season: Floats, cycle: float) -> bool:
    """Whether the jumps that made it are still there, as they come a little early or late."""
    if cycle < SHORTEST:
        return False
    level, noise = running_median(rest, 1), quantile(np.abs(moves_in(rest)), 0.5)
    large = np.abs(level[3:] - level[:-3]) > max(np.ptp(season) / 2, 5 * noise)
    return bool(np.count_nonzero(large[1:] > large[:-1]) > JUMPS_LEFT * len(rest) / cycle)


def _held(series: Series, season: Season, calendar: Calendar, given: bool) -> Season | None:
    """The season with its pauses, and fitted without them; or None if it is none."""
    times, n, own = series.positions, len(series.values), season.at(series.positions)
    cycle = season.period / (
        quantile(1.0 * moves_in(times), 0.5) or (times[-1] - times[0]) / n or 1.0
    )
    if not 2 <= cycle <= n / 2 or np.ptp(own) <= least_spread(series):
        return season
    if len(pauses := _pauses(series.values, own, cycle)):
        holds = np.searchsorted(pauses.ravel(), np.arange(n), side="right") % 2 == 0
        if np.count_nonzero(holds) < (2 if given else LEAST_CYCLES) * cycle:
            return season._replace(pauses=times[pauses - [0, 1]]) if given else None
        fold = folded(series.take(holds), season.period, calendar)
        if not (given or season.period in calendar.periods) and is_steps(series.take(holds), fold):
            return None
        if len(pauses := _pauses(series.values, fold.season.at(times), cycle)):
            season = fold.season._replace(pauses=times[pauses - [0, 1]])
        own, n = season.at(times), np.count_nonzero(holds)
    return (
        None
        if not given and _leaves_jumps(series.values - own, own, cycle * len(own) / n)
        else season
    )


def where_they_hold(
    series: Series, seasons: Sequence[Season], calendar: Calendar, given: bool
) -> tuple[Season, ...]:
    """Each with its pauses. Unless the caller has ``given`` them, those that are steps are dropped."""
    kept = list[Season]()
    for k, season in enumerate(seasons):
        alone = series.less(season_at([*kept, *seasons[k + 1 :]], series.positions))
        kept += filter(None, [_held(alone, season, calendar, given)])
    return tuple(kept)
