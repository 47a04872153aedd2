"""How sure each change is: standard errors, intervals and p-values. See docs/method.md."""

from typing import Any

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.intervals import Scan, widen
from ..kernels.statistics.residuals import inflation, residual_noise
from .segmentation import Segmentation


def _overshoot(x: Floats) -> Floats:
    """Siegmund's nu: how much less often a walk crosses a level than Brownian motion does."""
    from scipy.special import ndtr

    half = x / 2
    below = ndtr(half)
    nu: Floats = (
        (below - 0.5) / half / (half * below + np.exp(-half * half / 2) / np.sqrt(2 * np.pi))
    )
    return nu


def _lengths(longest: int) -> tuple[Floats, Floats]:
    """Nodes and weights for a sum over 1 to ``longest``."""
    edges = np.unique(np.geomspace(1, longest + 1, 60).round())
    return np.sqrt(edges[:-1] * (edges[1:] - 1)), np.diff(edges)


def _chances(z: Floats, n: int, several: bool) -> Floats:
    """The chance that the search finds a z this large somewhere in n points of noise.

    One change is the best of n splits (James, James and Siegmund, 1987). Among several, its
    neighbours were searched for too (Fang, Li and Siegmund, 2020).
    """
    from scipy.special import ndtr

    grid = np.geomspace(0.5, 40, 48)
    b = grid[:, None]
    k, width = _lengths(n // 2)
    share = 1 / k + 1 / (n - k)
    # The number of independent tries that the search is worth: smooth, so it interpolates well.
    tries = 1 + grid**2 * (width * share * _overshoot(b * np.sqrt(share))).sum(axis=1)
    if several:
        nodes, width = _lengths(n - 1)
        left, right = (side.ravel() for side in np.meshgrid(nodes, nodes))
        both = left + right
        terms = np.outer(width, width).ravel() * np.maximum(n - both, 0) / (left * right * both)
        for ratio in (left / (right * both), right / (left * both), both / (left * right)):
            terms = terms * _overshoot(b * np.sqrt(ratio))
        tries += grid**6 / 8 * terms.sum(axis=1)
    # The formulas are for large z. Below their peak, hold them there.
    peak = grid[np.argmax(tries * ndtr(-grid))]
    z = np.maximum(z, peak)
    expected = 2 * ndtr(-z) * np.exp(np.interp(np.log(z), np.log(grid), np.log(tries)))
    chances: Floats = np.where(z > peak, np.minimum(expected, 1.0), 1.0)
    return chances


def _intervals(result: Segmentation, needed: Floats) -> tuple[Ints, Ints]:
    table = result._table
    sizes, means = table["weight"].copy(), table["mean"] + result._origin
    edges = np.concatenate([[0], result.changepoints, [result.n]])
    lower, upper = result.changepoints.copy(), result.changepoints.copy()
    weight_passed, residual_sum = np.zeros(len(table)), np.zeros(len(table))
    scan, unseen = Scan(edges, sizes, means, needed, weight_passed, residual_sum, lower, upper), 0
    for start, values, weights in result._source.pieces():
        row = int(np.searchsorted(edges, start, side="right")) - 1
        if result._allowance.has_baseline:
            values -= result._allowance.between(start, start + len(values))
        unseen = widen(scan, start, values, weights, row, unseen)
    rounding = 1e-6 * np.sqrt(table["rss"] * sizes) + 1e-10 * sizes * np.abs(means)
    if result._allowance.stride > 1:  # the baseline is then only close to the one that was fitted
        rounding += np.inf
    if not (
        np.allclose(weight_passed, sizes, atol=0)
        and np.all(np.abs(residual_sum) <= rounding + 1e-300)
    ):
        raise ValueError(
            "the signal has been changed since this result was made from it: "
            "call detect again, or give it a copy"
        )
    return lower, upper


def describe_changes(result: Segmentation, level: float) -> dict[str, Any]:
    """The columns of ``Result.changes``."""
    from scipy.special import ndtri, stdtr

    table = result._table
    n, sizes, jump = int(table["stop"][-1]), table["weight"], np.diff(table["mean"])
    variance, correlation, _ = residual_noise(table, n)
    if result._known_sigma:
        variance = result.sigma**2
    elif len(table) == n and result.sigma > 0:  # no residual is left to judge by
        variance = np.inf
    variance *= inflation(correlation)
    inverse_size, wandering = 1 / sizes[:-1] + 1 / sizes[1:], 0.0
    if (rate := result._allowance.rate) > 0:
        # The level on each side is known as well as a Kalman filter knows it, and takes a step.
        variance = max(variance, result.sigma**2)
        wandering = np.sqrt(rate * rate + 4 * rate * n / sizes.sum())
    std_error = np.sqrt(variance * (inverse_size + wandering))
    lower, upper, p_value = result.changepoints.copy(), result.changepoints.copy(), np.empty(0)
    if len(jump):
        # The log-likelihood's highest points on the two sides of the true place are independent
        # exponentials, and the interval misses if they differ by half this cutoff.
        cutoff = -2 * np.log1p(-level) * variance
        lower, upper = _intervals(result, jump * jump / inverse_size - cutoff)
        z = np.divide(abs(jump), std_error, out=np.where(jump, np.inf, 0.0), where=std_error > 0)
        if not result._known_sigma:
            z = -ndtri(stdtr(max(n - len(table), 1), -z))
        p_value = _chances(z, n, several=len(jump) > 1)
    return {
        "position": result.changepoints.copy(),
        "jump": jump,
        "std_error": std_error,
        "lower": lower,
        "upper": upper,
        "p_value": p_value,
    }
