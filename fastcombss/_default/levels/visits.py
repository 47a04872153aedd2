"""From each point's chance of each level to the changes, and their odds."""

import numpy as np

from ..._noise.odds import LEAST_ODDS, LEFT_OUT, MOST_ODDS, probabilities
from ..._noise.series import by_point, lengths, runs
from ...kernels.machine.arrays import Floats, Ints, Table
from ..chain import Chain, Posterior
from ..rounds import Rated

#: A visit is brief if it lasts under this share of the mean, or at most FLICKER points.
BRIEF_SHARE, FLICKER = 0.2, 2
#: A visit that the likeliest path does not make is considered from this chance up.
LEAST_CHANCE = float(probabilities(np.array(LEAST_ODDS)))


def visits_in(path: Ints) -> tuple[Ints, Ints]:
    """The stop and the level of each."""
    stops = np.append(np.flatnonzero(path[1:] != path[:-1]) + 1, len(path))
    return stops, path[stops - 1]


def _without(stops: Ints, levels: Ints, dropped: Table) -> tuple[Ints, Ints]:
    """The visits on both sides of those that are dropped meet halfway."""
    kept = np.flatnonzero(~dropped)
    if len(kept) in (0, len(stops)):
        return stops, levels
    ends = np.append((stops[kept[:-1]] + stops[kept[1:] - 1] + 1) // 2, stops[-1])
    lasts = np.append(levels[kept[1:]] != levels[kept[:-1]], True)
    return ends[lasts], levels[kept][lasts]


def _log_odds(chances: Floats) -> Floats:
    chances = np.clip(chances, 1e-9, 1 - 1e-9)
    return np.minimum(np.log(chances / (1 - chances)), MOST_ODDS)


def _sureness(found: Posterior, stops: Ints, levels: Ints) -> tuple[Floats, Floats]:
    """For each visit, the log odds that it reaches its side of the change before and after it."""
    below, starts = np.cumsum(found.chances, axis=1), stops - lengths(stops)
    lowest, highest = np.minimum.reduceat(below, starts), np.maximum.reduceat(below, starts)
    rows, cut, up = (
        np.arange(len(stops) - 1),
        (levels[1:] + levels[:-1] - 1) // 2,
        levels[1:] > levels[:-1],
    )
    entered = np.where(up, 1 - lowest[rows + 1, cut], highest[rows + 1, cut])
    left = np.where(up, highest[rows, cut], 1 - lowest[rows, cut])
    return _log_odds(np.append(1.0, entered)), _log_odds(np.append(left, 1.0))


def _brevity(sizes: Ints, dwells: Floats, odds: Floats) -> tuple[Table, float]:
    """Flag the brief visits, and say by how much their log odds should fall.

    A chain expects many. Machines and schedules have few, and then noise would pass for them.
    """
    longest = np.maximum(np.floor(BRIEF_SHARE * dwells), FLICKER)
    brief, expected, fall = sizes <= longest, float(np.sum(1 - (1 - 1 / dwells) ** longest)), 0.0
    for _ in range(8):
        fall = max(
            np.log(2 / 3 * (expected + 0.3) / (probabilities(odds[brief] - fall).sum() + 0.2)), 0.0
        )
    return brief, fall


def _passed_over(found: Posterior, path: Ints, stops: Ints) -> tuple[Ints, Ints, Floats]:
    """The start, the stop and the log odds of each visit that is less likely than not."""
    doubts = 1 - np.take_along_axis(found.chances, path[:, None], 1)[:, 0]
    starts, ends = runs(doubts > LEAST_CHANCE)
    rows = np.searchsorted(stops, starts, side="right")
    inner = (starts > (stops - lengths(stops))[rows]) & (ends < stops[rows])
    starts, ends = starts[inner], ends[inner]
    if not len(starts):
        return starts, ends, np.empty(0)
    peaks = np.maximum.reduceat(doubts, np.stack([starts, ends], 1).ravel())[::2]
    # Each is as long as its chance is over half of the highest.
    sizes, offsets = ends - starts, np.cumsum(ends - starts) - (ends - starts)
    places = np.repeat(starts - offsets, sizes) + np.arange(sizes.sum())
    high = doubts[places] > np.repeat(peaks / 2, sizes)
    firsts = np.minimum.reduceat(np.where(high, places, len(path)), offsets)
    return (
        firsts,
        np.maximum.reduceat(places * high, offsets) + 1,
        np.minimum(_log_odds(peaks), LEFT_OUT),
    )


def rated_changes(chain: Chain, found: Posterior, min_size: int) -> tuple[Rated, Table]:
    """The changes, and a flag for each point that is a spike or belongs to too brief a visit."""
    likeliest = found.path
    stops, levels = visits_in(likeliest)
    if chain.rise:  # a smeared edge passes through the levels between its ends
        ways = np.sign(np.diff(levels))
        passing = np.concatenate([[False], ways[1:] == ways[:-1], [False]])[: len(stops)]
        stops, levels = _without(stops, levels, passing & (lengths(stops) <= chain.rise))
    smeared = by_point(levels, stops) != likeliest
    stops, levels = _without(stops, levels, lengths(stops) < min_size)
    path, sizes = by_point(levels, stops), lengths(stops)
    entered, left = _sureness(found, stops, levels)
    brief, fall = _brevity(sizes, chain.dwells[levels], np.minimum(entered, left))
    # Only a visit that leads back can go as a whole.
    brief[1:-1] &= levels[2:] == levels[:-2]
    entered, left = (np.maximum(own, 0.0) - fall * brief for own in (entered, left))
    none = stops[:0], stops[:0], left[:0]
    starts, ends, odds = _passed_over(found, path, stops) if min_size == 1 else none
    places = np.concatenate([stops[:-1], starts, ends])
    odds = np.concatenate([np.minimum(left[:-1], entered[1:]), odds - fall, odds - fall])
    order = np.argsort(places)
    outliers = (found.spikes > 0.5) & (not chain.rise) | (path != likeliest) & ~smeared
    return Rated(places[order], odds[order], 0 * odds), outliers
