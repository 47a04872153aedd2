"""One chain on its baseline: its fit from a start, one more level, and whether it makes sense."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._noise.drift import Wander
from ..._noise.series import Series, moves_in, pooled
from ...kernels.machine.arrays import Floats, Ints
from ..chain import Chain, Posterior, by_level, fit_chain, starting
from ..reading import Search
from .baseline import BLOCK, drift_under
from .visits import visits_in

#: An edge is sharp if it makes this share of its jump in one step.
SHARP = 0.6
#: Adjacent levels differ by so many errors of the mean of a visit.
DISTINCT = 2.6
#: A level of single points is only spikes if its noise is so many times the least.
SPIKY = 2.2
#: The baseline and the levels are fitted by turns, at most this often.
MOST_TURNS = 4


class Fitted(NamedTuple):
    """A chain on a baseline."""

    chain: Chain
    found: Posterior
    net: Series  #: the series less the baseline
    wander: Wander | None = None

    @property
    def k(self) -> int:
        """The number of levels."""
        return len(self.chain.levels)

    @property
    def merged(self) -> tuple[Chain, Posterior]:
        """With one state for each level."""
        return by_level(self.chain, self.found)

    @property
    def cost(self) -> float:
        """The Bayesian information criterion, in which only a move that is made is a parameter."""
        counts, n = self.found.counts, len(self.net.values)
        moves = np.log1p(counts).sum() - np.log1p(counts.diagonal()).sum()
        levels = 2 * len(counts) * math.log(n)
        # A walk is smoothed over about 2 / sqrt(rate) points, and each such stretch is a parameter.
        share = min(math.sqrt(self.wander.rate), 2 / BLOCK) if self.wander else 0.0
        walk = n * share + 2 * math.log(n) * bool(self.wander)
        return float(levels + walk + moves - 2 * self.found.log_likelihood)

    @property
    def is_sound(self) -> bool:
        """Whether its levels are distinct, are left by jumps, and are each entered again."""
        chain, found = self.merged
        stops, levels = visits_in(found.path)
        spiky = (chain.dwells < 1.2) & (chain.sds > SPIKY * np.median(chain.sds))
        once = np.count_nonzero(np.bincount(levels, minlength=self.k) < 2)
        if self.k < 2 or once > self.k // 6 or spiky.any():  # among many, the outermost is rare
            return False
        shares = np.minimum((1 + chain.rho) / (1 - chain.rho) / chain.dwells, 1.0)
        squares = chain.sds**2 * shares
        gaps = moves_in(chain.means) / np.sqrt(np.minimum(squares[1:], squares[:-1]))
        sharp = chain.rise or sharpness(self.net.values, stops) > SHARP
        return bool(gaps.min() * self.net.mean_root > DISTINCT and sharp)


def sharpness(values: Floats, stops: Ints) -> float:
    """The share of its jump that an edge makes in one step."""
    jumps = moves_in(pooled(Series(values, None, stops), stops)["mean"])
    steps = (values[stops[:-1]] - values[stops[:-1] - 1]) * np.sign(jumps)
    return float(steps.sum() / (np.abs(jumps).sum() + 1e-300))


def settled(series: Series, start: Chain, guess: Floats | None, search: Search) -> Fitted:
    """The fit from this start, and from this guess at the baseline."""
    net, wander, sigma = series if guess is None else series.less(guess), None, search.terms.sigma
    chain, found = fit_chain(net, start if search.robust else start._replace(stray=0.0), sigma)
    for _ in range(0 if search.drift is False else MOST_TURNS):
        wander = drift_under(series, net.values, chain, found, bool(search.drift))
        if wander is None and net is series:
            break
        before, net = found.log_likelihood, series.less(wander.drift) if wander else series
        chain, found = fit_chain(net, chain, sigma)
        if found.log_likelihood - before < 1 + len(net.values) / 1000:
            break
    return Fitted(chain, found, net, wander)


def _with_one_more(fitted: Fitted) -> Iterator[Floats]:
    """Levels to start from: with one beyond either end, or with the widest split in two."""
    means, sds, values = fitted.chain.levels, fitted.chain.sds[: fitted.k], fitted.net.values
    gap = float(np.median(moves_in(means))) if fitted.k > 1 else 4 * sds[0] / fitted.net.mean_root
    for end, way in ((means[0], -1), (means[-1], 1)):
        if len(beyond := values[way * (values - end) > 0.7 * gap]) > 2:
            yield np.append(means, end + way * gap if fitted.k > 1 else np.median(beyond))
    widest = int(sds.argmax())
    if fitted.k < 3 or sds[widest] > 1.2 * np.median(sds):
        halves = means[widest] + np.array([-0.8, 0.8]) * sds[widest] / fitted.net.mean_root
        yield np.append(np.delete(means, widest), halves)


def grown(series: Series, fitted: Fitted, search: Search, most: int) -> Fitted:
    """With more levels, one at a time, for as long as each pays and the chain is sound."""
    while fitted.k < most:
        chain, guess = fitted.chain, fitted.wander and fitted.wander.drift
        sd, dwell = 0.9 * float(np.median(chain.sds)), min(float(np.median(chain.dwells)), 50.0)
        starts = (starting(means, sd, dwell, chain) for means in _with_one_more(fitted))
        trials = (settled(series, start, guess, search) for start in starts)
        if not (better := next((t for t in trials if t.cost < fitted.cost and t.is_sound), None)):
            break
        fitted = better
    return fitted
