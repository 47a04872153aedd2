"""Noise whose sd is about 1, and the accidents that come on top of it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import lfilter

from .draws import (
    Floats,
    Generator,
    Ints,
    between,
    by_share,
    correlated,
    held,
    one_of,
    places,
    signs,
    slow,
)

Maker = Callable[[Generator, int], Floats]


def _modes(rng: Generator, n: int) -> Floats:
    """A second mode, visited for a point or a few."""
    stays = one_of(rng, 1, 1, rng.uniform(1, 2.2))
    visits = (rng.random(n) < rng.uniform(0.03, 0.45))[np.cumsum(rng.random(n) < 1 / stays) - 1]
    return rng.standard_normal(n) + between(rng, 3, 50) * visits * rng.normal(
        1, one_of(rng, 0, 0.1), n
    )


#: Each distribution, and its share.
SHAPES: dict[Maker, float] = {
    lambda rng, n: rng.standard_normal(n): 0.42,
    lambda rng, n: rng.standard_t(between(rng, 2.5, 8), n): 0.14,
    lambda rng, n: rng.standard_t(between(rng, 1, 2.5), n): 0.05,
    lambda rng, n: rng.laplace(size=n): 0.05,
    lambda rng, n: rng.uniform(size=n): 0.02,
    lambda rng, n: rng.lognormal(0, rng.uniform(0.2, 1.5), n): 0.13,
    lambda rng, n: rng.gamma(between(rng, 0.5, 4), size=n): 0.1,
    _modes: 0.12,
}


def _shaped(rng: Generator, n: int, shape: Maker) -> Floats:
    e = shape(rng, n)
    low, middle, high = np.sort(e[:400])[[min(n, 400) * k // 10 for k in (1, 5, 9)]]
    return (e - middle) / (1 if shape is _modes and rng.random() < 0.5 else (high - low) / 2.563)


def textbook(rng: Generator, n: int, share: float) -> Floats:
    """Independent noise of any one mode, or with this chance Gaussian AR(1) noise."""
    if rng.random() < share:
        return correlated(
            rng,
            rng.standard_normal(n),
            one_of(rng, rng.uniform(-0.4, 0.7), rng.uniform(0.3, 0.6), rng.uniform(0.3, 0.92)),
        )
    return _shaped(rng, n, by_share(rng, SHAPES | {_modes: 0.0}))


def noise(rng: Generator, n: int) -> Floats:
    """Of any distribution; white, AR(1), ringing or averaged."""
    e, colour = _shaped(rng, n, by_share(rng, SHAPES)), rng.random()
    if colour < 0.32:
        return correlated(rng, e, one_of(rng, rng.uniform(-0.4, 0.6), rng.uniform(0.2, 0.95)))
    if colour < 0.41:
        radius, angle = rng.uniform(0.3, 0.9), one_of(rng, 0, rng.uniform(0, 2))
        poles = [1, -2 * radius * np.cos(angle), radius**2]
        return lfilter([1], poles, e) / np.linalg.norm(lfilter([1], poles, np.eye(1, 40)[0]))
    if colour < 0.45:
        width = one_of(rng, 2, 2, 3, 5, 7)
        return np.convolve(e, np.full(width, width**-0.5), "same")
    return e


def spells(rng: Generator, n: int) -> Floats:
    """A factor on the noise that swells and fades."""
    return np.exp(rng.uniform(0.2, 0.9) * slow(rng, n, between(rng, 5, 500)))


def stretches(rng: Generator, n: int) -> Floats:
    """A factor that jumps while the level does not."""
    at = places(rng, n, n / between(rng, 1.5, 20), 8)
    factors = rng.lognormal(0, rng.uniform(0.2, 0.8), len(at) + 1)
    return held(np.where(rng.random(len(at) + 1) < 0.15, between(rng, 1, 25), factors), at, n)


def growing(rng: Generator, n: int) -> Floats:
    """A factor that grows steadily."""
    return np.geomspace(1, between(rng, 1.5, 10), n) / 1.5


#: Each factor on the noise, and its chance.
LOUDNESS: dict[Maker, float] = {spells: 0.16, stretches: 0.1, growing: 0.04}


def _directions(rng: Generator, count: int) -> Floats:
    return signs(rng, count, one_of(rng, 0.5, 1.0, 1.0, 0.9))


def spikes(rng: Generator, n: int) -> Floats:
    """Single points, at random or like clockwork."""
    count = 1 + rng.poisson(n * between(rng, 0.0005, 0.06))
    at = (
        rng.integers(0, n, count)
        if rng.random() < 0.85
        else places(rng, n, max(n / count, 5), 2) - 1
    )
    e, size = np.zeros(n), between(rng, 4, one_of(rng, 30, 100, 3000))
    e[at] = size * rng.lognormal(0, rng.uniform(0.05, 1.2), len(at)) * _directions(rng, len(at))
    return e


def _runs(rng: Generator, n: int, lengths: Any) -> tuple[Ints, Ints, Any]:
    """The points of runs of these lengths, the run of each, and its share of the way through."""
    sizes = np.ceil(lengths).astype(np.int64)
    run = np.repeat(np.arange(len(sizes)), sizes)
    steps = np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]
    return (
        np.minimum(rng.integers(0, n, len(sizes))[run] + steps, n - 1),
        run,
        (steps + 0.5) / sizes[run],
    )


def bursts(rng: Generator, n: int) -> Floats:
    """Ragged, decaying, peaked or intermittent excursions."""
    length = min(between(rng, 2, 40), n / 12)
    count = 1 + rng.poisson(min(n / length / 10, between(rng, 0.5, 60)))
    at, run, share = _runs(rng, n, rng.exponential(length, count))
    ragged, e = rng.lognormal(0, rng.uniform(0.1, 0.7), len(at)), np.zeros(n)
    shape = one_of(
        rng,
        rng.exponential(1, len(at)),
        np.exp(-4 * share) * ragged,
        np.sin(np.pi * share) ** 2 * ragged,
        (rng.random(len(at)) < rng.uniform(0.2, 0.6)) * ragged,
    )
    sizes = (
        between(rng, 3, one_of(rng, 30, 300))
        * rng.lognormal(0, 0.8, count)
        * _directions(rng, count)
    )
    e[at] = sizes[run] * shape
    return e


def runs(rng: Generator, n: int) -> Floats:
    """Outliers that come in runs, most of them of one or two points."""
    length, e = between(rng, 1.2, 4), np.zeros(n)
    count = 3 + int(n / length * between(rng, 0.004, 0.15))
    at, run, _ = _runs(rng, n, rng.geometric(1 / length, count) * 1.0)
    sizes = (
        between(rng, 3, 80)
        * rng.lognormal(0, rng.uniform(0.1, 0.9), count)
        * _directions(rng, count)
    )
    e[at] = sizes[run] * rng.normal(1, rng.uniform(0, 0.3), len(at))
    return e


def episodes(rng: Generator, n: int) -> Floats:
    """Many brief spells a little above or below the level, of all sizes."""
    length, e = min(between(rng, 4, 30), n / 30), np.zeros(n)
    count = 4 + int(n / length * between(rng, 0.03, 0.4))
    at, run, share = _runs(rng, n, rng.exponential(length, count))
    sizes = between(rng, 0.7, 3) * rng.exponential(1, count) * _directions(rng, count)
    e[at] = sizes[run] * (1 - rng.random() * share)
    return e * one_of(rng, 1, -1)


#: Each kind of accident, and its chance.
ACCIDENTS: dict[Maker, float] = {spikes: 0.36, bursts: 0.2, runs: 0.15, episodes: 0.1}
