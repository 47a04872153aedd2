"""From a chain to the changes of a series, or of one window of a long signal."""

import math
from collections.abc import Callable

import numpy as np

from ..._noise.drift import Wander
from ..._noise.series import Series
from ...kernels.machine.arrays import Ints
from ..chain import Chain, posterior, with_moves
from ..reading import Reading, Search
from .baseline import aligned, drift_under, first_guess
from .fitting import MOST_TURNS, Fitted
from .visits import rated_changes


def decoded(series: Series, chain: Chain, search: Search, stops: Callable[[], Ints]) -> Fitted:
    """A window of a long signal, under the chain that a sample has shown. Its moves are its own.

    ``stops`` gives those of the network, which only a drift needs.
    """
    net, wander, n, sd = series, None, len(series.values), float(chain.sds.min())
    if search.rate:
        guess = first_guess(series, stops(), sd)
        net = series if guess is None else series.less(guess)
        net = net.less(aligned(net.values, chain))
    found = posterior(net, chain)
    for _ in range(MOST_TURNS // 2 if search.rate else 0):
        flat = np.full(n, np.mean(series.values - net.values))
        still = Wander(np.array([n]), flat, search.rate or 0.0, sd**2, 0.0, 0.0)
        wander = drift_under(series, net.values, chain, found, True) or still
        found = posterior(net := series.less(wander.drift), chain)
    own = with_moves(chain, found)
    if np.abs(np.log(own.dwells / chain.dwells)).max() > 1:
        chain, found = own, posterior(net, own)
    return Fitted(chain, found, net, wander)


def reading_of(fitted: Fitted, search: Search) -> Reading:
    """Its changes."""
    (chain, found), n = fitted.merged, len(fitted.net.values)
    rated, outliers = rated_changes(chain, found, search.terms.min_size)
    wanted, shares = rated.odds >= search.least_odds, found.sums[:, 0] + 1e-9
    variance = float(np.average(chain.sds**2, weights=shares))
    dwell = float(np.average(chain.dwells, weights=shares)) if fitted.k > 1 else n
    return Reading(
        np.append(rated.places[wanted], n),
        rated.odds[wanted],
        fitted.net,
        2 * math.log(max(dwell, 2.0)) * variance * chain.memory,
        math.sqrt(variance),
        max(chain.rho, 0.0),
        rated.take(~wanted),
        outliers=outliers,
        wander=fitted.wander,
        chain=fitted.chain,
    )
