"""Simulated signals with known changes.

Each function returns ``(y, changepoints)``. A ``seed`` is anything that
``numpy.random.default_rng`` takes, and the same seed gives the same signal.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import check_choice, check_count, check_number

__all__ = ["STANDARD", "random_steps", "staircase", "standard"]

_Signal = tuple[NDArray[np.float64], NDArray[np.int64]]
_Seed = int | np.random.Generator | None

# Length, noise sd, positions and levels, from Fryzlewicz (2014).
_STANDARD: dict[str, tuple[int, float, ArrayLike, ArrayLike]] = {
    "blocks": (
        2048,
        10.0,
        [204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
    ),
    "fms": (
        497,
        0.3,
        [138, 225, 242, 299, 308, 332],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
    ),
    "mix": (
        560,
        4.0,
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490],
        [7, -7, 6, -6, 5, -5, 4, -4, 3, -3, 2, -2, 1, -1],
    ),
    "teeth10": (140, 0.4, np.arange(10, 140, 10), np.arange(14) % 2),
    "stairs10": (150, 0.3, np.arange(10, 150, 10), np.arange(1, 16)),
}
#: The names that `standard` takes.
STANDARD = tuple(_STANDARD)


def _build(n: int, positions: ArrayLike, levels: ArrayLike, sigma: float, seed: _Seed) -> _Signal:
    changepoints = np.array(positions, dtype=np.int64)
    y = np.random.default_rng(seed).normal(0.0, check_number("sigma", sigma, at_least=0), n)
    y += np.repeat(levels, np.diff(changepoints, prepend=0, append=n))
    return y, changepoints


def staircase(
    n_changes: int = 4, length: int = 30, *, jump: float = 2.0, sigma: float = 1.0, seed: _Seed = 0
) -> _Signal:
    """Equal steps up from 0, in Gaussian noise: the signal of the paper's experiments.

    Parameters
    ----------
    n_changes : int
    length : int
        The length of each step.
    jump : float
    sigma : float
        The sd of the noise.
    seed : int, Generator or None

    Examples
    --------
    >>> y, changepoints = fc.datasets.staircase(3, 25)
    >>> len(y), changepoints.tolist()
    (100, [25, 50, 75])
    """
    steps = np.arange(check_count("n_changes", n_changes, at_least=0) + 1)
    length = check_count("length", length, at_least=1)
    levels = check_number("jump", jump) * steps
    return _build(len(steps) * length, length * steps[1:], levels, sigma, seed)


def random_steps(
    n: int = 1000, n_changes: int = 4, *, jump: float = 2.0, sigma: float = 1.0, seed: _Seed = 0
) -> _Signal:
    """Steps at random places, up or down by 1 to 2 times ``jump``, in Gaussian noise.

    No segment is shorter than a quarter of their mean length, rounded down.

    Parameters
    ----------
    n : int
        The length of the signal.
    n_changes, jump, sigma, seed
        As in `staircase`.

    Examples
    --------
    >>> y, changepoints = fc.datasets.random_steps(1000, 4, seed=1)
    >>> len(y), len(changepoints)
    (1000, 4)
    """
    count = check_count("n_changes", n_changes, at_least=0)
    n = check_count("n", n, at_least=count + 1)
    rng = np.random.default_rng(seed)
    shortest = max(n // (4 * (count + 1)), 1)
    slack = np.sort(rng.integers(0, n - shortest * (count + 1), count, endpoint=True))
    jumps = check_number("jump", jump) * rng.choice([-1, 1], count) * rng.uniform(1, 2, count)
    positions = slack + shortest * np.arange(1, count + 1)
    return _build(n, positions, np.cumsum(np.append(0.0, jumps)), sigma, rng)


def standard(name: str, *, sigma: float | None = None, seed: _Seed = 0) -> _Signal:
    """One of the five test signals of Fryzlewicz (2014).

    Parameters
    ----------
    name : {"blocks", "fms", "mix", "teeth10", "stairs10"}
    sigma : float, optional
        The sd of the noise, if not the published one.
    seed : int, Generator or None

    Examples
    --------
    >>> fc.datasets.standard("fms")[1].tolist()
    [138, 225, 242, 299, 308, 332]
    """
    n, published, positions, levels = _STANDARD[check_choice("name", name, STANDARD)]
    return _build(n, positions, levels, published if sigma is None else sigma, seed)
