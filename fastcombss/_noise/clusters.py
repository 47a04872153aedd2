"""The levels among which some segments move, if they keep to a few."""

from collections.abc import Iterator

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.auto import price
from .series import moves_in

#: Levels are plain to see if there are at most so many, with so many visits in all and to each.
MOST_PLAIN, LEAST_VISITS, VISITS_EACH = 6, 12, 5
#: A segment's mean may miss its level by this share of a small jump, besides its error.
LOOSE = 0.05
#: The share of the segments that may fit no level, or the level of their neighbour.
MISFITS = 0.08
#: Means are grouped by a histogram of so many bins.
BINS = 200


def nearest(levels: Floats, means: Floats) -> Ints:
    """The number of the level that is nearest to each mean."""
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, means)


def k_means(means: Floats, weights: Floats) -> Iterator[Floats]:
    """The centres of the best one, two, three ... groups of some means, by dynamic programming."""
    low, width = means.min(), (np.ptp(means) or 1.0) / (BINS - 1)
    places = (means - low) / width
    bins, weights = np.rint(places).astype(np.int64), np.maximum(weights / weights.max(), 1e-6)
    sums = (
        np.append(0, np.bincount(bins, own, BINS).cumsum()) for own in (weights, weights * places)
    )
    mass, moment = (own - own[:, None] for own in sums)
    gains = np.where(mass > 0, moment**2 / np.maximum(mass, 1e-7), -np.inf)
    best, firsts = gains[0], [np.zeros(BINS + 1, np.int64)]
    while best[-1] > -np.inf:
        centres, stop = [], BINS
        for first in firsts[::-1]:
            centres.append(moment[first[stop], stop] / mass[first[stop], stop])
            stop = first[stop]
        yield low + width * np.array(centres[::-1])
        firsts.append((totals := best[:, None] + gains).argmax(axis=0))
        best = totals.max(axis=0)


def _errors(segments: Table, penalty: float) -> Floats:
    """How far each mean may lie from its level, in noise that this penalty suits."""
    jumps = np.sort(np.abs(moves_in(segments["mean"])))
    variance = penalty / price(max(int(segments["stop"][-1]), 2), len(jumps))
    loose = LOOSE * jumps[len(jumps) // 5] if len(jumps) else 0.0
    return np.sqrt(variance / segments["weight"] + loose**2) + 1e-150  # type: ignore[no-any-return]


def clustered(segments: Table, penalty: float, most: int) -> tuple[Floats, bool]:
    """The fewest levels that the means of a table of SEGMENT keep to, and if so many will do."""
    errors = _errors(segments, penalty)
    for levels in k_means(segments["mean"], (errors.min() / errors) ** 2):
        misses = np.abs(segments["mean"] - levels[nearest(levels, segments["mean"])]) / errors
        enough = np.median(misses) < 1.3 and np.mean(misses > 4) <= MISFITS
        if enough or len(levels) >= most:
            break
    return levels, bool(enough)


def recurring(segments: Table, penalty: float) -> Floats | None:
    """Their ``clustered`` levels, if those are few and distinct, and are each entered again."""
    if len(segments) < LEAST_VISITS:
        return None
    levels, enough = clustered(segments, penalty, min(MOST_PLAIN, len(segments) // VISITS_EACH))
    labels = nearest(levels, segments["mean"])
    visits = np.bincount(labels, minlength=len(levels))
    enough &= bool(np.mean(labels[1:] == labels[:-1]) <= MISFITS)
    distinct = (
        len(levels) > 1 and np.median(_errors(segments, penalty)) < moves_in(levels).min() / 6
    )
    return levels if enough and distinct and visits.min() > 1 else None
