"""Random draws that all parts of the simulator use."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Generator = np.random.Generator
T = TypeVar("T")


def between(rng: Generator, low: float, high: float) -> float:
    """Uniform in its logarithm."""
    return low * math.exp(rng.random() * math.log(high / low))


def one_of(rng: Generator, *choices: T) -> T:
    """Each as likely."""
    return choices[int(rng.random() * len(choices))]


def by_share(rng: Generator, shares: Mapping[T, float]) -> T:
    """A key, with a chance in proportion to its value."""
    bounds = np.cumsum(list(shares.values()))
    return list(shares)[int(bounds.searchsorted(rng.random() * bounds[-1]))]


def signs(rng: Generator, count: int, up: float) -> Floats:
    """1 with this chance, and otherwise -1."""
    return np.where(rng.random(count) < up, 1.0, -1.0)


def correlated(rng: Generator, shocks: Floats, rho: float) -> Floats:
    """AR(1) noise with the variance of its shocks."""
    return lfilter([math.sqrt(1 - rho**2)], [1, -rho], shocks, zi=[rho * rng.standard_normal()])[0]


def slow(rng: Generator, n: int, memory: float) -> Floats:
    """Gaussian AR(1) noise of variance 1 that forgets in so many points."""
    return correlated(rng, rng.standard_normal(n), math.exp(-1 / memory))


def smooth(rng: Generator, n: int, width: float) -> Floats:
    """A smooth curve of variance about 1 that turns every so many points."""
    knots, (rows, parts) = (
        rng.standard_normal(int(n / width) + 6),
        divmod(np.arange(n) / width + rng.random(), 1),
    )
    a, b, c, d = (knots[rows.astype(np.int64) + k] for k in range(4))
    cubic = (3 * (b - c) + d - a) * parts + 3 * (a + c) - 6 * b
    return ((cubic * parts + 3 * (c - a)) * parts + a + 4 * b + c) / 4


def places(rng: Generator, n: int, spacing: float, least: int) -> Ints:
    """So far apart on average: in clusters, at random, or nearly evenly."""
    shape = one_of(rng, 0.5, 1.0, 1.0, 2.0, 4.0, 12.0, 12.0, 60.0, 1e4)
    gaps = least + rng.gamma(shape, max(spacing - least, 0.5) / shape, int(3 * n / spacing) + 5)
    at = np.cumsum(np.rint(gaps)).astype(np.int64)
    return at[at <= n - least]


def held(values: Any, at: Ints, n: int) -> Floats:
    """Each of some values from one of these places to the next."""
    return np.repeat(values, np.diff(at, prepend=0, append=n))
