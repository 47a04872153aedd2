"""P-values of changes, which allow for the search, for correlation and for heavy tails."""

import functools

import numpy as np

from ..kernels.machine.arrays import Floats, Table
from ..kernels.statistics.residuals import MOST_CORRELATION, inflation

#: A change that gains under this many long-run variances may be correlated noise.
CHANCE_GAIN = 50.0
#: The degrees of freedom among which a Student t is fitted to heavy tails.
FREEDOMS = np.geomspace(1, 30, 16)
#: The values of z between which the number of tries is interpolated.
Z_GRID = np.geomspace(0.5, 40, 48)


def _overshoot(x: Floats) -> Floats:
    """Siegmund's nu: how much less often a walk crosses a level than Brownian motion does."""
    from scipy.special import ndtr

    half = x / 2
    below = ndtr(half)
    density = np.exp(-half * half / 2) / np.sqrt(2 * np.pi)
    nu: Floats = (below - 0.5) / half / (half * below + density)
    return nu


def _lengths(longest: int) -> tuple[Floats, Floats]:
    """Nodes and weights for a sum over 1 to ``longest``."""
    edges = np.unique(np.geomspace(1, longest + 1, 60).round())
    return np.sqrt(edges[:-1] * (edges[1:] - 1)), np.diff(edges)


@functools.lru_cache(256)
def _tries(n: int, several: bool) -> Floats:
    """For each z of Z_GRID, the independent tries that a search of n points is worth.

    One change is the best of n splits (James, James and Siegmund, 1987). Among several, its
    neighbours were searched for too (Fang, Li and Siegmund, 2020).
    """
    b = Z_GRID[:, None]
    k, width = _lengths(n // 2)
    share = 1 / k + 1 / (n - k)
    tries: Floats = 1 + Z_GRID**2 * (width * share * _overshoot(b * np.sqrt(share))).sum(axis=1)
    if several:
        nodes, width = _lengths(n - 1)
        left, right = (side.ravel() for side in np.meshgrid(nodes, nodes))
        both = left + right
        terms = np.outer(width, width).ravel() * np.maximum(n - both, 0) / (left * right * both)
        for ratio in (left / (right * both), right / (left * both), both / (left * right)):
            terms = terms * _overshoot(b * np.sqrt(ratio))
        tries += Z_GRID**6 / 8 * terms.sum(axis=1)
    return tries


def chances(z: Floats, n: int, several: bool) -> Floats:
    """The chance that the search finds a z this large somewhere in n points of noise."""
    from scipy.special import ndtr

    tries = _tries(n, several)
    # The formulas are for large z. Below their peak, hold them there.
    peak = Z_GRID[np.argmax(tries * ndtr(-Z_GRID))]
    z = np.maximum(z, peak)
    expected = 2 * ndtr(-z) * np.exp(np.interp(np.log(z), np.log(Z_GRID), np.log(tries)))
    chances: Floats = np.where(z > peak, np.minimum(expected, 1.0), 1.0)
    return chances


def chances_of_gains(gains: Floats, freedom: int, n: int) -> Floats:
    """``chances``, for gains that in noise are chi-square with these degrees of freedom."""
    from scipy.special import chdtrc, ndtri

    z = -ndtri(np.maximum(chdtrc(freedom, np.maximum(gains, 0.0)), 1e-300) / 2)
    return chances(z, n, several=len(gains) > 1) if len(gains) else np.empty(0)


def soaked_up(table: Table, gains: Floats, correlation: float) -> float:
    """How many times larger the long-run variance is, if the marginal changes are part of it.

    Changes that are fitted to correlated noise take much of the correlation with them.
    """
    n, rss, roughness = int(table["stop"][-1]), table["rss"].sum(), table["roughness"].sum()
    if correlation * np.sqrt(n) < 2:
        return 1.0
    long_run = rss * inflation(correlation)
    whole = rss + gains[gains < CHANCE_GAIN * long_run / n].sum()
    return float(whole * inflation(min(1 - 0.5 * roughness / whole, MOST_CORRELATION)) / long_run)


def chances_of_one_spike(residuals: Floats, pulls: Floats, n: int) -> Floats:
    """The chance that some one of n points is as far out as each pull, if the tails are heavy."""
    from scipy.special import gammaln, stdtr

    typical = np.median(np.abs(residuals)) if len(residuals) >= 20 else 0.0
    if not typical > 0:
        return np.zeros(len(pulls))
    squares = np.minimum(np.abs(residuals) / typical, 1e50) ** 2
    kurtosis = np.mean(squares * squares) / np.mean(squares) ** 2
    if kurtosis < 3 + 3 * np.sqrt(24 / len(squares)):
        return np.zeros(len(pulls))
    freedom, variance = FREEDOMS[:, None], np.ones((len(FREEDOMS), 1))
    for _ in range(8):  # expectation-maximisation of each one's scale
        weights = (freedom + 1) / (freedom + squares / variance)
        variance = (weights @ squares / weights.sum(axis=1))[:, None]
    terms = (
        (freedom + 1) * np.log1p(squares / variance / freedom) + np.log(variance * freedom)
    ) / 2
    best = np.argmin(terms.mean(axis=1) - gammaln((FREEDOMS + 1) / 2) + gammaln(FREEDOMS / 2))
    tails: Floats = 2 * n * stdtr(FREEDOMS[best], -pulls / typical / np.sqrt(variance[best, 0]))
    return np.minimum(tails, 1.0)
