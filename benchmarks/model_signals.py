"""Made signals for channels and the other models. Each comes with its changes.

The first four follow Baranowski, Chen and Fryzlewicz (2019).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .signals import Floats, Generator

Made = tuple[Floats, list[int]]


def _by_segment(values: Any, changes: list[int], n: int) -> Floats:
    return np.repeat(np.asarray(values, float), np.diff([0, *changes, n]), axis=0)


def _bent(first: float, bends: Any, changes: list[int], n: int) -> Floats:
    return np.cumsum(_by_segment(np.cumsum([first, *bends]), changes, n))


def wave1(rng: Generator) -> Made:
    """Ever sharper bends, ever closer."""
    changes = [256, 512, 768, 1024, 1152, 1280, 1344]
    bends = [(-1) ** j * j / 64 for j in range(1, 8)]
    return rng.normal(_bent(1 / 256, bends, changes, 1408)), changes


def wave2(rng: Generator) -> Made:
    """An even zigzag."""
    changes = list(range(150, 1500, 150))
    return rng.normal(_bent(1 / 64, [(-1) ** j / 32 for j in range(1, 10)], changes, 1500)), changes


def mix(rng: Generator) -> Made:
    """Jumps, bends, and both."""
    changes = list(range(256, 2048, 256))
    steps = _by_segment(np.cumsum([0, 0, -1, 0, 0, 2, -1, 0]), changes, 2048)
    bends = np.array([1, -1, -1, 1, 0, 1, -2]) / 64
    return rng.normal(steps + _bent(0, bends, changes, 2048)), changes


def vol(rng: Generator) -> Made:
    """Changes in the mean, the sd, and both."""
    changes = list(range(256, 2048, 256))
    means, sds = [1, 2, 2, 0, 0, 2, 1, 1], [1, 1, 2, 2, 3, 3, 2, 3]
    return rng.normal(_by_segment(means, changes, 2048), _by_segment(sds, changes, 2048)), changes


def rates(rng: Generator) -> Made:
    """Counts, from rare to plentiful."""
    changes = list(range(300, 2400, 300))
    expected = _by_segment([0.02, 0.3, 2, 4, 500, 520, 6, 0.5], changes, 2400)
    return rng.poisson(expected).astype(float), changes


def channels(rng: Generator, moving: int, length: float) -> Made:
    """Of 200 channels, so many move by a vector of this length, and then 1.5 and 2 times it."""
    changes, moves = [500, 1000, 1500], np.zeros((4, 200))
    for row, factor in enumerate((1, 1.5, 2), 1):
        move = rng.normal(size=moving)
        moves[row, rng.choice(200, moving, replace=False)] = move / np.linalg.norm(move)
        moves[row] *= factor * length
    return rng.normal(_by_segment(np.cumsum(moves, axis=0), changes, 2000)), changes


#: Each signal, and its model.
SIGNALS: dict[str, tuple[Callable[[Generator], Made], Any]] = {
    "wave1": (wave1, "slope"),
    "wave2": (wave2, "slope"),
    "mix": (mix, "linear"),
    "vol": (vol, "normal"),
    "rates": (rates, "poisson"),
}


def regular(kind: str, n: int, spacing: int, seed: int = 0, size: float = 1.0) -> Floats:
    """A change every so many points, for a model or for "channels", of which there are 8."""
    rng, changes = np.random.default_rng(seed), list(range(spacing, n, spacing))
    signs = (-1.0) ** np.arange(len(changes) + 1) * rng.uniform(0.5, 1.5, len(changes) + 1) * size
    if kind == "channels":
        return rng.normal(_by_segment(size * rng.normal(size=(len(signs), 8)), changes, n))
    steps = _by_segment(signs, changes, n)
    if kind == "mean":
        return rng.normal(steps)
    if kind == "poisson":
        return rng.poisson(5 * np.exp(0.4 * steps)).astype(float)
    if kind == "normal":
        return rng.normal(steps / 2, np.exp(0.4 * steps))
    return rng.normal(np.cumsum(steps) * 4 / spacing + steps * (kind == "linear"))
