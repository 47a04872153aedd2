"""A chain of levels, and its fit by expectation-maximisation."""

import math
from typing import NamedTuple

import numpy as np

from ..._noise.drift import usual_gap
from ..._noise.series import Series, dot, moves_in
from ...kernels.chain import COUNT, ECHO, PULL, SQUARE, WEIGHT, Emission, Points, smooth
from ...kernels.machine.arrays import Floats, Ints

#: Student's t has 2^(j + 1) - 1 degrees of freedom for these j, whose densities need no logarithm.
SQUARINGS = (1, 2, 3, 5)
GAUSSIAN = SQUARINGS[-1]
#: The least and the largest share of spikes. Each is taken to lie within so many ranges of the levels.
LEAST_STRAY, MOST_STRAY, STRAY_RANGES = 1e-5, 0.2, 10.0
#: A fit ends once a round gains less log likelihood than this for each thousand points, and this.
SETTLED, MOST_ROUNDS = 0.05, 40
#: Less correlation is ignored, which makes the recursions k times as cheap.
SLIGHT, MOST_CORRELATION = 0.05, 0.98
#: No level's noise is less than this share of the usual one's, or it would shrink onto a few ties.
QUIETEST = 0.05


class Chain(NamedTuple):
    """The levels are in order."""

    means: Floats
    sds: Floats  #: the scales of Student's t, for a weight of 1
    moves: Floats  #: the chance of each move from one point to the next
    rho: float = 0.0
    squarings: int = GAUSSIAN
    stray: float = 1e-3  #: the share of spikes
    #: Behind a filter: the points that an edge takes, and those that count as one observation.
    rise: float = 0.0
    memory: float = 1.0

    @property
    def dwells(self) -> Floats:
        """The mean length of a visit to each level."""
        return 1 / np.maximum(1 - self.moves.diagonal(), 1e-12)  # type: ignore[no-any-return]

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
        return self.chances.argmax(axis=1)  # type: ignore[no-any-return]


def starting(means: Floats, sd: float, dwell: float) -> Chain:
    """With one noise, and all moves alike."""
    k, leaving = len(means), 1 / max(dwell, 2.0)
    moves = np.eye(k) * (1 - leaving) + (1 - np.eye(k)) * leaving / max(k - 1, 1)
    return Chain(np.sort(means), np.full(k, sd), moves / moves.sum(axis=1, keepdims=True))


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
    return Posterior(
        smooth(points, chain.emission, chain.moves, np.zeros((4, k)), out), *out
    )


def with_moves(chain: Chain, found: Posterior) -> Chain:
    """The same with the moves that it has shown. A move that it has not made stays possible."""
    counts = found.counts + 0.05 * chain.moves + 0.02 / len(chain.means)
    return chain._replace(moves=counts / counts.sum(axis=1, keepdims=True))


def _maximised(chain: Chain, found: Posterior, sigma: float) -> Chain:
    """``sigma`` is the sd of the noise if that is known, and otherwise 0."""
    count, weight, pull, square, echo = found.sums.T[[COUNT, WEIGHT, PULL, SQUARE, ECHO]]
    shifts = pull / (weight + 1e-9)
    squares = chain.sds**2 * np.maximum(square - pull * shifts, 0.0)
    # A level of few points borrows its noise from the others.
    usual = (
        squares.sum() / (count.sum() + 1e-9) + 1e-20 * (np.ptp(chain.means) + chain.sds.max()) ** 2
    )
    sds = np.sqrt(np.maximum((squares + 4 * usual) / (count + 4), QUIETEST**2 * usual))
    rho = min(max(float(echo.sum() / (square.sum() + 1e-9)), -MOST_CORRELATION), MOST_CORRELATION)
    means = chain.means + shifts * chain.sds
    order = np.argsort(means)
    return chain._replace(
        means=means[order],
        sds=np.full(len(sds), sigma) if sigma else sds[order],
        moves=with_moves(chain, found).moves[np.ix_(order, order)],
        rho=0.0 if chain.rise or abs(rho) < SLIGHT else rho,
        stray=chain.stray and min(max(float(found.spikes.mean()), LEAST_STRAY), MOST_STRAY),
    )


def innovations(series: Series, chain: Chain, found: Posterior) -> Floats:
    """About the likeliest path, in units of the noise, and without the spikes."""
    path = found.path
    misses = series.standardised(series.values - chain.means[path]) / chain.sds[path]
    sound = (found.spikes[1:] < 0.5) & (found.spikes[:-1] < 0.5)
    return (misses[1:] - chain.rho * misses[:-1])[sound] / math.sqrt(1 - chain.rho**2)  # type: ignore[no-any-return]


def kurtosis(noise: Floats) -> float:
    """The excess over that of Gaussian noise."""
    squares = noise * noise
    return dot(squares, squares) * len(noise) / (float(squares.sum()) ** 2 + 1e-300) - 3


def _climbed(series: Series, chain: Chain, sigma: float) -> tuple[Chain, Posterior]:
    found = posterior(series, chain)
    for _ in range(MOST_ROUNDS):
        before, chain = found.log_likelihood, _maximised(chain, found, sigma)
        found = posterior(series, chain)
        if abs(found.log_likelihood - before) < SETTLED * (1 + len(series.values) / 1000):
            break
    return chain, found


def fit_chain(series: Series, chain: Chain, sigma: float = 0.0) -> tuple[Chain, Posterior]:
    """From this start. Unless it allows no spikes, its tails are as heavy as suits the noise."""
    best = _climbed(series, chain, sigma)
    while best[0].stray and best[0].squarings > SQUARINGS[0] and not best[0].rise:
        if kurtosis(innovations(series, *best)) < 0.15 and best[0].stray < 1e-3:
            break
        heavier = best[0]._replace(squarings=SQUARINGS[SQUARINGS.index(best[0].squarings) - 1])
        if (trial := _climbed(series, heavier, sigma))[1].log_likelihood < best[
            1
        ].log_likelihood + 2:
            break
        best = trial
    return best
