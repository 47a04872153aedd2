"""Scores for detected changes against true ones.

Each takes the true positions first. Positions are whole numbers in any order, and
repeats count once. All are defined for empty lists, and take O(K log K) time.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._support.checks import check_count, check_number

__all__ = ["covering", "f1", "hausdorff", "precision", "recall"]


def _positions(values: ArrayLike, name: str) -> NDArray[np.int64]:
    array = np.asarray(list(values) if isinstance(values, set | frozenset) else values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iuf"):
        raise TypeError(f"{name} must be a flat list of positions, such as result.changepoints")
    if not np.all(np.isfinite(array.astype(float)) & (array >= 0)) or np.any(array % 1):
        raise ValueError(f"{name} must hold whole numbers from 0 up")
    return np.unique(array.astype(np.int64))


def _matches(true: ArrayLike, found: ArrayLike, tolerance: float) -> tuple[int, int, int]:
    """The size of the largest one-to-one matching, and of both lists."""
    tolerance = check_number("tolerance", tolerance, at_least=0)
    targets, guesses = _positions(true, "true").tolist(), _positions(found, "found").tolist()
    # On a line, giving each target the earliest guess in its reach is optimal.
    matched = index = 0
    for target in targets:
        while index < len(guesses) and guesses[index] < target - tolerance:
            index += 1
        if index < len(guesses) and guesses[index] <= target + tolerance:
            matched, index = matched + 1, index + 1
    return matched, len(targets), len(guesses)


def precision(true: ArrayLike, found: ArrayLike, tolerance: float = 5) -> float:
    """The share of found changes that match a true one, one to one.

    Parameters
    ----------
    true, found : array_like
        Positions of changes.
    tolerance : float
        The largest distance that counts as a match.

    Returns
    -------
    float
        1 if nothing was found, as nothing is then wrong.

    Examples
    --------
    >>> fc.metrics.precision([100], [99, 101])
    0.5
    """
    matched, _, n_found = _matches(true, found, tolerance)
    return matched / n_found if n_found else 1.0


def recall(true: ArrayLike, found: ArrayLike, tolerance: float = 5) -> float:
    """The share of true changes that were found; 1 if there are none. See `precision`.

    Examples
    --------
    >>> fc.metrics.recall([100, 200], [103])
    0.5
    """
    matched, n_true, _ = _matches(true, found, tolerance)
    return matched / n_true if n_true else 1.0


def f1(true: ArrayLike, found: ArrayLike, tolerance: float = 5) -> float:
    """The harmonic mean of `precision` and `recall`; 1 if both lists are empty.

    Examples
    --------
    >>> fc.metrics.f1([100, 200], [103, 150, 199], tolerance=5)
    0.8
    """
    matched, n_true, n_found = _matches(true, found, tolerance)
    return 2 * matched / (n_true + n_found) if n_true + n_found else 1.0


def _farthest(points: NDArray[np.int64], others: NDArray[np.int64]) -> int:
    after = np.searchsorted(others, points)
    left, right = others[np.maximum(after - 1, 0)], others[np.minimum(after, len(others) - 1)]
    return int(np.minimum(abs(points - left), abs(points - right)).max())


def hausdorff(true: ArrayLike, found: ArrayLike) -> float:
    """The largest distance from a change in either list to the nearest in the other.

    Returns
    -------
    float
        0 if both lists are empty, and infinity if only one is.

    Examples
    --------
    >>> fc.metrics.hausdorff([100, 200], [103, 180])
    20.0
    """
    first, second = _positions(true, "true"), _positions(found, "found")
    if not len(first) or not len(second):
        return 0.0 if len(first) == len(second) else float("inf")
    return float(max(_farthest(first, second), _farthest(second, first)))


def covering(true: ArrayLike, found: ArrayLike, n: int) -> float:
    """How well the found segments cover the true ones, from 0 to 1.

    Each true segment scores its best Jaccard overlap with a found one, weighted by its length.

    Parameters
    ----------
    true, found : array_like
        Positions of changes.
    n : int
        The length of the signal.

    Examples
    --------
    >>> fc.metrics.covering([50], [], n=100)
    0.5
    """
    n = check_count("n", n, at_least=1)
    first = np.union1d(_positions(true, "true"), [0, n])
    second = np.union1d(_positions(found, "found"), [0, n])
    edges = np.union1d(first, second)
    if edges[-1] > n:
        raise ValueError(f"position {edges[-1]} lies beyond n={n}; pass the signal's length")
    # Two segments overlap in exactly one piece of the common refinement.
    row = np.searchsorted(first, edges[:-1], side="right") - 1
    column = np.searchsorted(second, edges[:-1], side="right") - 1
    overlap, lengths = np.diff(edges), np.diff(first)
    best = np.zeros(len(lengths))
    np.maximum.at(best, row, overlap / (lengths[row] + np.diff(second)[column] - overlap))
    return float(best @ lengths / n)
