"""The changes that the network finds, held to ``min_size`` and kept out of constant stretches."""

from typing import NamedTuple

import numpy as np

from .._noise.drift import JUMP_ENTRY, Fitter, wanders
from .._noise.odds import LEAST_ODDS, spaced
from .._noise.series import Series, by_point, coarser, lengths, pooled
from ..kernels.learned.views import STEPS
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.auto import price
from . import rounds
from .modes import offsets_of
from .reading import Search
from .rounds import Rated
from .scene import Scene, scene_of

#: Brief excursions are taken out at most this often, as each time can uncover smaller ones.
MOST_PASSES = 3
#: If wide means vary under STILL times as much as in white noise, the network is shown a signal
#: with no gap longer than this share of it. The simulator has few that are.
STILL, LONGEST_GAP = 3.0, 0.05


class Changes(NamedTuple):
    """The candidates in a scene from which too brief excursions have been taken out."""

    scene: Scene
    rated: Rated
    brief: Table | None  #: flags their points


def _off_plateaus(rated: Rated, values: Floats) -> Rated:
    """Move each change between equal values to the nearer end of their run."""
    places = rated.places
    if not np.count_nonzero(values[places] == values[places - 1]):
        return rated
    moves = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    places = moves[np.searchsorted((moves[1:] + moves[:-1]) / 2, places)]
    rated = rounds.distinct(rated._replace(places=places))
    return rated.take((rated.places > 0) & (rated.places < len(values)))


def _close_gaps(scene: Scene) -> Ints:
    """Unless the signal wanders, its level is no likelier to move in a long gap than a short.

    Returns the points after the long gaps that stay open.
    """
    times, usual, n = scene.views.times, scene.views.usual[STEPS, :, 0], len(scene.views.times)
    gaps, longest = np.diff(times), LONGEST_GAP * n + 1
    after = np.flatnonzero(gaps > longest) + 1
    light = Series(scene.views.light, None, np.arange(n))
    is_restless = usual[3] >= STILL * usual[0]  # at a width that one step does not decide
    if not len(after) or (
        usual[-1] >= STILL * usual[0]
        and (is_restless or wanders(light, np.append(after, n), False, False))
    ):
        return after
    times[1:] = np.minimum(gaps, longest).cumsum()
    return after[:0]


def _across_gaps(rated: Rated, light: Series, after: Ints) -> Rated:
    """A jump in a long gap has no higher odds than it has against the walk's way in that time."""
    if not (rows := np.isin(rated.places, after) & (rated.odds >= 0)).any():
        return rated
    fitter, changes = Fitter(light, 0.01), rated.places[rated.odds >= 0]
    variance = fitter.solve(changes, fitter.best_rate(changes, None))[1]
    odds = (fitter.gains[rated.places - 1] / variance - JUMP_ENTRY) / 2
    rated = rated._replace(odds=np.where(rows, np.minimum(rated.odds, odds), rated.odds))
    return rated.take(rated.odds > LEAST_ODDS)


def _stand_ins(scene: Scene, stops: Ints, min_size: int) -> Ints | None:
    """For each point itself, or in a brief segment one from the long one nearer in level."""
    sizes = lengths(stops)
    long = np.flatnonzero(sizes >= min_size)
    if len(long) == len(sizes) or 2 * sizes[long].sum() < stops[-1]:
        return None
    sums, reach = np.append(0.0, np.cumsum(scene.views.light)), np.minimum(sizes, min_size)
    ends = np.stack([stops - sizes + reach, stops])
    heads, tails = (sums[ends] - sums[ends - reach]) / reach
    after = np.searchsorted(long, np.arange(len(sizes)))
    before, after = long[np.maximum(after - 1, 0)], long[np.minimum(after, len(long) - 1)]
    early = np.abs(heads - tails[before]) < np.abs(heads - heads[after])
    hosts = by_point(np.where(early & (sizes < min_size), before, after), stops)
    # Each host is mirrored at its ends, as often as need be.
    firsts, spans = (stops - sizes)[hosts], 2 * sizes[hosts]
    turns = (np.arange(stops[-1]) - firsts) % spans
    return firsts + np.minimum(turns, spans - 1 - turns)


def _long_enough(rated: Rated, scene: Scene, search: Search) -> Rated:
    """The best of the likely changes that leave no short segment, and any others that fit."""
    n, min_size, likely = len(scene.views.values), search.terms.min_size, rated.odds >= 0
    stops = np.append(rated.places[likely], n)
    if lengths(stops).min() < min_size:
        light = Series(scene.views.light + scene.trend, None, stops)
        penalty = price(n, 1) * float(scene.views.usual[STEPS, :3, 0].max()) ** 2
        stops = coarser(pooled(light, stops), penalty, min(min_size, n))["stop"]
    kept = np.isin(rated.places, stops)
    others = np.flatnonzero(~likely)
    kept[
        others[spaced(np.append(0, stops), rated.places[others], rated.odds[others], min_size)]
    ] = True
    return rated.take(kept)


def find_changes(series: Series, recorded: Floats, search: Search) -> Changes:
    """``recorded`` are the values before any season was taken from them."""
    min_size, n, brief = search.terms.min_size, len(recorded), None
    season = None if recorded is series.values else recorded - series.values
    for passes_left in reversed(range(MOST_PASSES)):
        scene = scene_of(series, search.drift, season)
        if brief is None and (offsets := offsets_of(scene)) is not None:
            series, brief = series.less(offsets), offsets != 0
            scene = scene_of(series, search.drift, season)
        after = None if series.is_even else _close_gaps(scene)
        rated = rounds.rate(scene, rounds.candidates(scene, search.terms.fit), rounds.shipped())
        if after is not None:
            rated = _across_gaps(rated, Series(scene.views.light, None, series.positions), after)
        rated = _off_plateaus(rated, recorded)
        if min_size == 1:
            return Changes(scene, rated, brief)
        stops = np.append(rated.places[rated.odds >= 0], n)
        if not passes_left or (points := _stand_ins(scene, stops, min_size)) is None:
            break
        moved, slope = points != np.arange(n), np.broadcast_to(scene.trend * scene.scale, n)
        series = series._replace(values=(series.values - slope)[points] + slope)
        brief, recorded = moved if brief is None else brief | moved, recorded[points]
    return Changes(scene, _long_enough(rated, scene, search), brief)
