"""Slow and literal versions of what the kernels compute."""

import itertools

import numpy as np
from scipy.special import xlogy


def dense_matrix(t, ridge=None):
    n = len(t)
    x_t = np.tril(np.ones((n, n))) * t
    return x_t.T @ x_t + (ridge or n) * np.diag((1 - t) * (1 + t))


def dense_objective(t, y, lam):
    x_t = np.tril(np.ones((len(t), len(t)))) * t
    beta = np.linalg.solve(dense_matrix(t), x_t.T @ y)
    return np.sum((y - x_t @ beta) ** 2) / len(t) + lam * t.sum()


def dense_gradient(t, y, lam):
    """The chain rule, one coordinate at a time."""
    n = len(t)
    x = np.tril(np.ones((n, n)))
    x_t, inverse = x * t, np.linalg.inv(dense_matrix(t))
    beta = inverse @ x_t.T @ y
    residual = y - x_t @ beta
    slope = np.empty(n)
    for i, unit in enumerate(np.eye(n)):
        d_x = x * unit
        d_m = d_x.T @ x_t + x_t.T @ d_x - 2 * n * t[i] * np.diag(unit)
        d_beta = inverse @ (d_x.T @ y - d_m @ beta)
        slope[i] = -2 * residual @ (d_x @ beta + x_t @ d_beta) / n + lam
    return slope


def dense_descent(y, lam, steps):
    """The published loop. Yields t after each step, and whether it has settled."""
    w = np.full(len(y), np.sqrt(np.log(2)))
    t, m, v, calm = 1 - np.exp(-w * w), 0, 0, 0
    for step in range(1, steps + 1):
        g = dense_gradient(t, y, lam) * 2 * w * np.exp(-w * w)
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g * g
        w = w - 0.1 * m / (1 - 0.9**step) / (np.sqrt(v / (1 - 0.999**step)) + 1e-7)
        w[(t == 0) | (1 - np.exp(-w * w) < 1e-3)] = 0
        previous, t = t, 1 - np.exp(-w * w)
        calm = calm + 1 if np.abs(t - previous).max() < 1e-5 else 0
        yield t, calm >= 10


def rss(y, changes, weights=None):
    y = np.asarray(y, float)
    weights = np.ones(len(y)) if weights is None else np.asarray(weights, float)
    pieces = zip(np.split(y, changes), np.split(weights, changes), strict=True)
    return sum(w @ (v - np.average(v, weights=w)) ** 2 for v, w in pieces)


def brute_force(y, weights=None, min_size=1):
    """The least RSS for each possible number of changes, by trying every subset."""
    n, best = len(y), {}
    for count in range(n):
        for changes in itertools.combinations(range(1, n), count):
            if np.diff([0, *changes, n]).min() >= min_size:
                best[count] = min(best.get(count, np.inf), rss(y, list(changes), weights))
    return best


def quadratic_optimum(y, weights=None, min_size=1):
    """As ``brute_force``, by the textbook dynamic programme with no pruning."""
    n, w = len(y), np.ones(len(y)) if weights is None else weights
    mass, linear, square = (np.append(0, np.cumsum(w * y**k)) for k in range(3))
    cost = np.full((n + 1, n + 1), np.inf)
    s, t = np.triu_indices(n + 1, min_size)
    cost[s, t] = square[t] - square[s] - (linear[t] - linear[s]) ** 2 / (mass[t] - mass[s])
    layer, best = cost[0], {}
    for count in range(n // min_size):
        best[count], layer = layer[n], (layer[:, None] + cost).min(axis=0)
    return best


def cost(result, penalty):
    return result.rss + penalty * result.n_changes


def gap(result, optimum, penalty):
    return (cost(result, penalty) - cost(optimum, penalty)) / penalty / max(optimum.n_changes, 1)


def assert_same(first, second):
    np.testing.assert_array_equal(first.changepoints, second.changepoints)
    np.testing.assert_array_equal(first.means, second.means)
    for name in ("rss", "penalty", "sigma", "correlation", "n_steps", "n_missing"):
        assert getattr(first, name) == getattr(second, name), name


def _line_rss(x, y):
    design = np.stack([np.ones(len(x)), x - x.mean()], axis=1)
    return np.sum((y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2)


#: The cost of the values y at the positions x as one segment, but for a constant for each point.
SEGMENT_COSTS = {
    "mean": lambda x, y: np.nansum((y - np.ma.masked_invalid(y).mean(axis=0).filled(0)) ** 2),
    "linear": _line_rss,
    "normal": lambda x, y: len(y) * np.log(y.var()),
    "poisson": lambda x, y: -2 * xlogy(y.sum(), y.mean()),
}


def joined_lines(y, changes):
    """The least-squares lines that meet at the last observed point before each change."""
    x, seen = np.arange(len(y)), ~np.isnan(y)
    knots = [x[:change][seen[:change]][-1] for change in changes]
    design = np.stack([np.ones(len(y)), x, *(np.maximum(x - knot, 0) for knot in knots)], axis=1)
    return design @ np.linalg.lstsq(design[seen], y[seen], rcond=None)[0]


def model_cost(model, y, changes):
    """For shape (n, d), the model "mean" sums over the channels."""
    if model == "slope":
        return np.nansum((y - joined_lines(y, changes)) ** 2)
    x = np.flatnonzero(~np.isnan(y).reshape(len(y), -1).all(axis=1))
    pieces = np.split(x, np.searchsorted(x, changes))
    return sum(SEGMENT_COSTS[model](piece * 1.0, y[piece]) for piece in pieces)


def model_brute_force(model, y, min_size):
    """``brute_force`` for any model."""
    x, best = np.flatnonzero(~np.isnan(y).reshape(len(y), -1).all(axis=1)), {}
    for count in range(len(x) // min_size):
        best[count] = min(
            model_cost(model, y, x[list(ranks)])
            for ranks in itertools.combinations(range(1, len(x)), count)
            if np.diff([0, *ranks, len(x)]).min() >= min_size
        )
    return best
