"""The log odds of a change that a penalty has selected, from what it gains."""

import math
from collections.abc import Callable

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.auto import STRONG, price
from ..kernels.rules.choice import Choice
from ..kernels.statistics.residuals import count_weaker
from .merging import pooled_rows
from .series import gains

#: A change that is not reported is a near miss from this probability up.
NEAR = 0.2
#: No change is considered at lower log odds, and none has higher ones.
LEAST_ODDS, MOST_ODDS = -3.7, 12.0
#: The log odds of what a fit has left out are at most this, and of what it has kept at least 0.
LEFT_OUT = -1e-3
#: The log odds rise by this for each variance of the noise that a change gains beyond its penalty.
#: In theory that is a half.
STEEPNESS = 0.5
#: Unless less probable changes are wanted, a fit to more values is not made again for near misses.
SEARCHED = 1 << 16


def odds_of(probability: float) -> float:
    """Their logarithm."""
    return math.log(probability / (1 - probability))


def probabilities(odds: Floats) -> Floats:
    """From log odds."""
    return 1 / (1 + np.exp(-np.clip(odds, -MOST_ODDS, MOST_ODDS)))  # type: ignore[no-any-return]


def worths(own: Floats, among: Callable[[Ints], Floats]) -> Floats:
    """The penalty up to which each change pays: alone, and together with either neighbour.

    ``own`` are their gains, and ``among`` gives those of some of them when the others are gone.
    """
    found, numbers = own.copy(), np.arange(len(own))
    for turn in range(min(len(own) - 1, 3)):  # the first of each pair goes, and no other nearby
        firsts, alone = numbers[turn:-1:3], np.empty(len(own))
        kept = np.delete(numbers, firsts)
        alone[kept] = among(kept)
        shared = (own[firsts] + alone[firsts + 1]) / 2
        for rows in (firsts, firsts + 1):
            found[rows] = np.minimum(found[rows], shared)
    return found


def steepness(fit: Choice) -> float:
    """How fast the log odds rise with the gain, under the automatic rule's fit to a mean."""
    n, weak = int(fit.segments["stop"][-1]), count_weaker(fit.segments, STRONG * fit.penalty)
    return STEEPNESS * price(max(n, 2), weak, fit.correlation) / max(fit.penalty, 1e-200)


def _by_gain(segments: Table, fit: Choice) -> Floats:
    def among(kept: Ints) -> Floats:
        return gains(pooled_rows(segments, np.append(kept, len(segments) - 1)))

    excess = worths(gains(segments), among) - fit.penalty
    return np.minimum(excess, MOST_ODDS / steepness(fit)) * steepness(fit)  # type: ignore[no-any-return]


def odds_in(fit: Choice) -> Floats:
    """Those of its own changes."""
    return (
        np.maximum(_by_gain(fit.segments, fit), 0.0)
        if fit.sigma
        else np.full(len(fit.segments) - 1, MOST_ODDS)
    )


def lower_penalty(fit: Choice) -> float:
    """That at which a change with the LEAST_ODDS would pay."""
    return max(fit.penalty + LEAST_ODDS / steepness(fit), fit.penalty / 3)


def spaced(taken: Ints, places: Ints, odds: Floats, least: int) -> Ints:
    """The numbers of the places that lie so far from the ``taken`` ones, and from likelier ones."""
    after = np.searchsorted(taken, places).clip(1, len(taken) - 1)
    rows = np.flatnonzero(np.minimum(places - taken[after - 1], taken[after] - places) >= least)
    while len(close := np.flatnonzero(np.diff(places[rows]) < least)):
        rows = np.delete(rows, close + (odds[rows[close]] >= odds[rows[close + 1]]))
    return rows


def further(stops: Ints, places: Ints, odds: Floats, min_size: int) -> tuple[Ints, Floats]:
    """Of the changes at a lower penalty, the numbers and the odds of those that the stops lack."""
    odds = np.minimum(odds, LEFT_OUT)
    if len(places):  # each of the stops is among them, though it may have moved a little
        odds[np.searchsorted((places[1:] + places[:-1]) / 2, stops[:-1])] = -np.inf
    rows = np.flatnonzero(odds > LEAST_ODDS)
    rows = rows[spaced(np.append(0, stops), places[rows], odds[rows], min_size)]
    return rows, odds[rows]


def left_out(fit: Choice, lower: Table, min_size: int) -> tuple[Ints, Floats]:
    """The same for a fit to the mean, and its table of SEGMENT at the ``lower_penalty``."""
    return further(fit.segments["stop"], lower["stop"][:-1], _by_gain(lower, fit), min_size)


def near_misses(odds: Floats, least: float) -> int:
    """The number of some log odds that fall short of the least, but not by far."""
    return int(np.count_nonzero((odds < least) & (odds >= odds_of(NEAR))))
