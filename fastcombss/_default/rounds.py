"""From the engine's candidates to their probabilities, in rounds that each thin them."""

import functools
import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from .._input.source import NOWHERE
from .._noise.odds import LEAST_ODDS, MOST_ODDS
from .._noise.series import Engine, Series, Terms
from ..kernels.learned import statistics
from ..kernels.learned.contest import contest
from ..kernels.learned.flanks import Candidates, fill_rest, find_flanks
from ..kernels.learned.network import TILE, UNITS, Network, forward
from ..kernels.learned.places import DRAWN, MOST_MOVE, WAYS
from ..kernels.learned.statistics import DESCRIPTION, GLANCE
from ..kernels.learned.views import REST_STEPS, SAMPLED, STEPS, fluctuate
from ..kernels.machine.arrays import Floats, Ints, Singles, Table
from ..kernels.methods.problem import Fit
from ..kernels.statistics.noise import Noise
from .scene import CONTESTED, LONGEST, Scene

#: The log odds needed to outlast each round. Lower ones lose fewer, and take longer.
NEEDED = (-4.5, -4.0, LEAST_ODDS, LEAST_ODDS)
#: The candidates are the fit at a penalty of ln n variances, within these bounds.
LEAST_PENALTY, MOST_PENALTY = 3.5, 8.0
#: The network's outputs: the log odds, how long the change takes, and the merit of each place.
ODDS, DURATION, MERITS = 0, 1, slice(2, 2 + WAYS)
#: The output for a change that takes d points is the log odds of d / (d + HALF_DURATION).
HALF_DURATION = 6.0
#: The log odds of the two ends of the signal.
CERTAIN = 8.0
#: The gains of these ranks show whether a few changes dwarf all the others.
RANKS = np.array([0, 1, 2, 4, 8, 16, 32, 64])


class Rated(NamedTuple):
    """Candidates, as numbers among the points of a series."""

    places: Ints
    odds: Floats  #: their logarithms
    durations: Floats  #: in points

    def take(self, which: Table) -> "Rated":
        """Some of them."""
        return Rated(self.places[which], self.odds[which], self.durations[which])


class Evidence(NamedTuple):
    """What one round knows."""

    whole: Singles  #: the statistics of the signal
    rows: Singles  #: those of each candidate, and then zeros up to a whole tile
    shape: tuple[int, int]
    places: Ints  #: those proposed for each
    gains: Floats


def networks_in(arrays: Any) -> list[Network]:
    """One for each round that it has, from a mapping of names such as "0 first" to arrays."""
    return [
        Network(*(arrays[f"{k} {name}"].astype(np.float32).ravel() for name in Network._fields))
        for k in range(len(arrays) // len(Network._fields))
    ]


@functools.cache
def shipped() -> list[Network]:
    """The networks that come with the package."""
    with files(__package__).joinpath("weights.npz").open("rb") as file:
        return networks_in(np.load(file, allow_pickle=False))


def candidates(scene: Scene, fit: Fit = Terms._field_defaults["fit"]) -> Rated:
    """Many more than there are changes."""
    views, n = scene.views, len(scene.views.values)
    weights = None if views.sds.min() == views.sds.max() == 1 else views.sds**-2
    noise = Noise(1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    engine = Engine(Series(views.light, weights, NOWHERE), Terms(n, fit=fit), noise)
    places = engine.at(min(max(math.log(n), LEAST_PENALTY), MOST_PENALTY))["stop"][:-1]
    return Rated(places, *np.zeros((2, len(places))))


def evidence(scene: Scene, rated: Rated, first: bool) -> Evidence:
    """The statistics of at least one candidate: a few in the ``first`` round, and otherwise all."""
    views, count, n = scene.views, len(rated.places), len(scene.views.values)
    edges, odds = np.empty(count + 2, np.int64), np.full(count + 2, CERTAIN)
    edges[0], edges[1:-1], edges[-1], odds[1:-1] = 0, rated.places, n, rated.odds
    found = Candidates(edges, odds, np.empty(count + 2), np.empty((count + 2, 3, 2), np.int64))
    find_flanks(views.sums, found, spare := np.empty(count + 2), np.empty(2 * count + 4, np.int64))
    shape, places = GLANCE if first else DESCRIPTION, np.empty((count, WAYS), np.int64)
    pitch, seen = 2 * shape[0] + shape[1], min(n, LONGEST) / n
    rows = np.zeros(-(-count // TILE) * TILE * pitch, np.float32)
    if first:
        statistics.glance(views, found, rows)
        for least, out in zip(CONTESTED, scene.contests, strict=True):
            chosen = found._replace(
                odds=found.gains - least * views.usual[STEPS, 2:4, 0].mean() ** 2
            )
            chosen.odds[-1] = CERTAIN
            fill_rest(views, chosen)
            contest(views, chosen, seen, out)
        places[:] = rated.places[:, None]
    else:
        fill_rest(views, found)
        fluctuate(views, REST_STEPS, np.empty(SAMPLED + 16, np.float32))
        room = np.empty(3 * DRAWN, np.float32), np.empty(2 * MOST_MOVE + 1), spare
        statistics.describe(views, found, scene.typical, room, places, rows)
    statistics.squash(rows, *shape)
    pooled = np.empty(sum(shape) + 2 * statistics.POOLED, np.float32)
    expected = statistics.pool(rows, *shape, found, pooled)
    counts = 30 * count / n, 300 * expected / n, expected * seen, count * seen / 5, expected / count
    usual = views.usual[:REST_STEPS] if first else views.usual
    ranked = np.sort(found.gains)[np.maximum(count + 1 - (RANKS / seen).astype(np.int64), 0)]
    figures = np.arcsinh(np.append(counts, scene.contests)), np.log(usual.ravel()), pooled
    whole = np.concatenate([scene.figures, *figures, np.log1p(ranked) / 4], dtype=np.float32)
    return Evidence(whole, rows, shape, places, found.gains[1:-1])


def outputs(net: Network, known: Evidence) -> Singles:
    """A row for each candidate."""
    width, count = len(net.whole) // (len(known.whole) + 1), len(known.places)
    out, room = np.empty((count + TILE) * UNITS, np.float32), np.empty(5 * TILE * width, np.float32)
    forward(net, known.whole, known.rows, known.shape, room, out)
    return out.reshape(-1, UNITS)[:count]


def distinct(rated: Rated) -> Rated:
    """In order. Of two at the same place, the likelier stays."""
    if not np.count_nonzero(rated.places[1:] <= rated.places[:-1]):
        return rated
    order = np.lexsort((-rated.odds, rated.places))
    order = order[np.append(True, rated.places[order[1:]] > rated.places[order[:-1]])]
    return rated.take(order)


def survivors(known: Evidence, net: Network, k: int) -> Rated:
    """Those of round k, each at the best of its places. In the first and the last, none moves."""
    out = outputs(net, known)
    kept = (out[:, ODDS] > NEEDED[k]).nonzero()[0]
    own: Floats = np.minimum(out[kept], MOST_ODDS, dtype=float)
    ways = own[:, MERITS].argmax(axis=1) if 0 < k < len(NEEDED) - 1 else 0
    durations = HALF_DURATION * np.exp(np.minimum(own[:, DURATION], 3))
    return distinct(Rated(known.places[kept, ways], own[:, ODDS], durations))


def rate(scene: Scene, rated: Rated, nets: Sequence[Network]) -> Rated:
    """The candidates that outlast all the rounds."""
    for k, net in enumerate(nets):
        if len(rated.places):
            rated = survivors(evidence(scene, rated, k == 0), net, k)
    return rated
