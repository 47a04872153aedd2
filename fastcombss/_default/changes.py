"""The changes that the network finds, held to ``min_size`` and kept out of constant stretches."""

from typing import NamedTuple

import numpy as np

from .._noise.odds import spaced
from .._noise.series import Series, by_point, coarser, lengths, pooled
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.auto import price
from . import rounds
from .reading import Search
from .rounds import Rated
from .scene import Scene, scene_of

#: Brief excursions are taken out at most this often, as each time can uncover smaller ones.
MOST_PASSES = 3


class Changes(NamedTuple):
    """The candidates in a scene from which the excursions that are too brief have been taken out."""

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


def _offsets(scene: Scene, stops: Ints, min_size: int) -> Floats | None:
    """For each brief segment, how far it lies from the nearer in level of the long ones around it."""
    sizes = lengths(stops)
    long = np.flatnonzero(sizes >= min_size)
    if len(long) == len(sizes) or 2 * sizes[long].sum() < stops[-1]:
        return None
    sums = np.append(0.0, np.cumsum(scene.views.light))
    reach = np.minimum(sizes, min_size)
    heads, tails = (
        (sums[end] - sums[end - reach]) / reach for end in (stops - sizes + reach, stops)
    )
    after = np.searchsorted(long, np.arange(len(sizes)))
    early = np.where(after > 0, heads - tails[long[after - 1]], np.inf)
    late = np.where(after < len(long), heads - heads[long[after % len(long)]], np.inf)
    nearer = np.where(np.abs(early) < np.abs(late), early, late)
    return np.where(sizes < min_size, nearer * scene.scale, 0.0)


def _long_enough(rated: Rated, scene: Scene, search: Search) -> Rated:
    """The best subset of the likely changes that leaves no short segment, and any others that fit."""
    n, min_size, likely = len(scene.views.values), search.terms.min_size, rated.odds >= 0
    stops = np.append(rated.places[likely], n)
    if lengths(stops).min() < min_size:
        light = Series(scene.views.light + scene.trend, None, stops)
        penalty = price(n, 1) * float(scene.views.usual[0, :4, 1].max()) ** 2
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
    for passes_left in reversed(range(MOST_PASSES)):
        scene = scene_of(series, search.drift)
        rated = rounds.rate(scene, rounds.candidates(scene, search.terms.fit), rounds.shipped())
        rated = _off_plateaus(rated, recorded)
        if min_size == 1:
            return Changes(scene, rated, None)
        stops = np.append(rated.places[rated.odds >= 0], n)
        if not passes_left or (offsets := _offsets(scene, stops, min_size)) is None:
            break
        series = series.less(shifts := by_point(offsets, stops))
        brief = shifts != 0 if brief is None else brief | (shifts != 0)
    return Changes(scene, _long_enough(rated, scene, search), brief)
