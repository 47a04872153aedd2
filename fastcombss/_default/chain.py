"""A chain of levels, and its fit by expectation-maximisation."""

import math
from typing import NamedTuple

import numpy as np

from .._noise.drift import usual_gap
from .._noise.series import Series, dot, moves_in
from ..kernels.chain import COUNT, ECHO, PULL, SQUARE, WEIGHT, Emission, Points, smooth
from ..kernels.machine.arrays import Floats, Ints

#: Student's t has 2^(j + 1) - 1 degrees of freedom for these j, whose densities need no logarithm.
SQUARINGS = (1, 2, 3, 5)
GAUSSIAN = SQUARINGS[-1]
#: The least and the largest share of spikes. Each lies within so many ranges of the levels.
LEAST_STRAY, MOST_STRAY, STRAY_RANGES = 1e-5, 0.2, 10.0
#: A fit ends once a round gains less log likelihood than this for each thousand points, and this.
SETTLED, MOST_ROUNDS = 0.05, 40
#: Less correlation is ignored, which makes the recursions k times as cheap.
SLIGHT, MOST_CORRELATION = 0.05, 0.98
#: No level's noise is less than this share of the usual one's, or it would shrink onto a few ties.
QUIETEST = 0.05
#: A level whose visits last longer than this on average may also have far briefer ones.
BURSTY = 30.0


class Chain(NamedTuple):
    """Its states are levels, in order. But if it ``bursts``, the last is a second state of one."""

    means: Floats
    sds: Floats  #: the scales of Student's t, for a weight of 1
    moves: Floats  #: the chance of each move from one point to the next
    rho: float = 0.0
    squarings: int = GAUSSIAN
    stray: float = 1e-3  #: the share of spikes
    #: Behind a filter: the points that an edge takes, and those that count as one observation.
    rise: float = 0.0
    memory: float = 1.0
    #: A level with visits of two lengths, as a channel's brief closures in a burst and long ones.
    bursts: int | None = None

    @property
    def levels(self) -> Floats:
        """Their means."""
        return self.means if self.bursts is None else self.means[:-1]

    @property
    def owners(self) -> Floats:
        """A row for each state, with a 1 in the column of its level."""
        same = np.eye(len(self.levels))
        return same if self.bursts is None else np.vstack([same, same[self.bursts]])

    @property
    def dwells(self) -> Floats:
        """The mean length of a visit to each level."""
        return 1 / np.maximum(1 - self.moves.diagonal(), 1e-12)

    @property
    def emission(self) -> Emission:
        """For the kernel. A ``memory`` takes each density to about that root of itself."""
        freedom = 2.0 ** (self.squarings + 1) - 1
        height = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.sqrt(
            freedom * math.pi
        )
        reach = STRAY_RANGES * (np.ptp(self.means) + 4 * float(self.sds.max()))
        heights, stray = (
            ((1 - self.stray) * height / self.sds) ** (1 / self.memory),
            (max(self.stray, 1e-60) / reach) ** (1 / self.memory),
        )
        return Emission(
            self.means, self.sds, heights, self.rho, freedom * self.memory, self.squarings, stray
        )


class Posterior(NamedTuple):
    """What a chain makes of a series."""

    log_likelihood: float
    chances: Floats  #: of each level, at each point
    spikes: Floats  #: the chance that each point is one
    counts: Floats  #: the expected number of each move
    sums: Floats

    @property
    def path(self) -> Ints:
        """The likeliest level at each point."""
        return self.chances.argmax(axis=1)


def starting(means: Floats, sd: float, dwell: float, like: Chain | None = None) -> Chain:
    """With one noise and all moves alike, and the tails and the filter of another."""
    k, leaving = len(means), 1 / max(dwell, 2.0)
    moves = np.eye(k) * (1 - leaving) + (1 - np.eye(k)) * leaving / max(k - 1, 1)
    chain = Chain(np.sort(means), np.full(k, sd), moves / moves.sum(axis=1, keepdims=True))
    if like is None:
        return chain
    return chain._replace(squarings=like.squarings, rise=like.rise, memory=like.memory)


def with_bursts(chain: Chain, level: int) -> Chain:
    """A start in which this level also has a state that is soon left."""
    states = np.append(np.arange(len(chain.means)), level)
    moves = chain.moves[np.ix_(states, states)]
    moves[level, level], moves[-1, -1] = 100.0, 1 - chain.moves[level, level]
    moves[level, -1] = moves[-1, level] = 1e-6
    moves /= moves.sum(axis=1, keepdims=True)
    return chain._replace(
        means=chain.means[states], sds=chain.sds[states], moves=moves, bursts=level
    )


def by_level(chain: Chain, found: Posterior) -> tuple[Chain, Posterior]:
    """The same with one state for each level."""
    if chain.bursts is None:
        return chain, found
    owners = chain.owners
    counts, sums = owners.T @ found.counts @ owners, owners.T @ found.sums
    found = found._replace(chances=found.chances @ owners, counts=counts, sums=sums)
    moves = np.full(counts.shape, 1 / len(counts))
    chain = chain._replace(means=chain.levels, sds=chain.sds[:-1], moves=moves, bursts=None)
    return with_moves(chain, found), found


def posterior(series: Series, chain: Chain) -> Posterior:
    """One pass of both recursions."""
    n, k = len(series.values), len(chain.means)
    lost = np.zeros(n)
    if not series.is_even and n > 1:
        gaps = 1.0 * moves_in(series.positions)
        skipped = gaps / usual_gap(gaps) - 1
        lost[1:] = np.where(
            skipped > 0.5, skipped / (np.abs(skipped) + np.median(chain.dwells)), 0.0
        )
    lost[0] = 1.0
    out = np.empty((n, k)), np.empty(n), np.zeros((k, k)), np.zeros((k, 5))
    points = Points(series.values, series.sds, lost)
    return Posterior(smooth(points, chain.emission, chain.moves, np.zeros((4, k)), out), *out)


def with_moves(chain: Chain, found: Posterior) -> Chain:
    """The same with the moves that it has shown. A move that it has not made stays possible."""
    counts = found.counts + 0.05 * chain.moves + 0.02 / len(chain.means)
    return chain._replace(moves=counts / counts.sum(axis=1, keepdims=True))


def _maximised(chain: Chain, found: Posterior, sigma: float) -> Chain:
    """``sigma`` is the sd of the noise if that is known, and otherwise 0."""
    owners, k = chain.owners, len(chain.levels)
    count, weight, pull, square, echo = found.sums.T[[COUNT, WEIGHT, PULL, SQUARE, ECHO]] @ owners
    shifts = pull / (weight + 1e-9)
    squares = chain.sds[:k] ** 2 * np.maximum(square - pull * shifts, 0.0)
    # A level of few points borrows its noise from the others.
    usual = (
        squares.sum() / (count.sum() + 1e-9) + 1e-20 * (np.ptp(chain.means) + chain.sds.max()) ** 2
    )
    sds = np.sqrt(np.maximum((squares + 4 * usual) / (count + 4), QUIETEST**2 * usual + 1e-200))
    rho = min(max(float(echo.sum() / (square.sum() + 1e-9)), -MOST_CORRELATION), MOST_CORRELATION)
    means = chain.levels + shifts * chain.sds[:k]
    states = np.append(order := np.argsort(means), np.arange(k, len(owners)))
    return chain._replace(
        means=(owners @ means)[states],
        sds=np.full(len(states), sigma) if sigma else (owners @ sds)[states],
        moves=with_moves(chain, found).moves[np.ix_(states, states)],
        bursts=None if chain.bursts is None else order.tolist().index(chain.bursts),
        rho=0.0 if chain.rise or abs(rho) < SLIGHT else rho,
        stray=chain.stray and min(max(float(found.spikes.mean()), LEAST_STRAY), MOST_STRAY),
    )


def innovations(series: Series, chain: Chain, found: Posterior) -> Floats:
    """About the likeliest path, in units of the noise, and without the spikes."""
    path = found.path
    misses = series.standardised(series.values - chain.means[path]) / chain.sds[path]
    sound = (found.spikes[1:] < 0.5) & (found.spikes[:-1] < 0.5)
    return (misses[1:] - chain.rho * misses[:-1])[sound] / math.sqrt(1 - chain.rho**2)


def kurtosis(noise: Floats) -> float:
    """The excess over that of Gaussian noise."""
    squares = noise * noise
    return dot(squares, squares) * len(noise) / (float(squares.sum()) ** 2 + 1e-300) - 3


def climbed(
    series: Series, chain: Chain, sigma: float, rounds: int = MOST_ROUNDS
) -> tuple[Chain, Posterior]:
    """From this start, with its tails as they are."""
    found = posterior(series, chain)
    for _ in range(rounds):
        before, chain = found.log_likelihood, _maximised(chain, found, sigma)
        found = posterior(series, chain)
        if abs(found.log_likelihood - before) < SETTLED * (1 + len(series.values) / 1000):
            break
    return chain, found


def fit_chain(series: Series, chain: Chain, sigma: float = 0.0) -> tuple[Chain, Posterior]:
    """From this start. Unless it allows no spikes, its tails are as heavy as suits the noise."""
    best = climbed(series, chain, sigma)
    dwells = best[0].dwells
    if chain.bursts is None and not chain.rise and len(dwells) > 1 and dwells.max() > BURSTY:
        trial = climbed(series, with_bursts(chain, int(dwells.argmax())), sigma)
        gain = trial[1].log_likelihood - best[1].log_likelihood
        best = (
            trial if gain > math.log(len(series.values)) and trial[0].dwells[-1] < BURSTY else best
        )
    while best[0].stray and best[0].squarings > SQUARINGS[0] and not best[0].rise:
        if kurtosis(innovations(series, *best)) < 0.15 and best[0].stray < 1e-3:
            break
        heavier = best[0]._replace(squarings=SQUARINGS[SQUARINGS.index(best[0].squarings) - 1])
        if (trial := climbed(series, heavier, sigma))[1].log_likelihood < best[
            1
        ].log_likelihood + 2:
            break
        best = trial
    return best
